"""gstruct beside glmnet or adelie, both called as a user types them."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.cases import everyday
from benchmarks.everyday_problem import Everyday
from benchmarks.races import REFERENCE_TOL, Record
from benchmarks.solvers import Solver
from benchmarks.solvers.as_typed import (
    ADELIE_AS_TYPED,
    GLMNET_AS_TYPED,
    GSTRUCT_AS_TYPED,
    gstruct_path,
)
from benchmarks.timing import TIME_LIMIT, Workers
from benchmarks.worker import UnavailableError, WorkerError

JUDGED_EVERY = 10  # a tight fit at every lambda would cost more than both sides together
REFERENCE_LIMIT = 10 * TIME_LIMIT


@dataclass
class Typed:
    """One of the everyday cases."""

    key: str
    grouped: bool = False
    target: float | None = None

    @property
    def name(self) -> str:
        return f"{'grouped' if self.grouped else 'typed'}-{self.key}"

    @property
    def title(self) -> str:
        return everyday.ALL_CASES[self.key][0]

    def build(self, seed: int) -> tuple[Everyday, Record]:
        """The problem, and what tells it from others of this name."""
        return everyday.build(self.key, self.grouped), {}


@dataclass
class Drawn:
    """One problem of the sweep."""

    number: int
    target: float | None = None

    @property
    def name(self) -> str:
        return f"sweep-{self.number:02}"

    @property
    def title(self) -> str:
        return self.name

    def build(self, seed: int) -> tuple[Everyday, Record]:
        simulation = everyday.draw(seed, self.number)
        return simulation(), {"seed": seed, "title": simulation.title}


def run_as_typed(problem: Everyday, workers: Workers, alone: bool) -> dict[str, Record]:
    """Records of "ours" and, unless gstruct runs ``alone``, of "theirs"."""
    solvers = {"ours": GSTRUCT_AS_TYPED}
    if not alone:
        solvers["theirs"] = GLMNET_AS_TYPED if problem.groups is None else ADELIE_AS_TYPED
    records = {side: _attempt(workers, solver, problem) for side, solver in solvers.items()}
    solved = [record for record in records.values() if record["status"] == "solved"]
    paths = [(record.pop("lams"), record.pop("objective")) for record in solved]
    for record, excess in zip(solved, _distances(workers, problem, paths), strict=True):
        record["excess"] = excess
    return records


def judged_positions(n_lams: int) -> np.ndarray:
    """Every tenth lambda, counted from the last."""
    return np.arange(n_lams - 1, -1, -JUDGED_EVERY)


def _attempt(workers: Workers, solver: Solver, problem: Everyday) -> Record:
    record = {"solver": solver.name}
    try:
        return record | workers.of(solver).call(_run, solver, problem, limit=TIME_LIMIT)
    except UnavailableError as error:
        return record | {"status": "skipped", "note": str(error)}
    except TimeoutError:
        workers.discard(solver)
        return record | {"status": "timeout"}
    except WorkerError as error:
        workers.discard(solver)
        return record | {"status": "failed", "note": str(error)}


def _run(_: Any, solver: Solver, problem: Everyday) -> Record:
    warnings.simplefilter("ignore")  # the objective decides, not a solver's own opinion
    path, seconds = solver.solve(problem)
    positions = judged_positions(len(path.lams))
    judged = path._make(part[positions] for part in path)
    return {
        "status": "solved",
        "seconds": seconds,
        "n_lams": len(path.lams),
        "depth": float(path.lams[-1] / path.lams[0]),
        "lams": judged.lams,
        "objective": problem.objective(judged),
    }


def _distances(
    workers: Workers, problem: Everyday, paths: list[tuple[np.ndarray, np.ndarray]]
) -> list[float | None]:
    """Each path's greatest relative excess over a tight fit at the same lambdas."""
    if not paths:
        return []
    lams = np.unique(np.concatenate([own_lams for own_lams, _ in paths]))
    try:
        best = workers.of(GSTRUCT_AS_TYPED).call(_optima, problem, lams, limit=REFERENCE_LIMIT)
    except (TimeoutError, WorkerError):
        workers.discard(GSTRUCT_AS_TYPED)
        return [None] * len(paths)
    places = [np.searchsorted(lams, own_lams) for own_lams, _ in paths]
    for place, (_, objective) in zip(places, paths, strict=True):
        best[place] = np.fmin(best[place], objective)
    return [
        float(np.max(objective / best[place] - 1))
        for place, (_, objective) in zip(places, paths, strict=True)
    ]


def _optima(_: Any, problem: Everyday, increasing_lams: np.ndarray) -> np.ndarray:
    warnings.simplefilter("ignore")
    return problem.objective(gstruct_path(problem, lam=increasing_lams, tol=REFERENCE_TOL))[::-1]
