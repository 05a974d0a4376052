"""Solve the connected components of a network problem, sharing the cores among them."""

import functools
from dataclasses import dataclass

import numpy as np

from gstruct._cython.common import Heartbeat, Team
from gstruct._cython.network import Driver, Objective
from gstruct._support._arrays import Floats, Indices
from gstruct._support._memory import check_memory
from gstruct._support._parallel import checkpoint, run_aside, run_tasks

# Work is counted in matrix entries. Below these, threads cost more than they save.
_ENTRIES_PER_THREAD = 3_000
_ENTRIES_PER_BATCH = 30_000
# With more nodes, Ctrl-C would wait noticeably for an eigendecomposition: worth a spare thread.
_PROMPT_NODES = 600


@dataclass(frozen=True)
class Job:
    """What all the components share. Each writes its own block of the outputs."""

    objective: Objective
    diagonal: Floats
    start: tuple[Floats, Floats] | None
    outputs: tuple[Floats, Floats, Floats | None]
    tol: float
    max_admm: int
    max_iter: int


@dataclass(frozen=True)
class Tally:
    """Sums and maxima over some components."""

    objective: float
    gap: float
    log_determinants: Floats
    n_admm: int = 0
    n_newton: int = 0


def batch_components(labels: Indices, n_classes: int) -> tuple[Indices, list[Indices]]:
    """The isolated nodes, and batches whose rows are components of one size, largest first."""
    sizes = np.bincount(labels)[labels]
    order = np.lexsort((labels, -sizes))
    batches = []
    for size in np.unique(sizes[sizes > 1])[::-1]:
        components = order[sizes[order] == size].reshape(-1, size)
        rows = max(_ENTRIES_PER_BATCH // (n_classes * size**2), 1)
        batches += [components[first : first + rows] for first in range(0, len(components), rows)]
    return np.flatnonzero(sizes == 1), batches


def bytes_needed(n_classes: int, n_nodes: int) -> int:
    """The least any solve needs: the covariances, and the precision and covariance it returns."""
    return 3 * 8 * n_classes * n_nodes**2


def _working_bytes(n_classes: int, n_nodes: int, n_threads: int) -> int:
    """What one connected component needs on top of that, with both solvers' arrays."""
    return (170 * n_classes + 24 * n_threads + 10) * n_nodes**2


def check_working_memory(objective: Objective, batches: list[Indices], n_threads: int) -> None:
    n_classes, largest = objective.n_classes, batches[0].shape[1] if batches else 0
    at_once = n_threads if _by_batch(batches, n_classes, n_threads) else 1
    check_memory(
        bytes_needed(n_classes, objective.n_nodes)
        + at_once * _working_bytes(n_classes, largest, n_threads // at_once),
        f"A network with {largest:,} connected variables",
        "Use a larger penalty, which splits it into smaller parts, or fewer variables.",
    )


def solve_batches(job: Job, batches: list[Indices], n_threads: int) -> list[Tally]:
    if _by_batch(batches, job.objective.n_classes, n_threads):
        return run_tasks(_solve_batch, job, batches, n_jobs=n_threads, in_process=True)
    solve = functools.partial(_solve_batch, n_threads=n_threads)
    return [
        run_aside(solve, job, batch) if batch.shape[1] > _PROMPT_NODES else solve(job, batch)
        for batch in batches
    ]


def _by_batch(batches: list[Indices], n_classes: int, n_threads: int) -> bool:
    """Whether there are enough batches of like cost to give each thread its own."""
    costs = [batch.size * batch.shape[1] ** 2 for batch in batches]
    entries = n_classes * sum(batch.size * batch.shape[1] for batch in batches)
    worthwhile = n_threads > 1 and entries > _ENTRIES_PER_BATCH
    return worthwhile and sum(costs) >= n_threads * max(costs)


def _solve_batch(job: Job, batch: Indices, n_threads: int = 1) -> Tally:
    size = batch.shape[1]
    useful = job.objective.n_classes * size**2 // _ENTRIES_PER_THREAD
    team = Team(max(min(n_threads, useful), 1), Heartbeat(checkpoint))
    driver = Driver(job.objective, job.diagonal, size, job.tol, job.start, job.outputs, team)
    with team:
        log_determinants = driver.solve(batch, job.max_admm, job.max_iter)
    return Tally(driver.objective, driver.gap, log_determinants, driver.n_admm, driver.n_newton)
