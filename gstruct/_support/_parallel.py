"""Run independent tasks through joblib, so that Ctrl-C stops the workers too."""

import contextvars
import uuid
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from gstruct._support._progress import progress_bar
from gstruct._support._threads import count_jobs, single_threaded_blas

Task = TypeVar("Task")
Answer = TypeVar("Answer")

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
) -> list[Answer]:
    """``[work(shared, task) for task in tasks]``, in threads unless joblib is told otherwise.

    Each task has one BLAS thread whatever ``n_jobs`` is, so answers do not depend on it.
    """
    import joblib

    run = uuid.uuid4().hex
    runs = (*_enclosing_runs.get(), run)
    workers = max(min(count_jobs(n_jobs), len(tasks)), 1)
    parallel = joblib.Parallel(n_jobs=workers, prefer="threads", return_as="generator")
    answers = []
    with progress_bar(len(tasks), label, progress) as advance, single_threaded_blas():
        try:
            for answer in parallel(joblib.delayed(_run)(work, shared, t, runs) for t in tasks):
                answers.append(answer)
                advance(1)
        except BaseException:
            _abandoned_runs.add(run)
            raise
    return answers


def _run(
    work: Callable[[Any, Task], Answer], shared: Any, task: Task, runs: tuple[str, ...]
) -> Answer:
    token = _enclosing_runs.set(runs)
    try:
        checkpoint()
        with single_threaded_blas():
            return work(shared, task)
    finally:
        _enclosing_runs.reset(token)
