"""Which penalties to try, and solving them in an order that reuses each solution."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._checks import check_count, check_number
from gstruct._support._parallel import run_tasks
from gstruct._support._progress import progress_bar
from gstruct._support._threads import single_threaded_blas
from gstruct.networks._estimate import Estimate
from gstruct.networks._model import GaussianProblem
from gstruct.solvers.network._extrapolation import extrapolate
from gstruct.solvers.network._problem import NetworkSolution, NoSolutionError

Point: TypeAlias = tuple[float, float]
Outcome: TypeAlias = Estimate | NoSolutionError

# Each network costs p^3, so these are shorter than a regression's 100.
PATH_LENGTH = 30
GRID_SHAPE = (12, 6)
# The smallest default penalty over the largest, with more rows than nodes and with fewer.
TALL_RATIO, WIDE_RATIO = 0.01, 0.05


@dataclass(frozen=True)
class Penalties:
    """Each penalty's values in decreasing order, or None for the default ones."""

    lam1: Floats | None
    lam2: Floats | None
    single: bool  # only numbers were given
    sizes: tuple[int, int]
    min_ratio: float | None

    @classmethod
    def read(cls, given: dict[str, Any], n_lam: Any, lam_min_ratio: Any) -> "Penalties":
        values = [_read_values(name, value) for name, value in given.items()]
        lam1, lam2 = values if len(values) == 2 else (values[0], np.zeros(1))
        single = all(value is not None and np.ndim(value) == 0 for value in given.values())
        if n_lam is None:
            varying = sum(each is None or len(each) > 1 for each in (lam1, lam2))
            n_lam = GRID_SHAPE if varying == 2 else PATH_LENGTH
        is_pair = len(given) == 2 and np.shape(n_lam) == (2,)
        first, second = (check_count("n_lam", n) for n in (n_lam if is_pair else [n_lam] * 2))
        return cls(lam1, lam2, single, (first, second), lam_min_ratio)

    def ratio(self, counts: Indices | None, n_nodes: int) -> float:
        """The smallest default penalty over the largest."""
        wide = counts is not None and counts.min() <= n_nodes
        return self.min_ratio or (WIDE_RATIO if wide else TALL_RATIO)

    def list_points(self, problem: GaussianProblem) -> list[Point]:
        """Every pair, with ``lam1`` changing fastest."""
        ratio = self.ratio(problem.margins.counts, len(problem.model.nodes))
        lam1, lam2 = self.lam1, self.lam2
        if lam1 is None and (sparse := problem.sparse_solver):
            top = sparse.largest_lam()
            if self.min_ratio is None and 0 < (bottom := sparse.smallest_lam()) < top:
                ratio = max(ratio, bottom / top)
            lam1 = _descend(top, ratio, self.sizes[0])
        elif lam1 is None:
            top = problem.solver.largest_lam1(0.0 if lam2 is None else lam2[-1])
            lam1 = _descend(top or problem.solver.largest_lam1(0.0), ratio, self.sizes[0])
        if lam2 is None:
            top = problem.solver.largest_lam2(lam1[-1])
            # At the top a group penalty empties the graph for every lam1, which wastes a row.
            skip = int(problem.model.options.penalty == "group" and len(lam1) > 1)
            lam2 = _descend(top, ratio, self.sizes[1] - 1 + skip)[skip:]
            lam2 = np.append(lam2[lam2 > 0], 0.0)
        return [(float(first), float(second)) for second in lam2 for first in lam1]


def _read_values(name: str, value: Any) -> Floats | None:
    if value is None:
        return None
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not pd.api.types.is_list_like(value):
        return np.array([check_number(name, value)])
    if np.ndim(value) != 1 or not len(value):
        raise ValueError(
            f"{name} must be a number or a sequence of numbers; got shape {np.shape(value)}. "
            "To penalise edges differently, use edge_weights."
        )
    return np.unique([check_number(name, each) for each in value])[::-1]


def _descend(top: float, ratio: float, count: int) -> Floats:
    return top * np.geomspace(1.0, ratio, count) if top > 0 else np.zeros(1)


def solve_points(
    problem: GaussianProblem, points: Sequence[Point], n_jobs: int | None, progress: bool | None
) -> list[Outcome]:
    """A grid's rows run side by side. A path is one run, which shares out its classes instead."""
    runs = _split_into_runs(points)
    if len(runs) > 1:
        done = run_tasks(_solve_run, problem, runs, n_jobs=n_jobs, progress=progress, label="Grid")
        return list(itertools.chain.from_iterable(done))
    # The dense solver would otherwise set and lift this limit at every point.
    limit = single_threaded_blas(problem.sparse_solver is None)
    with limit, progress_bar(len(points), "Path", progress) as advance:
        return list(walk(problem, points, n_jobs, advance))


def walk(
    problem: GaussianProblem,
    points: Sequence[Point],
    n_jobs: int | None = 1,
    advance: Callable[[int], None] = lambda steps: None,
) -> Iterator[Outcome]:
    """Solve in order, each point from the two before it in its run."""
    for run in _split_into_runs(points):
        earlier: NetworkSolution | Estimate | None = None
        last: NetworkSolution | Estimate | None = None
        for lam1, lam2 in run:
            start = last
            if isinstance(earlier, NetworkSolution) and isinstance(last, NetworkSolution):
                start = extrapolate(earlier, last, lam1, lam2)
            try:
                earlier, last = last, problem.solve(lam1, lam2, start=start, n_jobs=n_jobs)
                yield problem.condense(last)
            except NoSolutionError as error:
                yield error
            advance(1)


def _solve_run(problem: GaussianProblem, run: Sequence[Point]) -> list[Outcome]:
    return list(walk(problem, run))


def _split_into_runs(points: Sequence[Point]) -> list[Sequence[Point]]:
    if len({lam1 for lam1, _ in points}) == 1:
        return [points]
    return [list(run) for _, run in itertools.groupby(points, key=lambda point: point[1])]
