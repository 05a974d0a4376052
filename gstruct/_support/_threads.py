"""How many cores a call may use, and keeping BLAS within that."""

import functools
import numbers
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

Task = TypeVar("Task")
Answer = TypeVar("Answer")

# On a matrix of fewer rows than this, BLAS threads cost more than they save.
THREADED_SIZE = 250

_lock = threading.Lock()
_holders = 0
_own_counts: list[tuple[Any, int]] = []  # each held pool, and the threads that it had


def count_jobs(n_jobs: int | None) -> int:
    """The number of workers: ``None`` and -1 mean every core, -2 all but one, as in joblib."""
    if n_jobs is None:
        return _count_cores()
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral):
        raise TypeError(f"n_jobs must be a whole number or None; got {n_jobs!r}.")
    if n_jobs == 0:
        raise ValueError("n_jobs must not be 0: give 1 for one core, or None for all of them.")
    return int(n_jobs) if n_jobs > 0 else max(_count_cores() + 1 + int(n_jobs), 1)


@contextmanager
def single_threaded_blas(wanted: bool = True) -> Iterator[None]:
    """Hold BLAS to one thread.

    The limit is process-wide, so overlapping holders are counted and the last one restores it.
    """
    global _holders
    if not wanted:
        yield
        return
    with _lock:
        if _holders == 0:
            # threadpoolctl's own limit() takes longer than many a small fit.
            _own_counts[:] = [(pool, pool.get_num_threads()) for pool in _blas_pools()]
            for pool, _ in _own_counts:
                pool.set_num_threads(1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                for pool, count in _own_counts:
                    pool.set_num_threads(count)


def blas_within(n_jobs: int | None) -> AbstractContextManager[None]:
    """Hold BLAS to one thread if that is all ``n_jobs`` allows."""
    return single_threaded_blas(n_jobs is not None and count_jobs(n_jobs) == 1)


def blas_threads() -> int:
    """How many threads BLAS may use just now."""
    if pools := _blas_pools():
        return int(min(pool.get_num_threads() for pool in pools))
    # threadpoolctl cannot see Apple's Accelerate, which takes every core unless told otherwise.
    if _holders > 0:
        return 1
    limit = os.environ.get("VECLIB_MAXIMUM_THREADS", "")
    return max(int(limit), 1) if limit.isdecimal() else _count_cores()


def map_like_blas(work: Callable[[Task], Answer], tasks: Sequence[Task]) -> Iterator[Answer]:
    """``map`` for work that releases the GIL, on as many threads as BLAS may use."""
    with ThreadPoolExecutor(blas_threads()) as executor:
        yield from executor.map(work, tasks)


def _blas_pools() -> list[Any]:
    return [pool for pool in _thread_pools().lib_controllers if pool.user_api == "blas"]


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@functools.cache
def _count_cores() -> int:
    import joblib

    return int(joblib.cpu_count())
