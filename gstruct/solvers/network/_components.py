"""Solve the connected components of a network problem, sharing the cores among them."""

import functools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from gstruct._cython.common import Heartbeat, Team
from gstruct._cython.network import Driver, Objective, Route
from gstruct._support._arrays import Floats, Indices
from gstruct._support._memory import check_memory
from gstruct._support._parallel import checkpoint, run_aside, run_tasks
from gstruct.solvers.network._problem import SolverName

# Work is counted in matrix entries. Below these, threads cost more than they save.
_ENTRIES_PER_THREAD = 3_000
_ENTRIES_PER_BATCH = 30_000
# With more nodes, Ctrl-C would wait noticeably for an eigendecomposition: worth a spare thread.
_PROMPT_NODES = 600


class Job(NamedTuple):
    """What all the components share. Each writes its own block of the outputs."""

    objective: Objective
    diagonal: Floats
    start: tuple[Floats, Floats] | None
    outputs: tuple[Floats, Floats, Floats | None]
    tol: float
    solver: SolverName
    max_iter: int
    spare_routes: dict[Hashable, Route]  # those of small components, kept between solves


class Tally(NamedTuple):
    """Sums and maxima over some components."""

    log_determinants: Floats
    # For each of the TURNS: most iterations, most Newton steps, and objective and gap at its end.
    turns: list[tuple[int, int, float, float]]

    def join(self, other: "Tally") -> "Tally":
        turns = [
            (
                max(mine[0], theirs[0]),
                max(mine[1], theirs[1]),
                mine[2] + theirs[2],
                mine[3] + theirs[3],
            )
            for mine, theirs in zip(self.turns, other.turns, strict=True)
        ]
        return Tally(self.log_determinants + other.log_determinants, turns)


def is_small(n_classes: int, n_nodes: int) -> bool:
    """Whether a second thread would not pay, and setting up takes about as long as solving."""
    return n_classes * n_nodes**2 < 2 * _ENTRIES_PER_THREAD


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
    """What one connected component needs on top of that, with every method's arrays."""
    return (245 * n_classes + 24 * n_threads + 45) * n_nodes**2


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
    if len(batches) > 1 and _by_batch(batches, job.objective.n_classes, n_threads):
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
    n_classes, size = job.objective.n_classes, batch.shape[1]
    if not is_small(n_classes, size):
        useful = n_classes * size**2 // _ENTRIES_PER_THREAD
        with Team(min(n_threads, useful), Heartbeat(checkpoint)) as team:
            return _drive(job, batch, Route(job.objective, size, job.solver, team))
    # A route is out of the store while in use, so no two threads share one.
    key = size, job.solver, job.objective.lam2 > 0
    route = job.spare_routes.pop(key, None) or Route(
        job.objective, size, job.solver, Team(1, Heartbeat(checkpoint))
    )
    tally = _drive(job, batch, route)
    job.spare_routes[key] = route
    return tally


def _drive(job: Job, batch: Indices, route: Route) -> Tally:
    driver = Driver(route, job.objective, job.diagonal, job.tol, job.start, job.outputs)
    return Tally(*driver.solve(batch, job.max_iter))
