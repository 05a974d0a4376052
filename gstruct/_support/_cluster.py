"""Tasks on the cluster of joblib's Dask back end."""

import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any


def active_dask_backend() -> Any:
    """The back end that ``joblib.parallel_config(backend="dask")`` set, or None."""
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    return backend if type(backend).__name__ == "DaskDistributedBackend" else None


def map_on_cluster(
    backend: Any, work: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any]
) -> Iterator[Any]:
    """``work(shared, task)`` for each task, in order.

    ``shared`` is sent once, as a task. The scheduler can repeat a task when a worker is lost,
    but cannot restore scattered data. The back end's client is called directly, because
    ``joblib.Parallel`` waits for ever on a task that the scheduler has given up.
    """
    client, options = backend.client, {**backend.submit_kwargs, "pure": False}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        data = client.submit(pickle.loads, pickle.dumps(shared, protocol=5), **options)
        futures = [
            client.submit(_run_pickled, work, data, pickle.dumps(t), **options) for t in tasks
        ]
    try:
        for future in futures:
            yield future.result()
    finally:
        client.cancel([*futures, data])


def _run_pickled(work: Callable[[Any, Any], Any], shared: Any, task: bytes) -> Any:
    """Dask would take apart a task that is a list or a dataclass."""
    return work(shared, pickle.loads(task))
