"""Run independent tasks through joblib, so that Ctrl-C stops the workers too."""

import contextvars
import functools
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from gstruct._support._cluster import active_dask_backend, map_on_cluster
from gstruct._support._progress import progress_bar
from gstruct._support._threads import count_jobs, single_threaded_blas

Task = TypeVar("Task")
Answer = TypeVar("Answer")

# On Windows, a wait without an end does not hear Ctrl-C.
WAKING_SECONDS = 0.1

_abandoned_runs: set[str] = set()
_enclosing_runs: contextvars.ContextVar[tuple[str, ...]] = contextvars.ContextVar(
    "enclosing_runs", default=()
)


def checkpoint() -> None:
    """Stop a worker whose caller has gone. Signals reach only the main thread."""
    if not _abandoned_runs.isdisjoint(_enclosing_runs.get()):
        raise KeyboardInterrupt


def run_tasks(
    work: Callable[[Any, Task], Answer],
    shared: Any,
    tasks: Sequence[Task],
    *,
    n_jobs: int | None,
    progress: bool | None = False,
    label: str = "",
    in_process: bool = False,
) -> list[Answer]:
    """``[work(shared, task) for task in tasks]``, in threads unless joblib is told otherwise.

    Each task has one BLAS thread whatever ``n_jobs`` is, so answers do not depend on it. With
    ``in_process``, tasks may write to ``shared``, and stay in threads whatever joblib is told.
    """
    answers = []
    with (
        progress_bar(len(tasks), label, progress) as advance,
        single_threaded_blas(),
        _abandonable(work) as guarded,
    ):
        for answer in _dispatch(guarded, shared, tasks, n_jobs, in_process):
            answers.append(answer)
            advance(1)
    return answers


def run_aside(work: Callable[[Any, Task], Answer], shared: Any, task: Task) -> Answer:
    """One task in another thread, so that Ctrl-C need not wait for its next checkpoint."""
    with _abandonable(work) as guarded:
        executor = ThreadPoolExecutor(1)
        answer = executor.submit(guarded, shared, task)
        executor.shutdown(wait=False)  # its thread ends with the task
        while not wait([answer], WAKING_SECONDS).done:
            pass
        return answer.result()


@contextmanager
def _abandonable(work: Callable[[Any, Task], Answer]) -> Iterator[Callable[[Any, Task], Answer]]:
    """``work``, made to stop at its next checkpoint if the block is left by an error."""
    run = uuid.uuid4().hex
    try:
        yield functools.partial(_run, work, (*_enclosing_runs.get(), run))
    except BaseException:
        _abandoned_runs.add(run)
        raise


def _dispatch(
    work: Callable[[Any, Task], Answer],
    shared: Any,
    tasks: Sequence[Task],
    n_jobs: int | None,
    in_process: bool,
) -> Iterator[Answer]:
    import joblib

    workers = min(count_jobs(n_jobs), len(tasks))
    if n_jobs != 1 and not in_process and (backend := active_dask_backend()) is not None:
        return map_on_cluster(backend, work, shared, tasks)
    if workers <= 1:
        return (work(shared, task) for task in tasks)
    where = {"backend": "threading"} if in_process else {"prefer": "threads"}
    parallel = joblib.Parallel(n_jobs=workers, return_as="generator", **where)
    return parallel(joblib.delayed(work)(shared, task) for task in tasks)


def _run(
    work: Callable[[Any, Task], Answer], runs: tuple[str, ...], shared: Any, task: Task
) -> Answer:
    token = _enclosing_runs.set(runs)
    try:
        checkpoint()
        with single_threaded_blas():
            return work(shared, task)
    finally:
        _enclosing_runs.reset(token)
