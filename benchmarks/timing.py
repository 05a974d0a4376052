"""Time one solver on one problem, at the loosest tolerance that is accurate enough."""

import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.solvers import SelfTimed, Solver
from benchmarks.worker import Worker, WorkerError, peers_python

ACCURACY = 1e-6
TIME_LIMIT = 120.0
LADDER = [float(f"{digit}e-{power}") for power in range(1, 19) for digit in (3, 1)]
# A hinted tolerance is trusted to be the loosest if checking would cost more than this.
CHEAP_SECONDS = 1.0
# How often a run that takes less than so many seconds is made. A slower one is made once.
REPEATS = {0.2: 9, 1.0: 5, 4.0: 3}


@dataclass
class Run:
    seconds: float  # infinite if the limit was reached
    objective: np.ndarray | None = None


class Judge:
    """Holds the best objectives known for a problem, which any run may improve."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.best = getattr(problem, "reference", None)

    def excess(self, run: Run) -> float | None:
        if run.objective is None:
            return None
        self.best = run.objective if self.best is None else np.fmin(self.best, run.objective)
        if not np.isfinite(run.objective).all():
            return math.inf
        return self.problem.excess(run.objective, self.best)

    def rejects(self, run: Run) -> bool:
        return (self.excess(run) or 0.0) > ACCURACY


class Workers:
    """A process for each solver, kept from case to case so that it compiles only once."""

    def __init__(self) -> None:
        self._workers: dict[str, Worker] = {}

    def of(self, solver: Solver) -> Worker:
        if solver.name not in self._workers:
            python = peers_python() if solver.isolated else sys.executable
            self._workers[solver.name] = Worker({}, python)
        return self._workers[solver.name]

    def discard(self, solver: Solver) -> None:
        self._workers.pop(solver.name).close()

    def close(self) -> None:
        while self._workers:
            self._workers.popitem()[1].close()


@dataclass
class Runner:
    """One solver in one mode on one problem."""

    workers: Workers
    solver: Solver
    mode: dict[str, Any]
    problem: Any
    _warm: Worker | None = None

    def run(self, tol: float | None, judged: bool = True) -> Run:
        worker = self.workers.of(self.solver)
        try:
            if worker is not self._warm:
                worker.call(_warm_up, self.problem, self.solver, self.mode)
                self._warm = worker
            return worker.call(_run, self.solver, self.mode, tol, judged, limit=TIME_LIMIT)
        except TimeoutError:
            self.workers.discard(self.solver)
            return Run(math.inf)
        except WorkerError:
            self.workers.discard(self.solver)
            raise

    def median(self, tol: float | None, first: Run) -> tuple[Run, int]:
        """``first`` with the median time of its repeats, and their number."""
        count = next((count for seconds, count in REPEATS.items() if first.seconds < seconds), 1)
        repeats = [self.run(tol, judged=False).seconds for _ in range(count - 1)]
        return Run(statistics.median([first.seconds, *repeats]), first.objective), count


def loosest_tolerance(
    run: Callable[[float], Run], rejects: Callable[[Run], bool], start: float, trusted: bool
) -> tuple[float, Run]:
    """The loosest rung that is accurate or runs out of time; failing that, the tightest.

    A ``trusted`` start is one that an earlier search found.
    """
    rung, runs = LADDER.index(start), {}
    too_loose, enough = -1, len(LADDER)
    while enough - too_loose > 1:
        runs[rung] = run(LADDER[rung])
        if rejects(runs[rung]):
            too_loose = rung
        else:
            enough = rung
            if trusted and runs[rung].seconds > CHEAP_SECONDS:
                break
        step = 1 if len(runs) < 3 else 2  # a start is usually close
        tighter = enough == len(LADDER)
        rung = min(too_loose + step, enough - 1) if tighter else max(enough - step, too_loose + 1)
    rung = min(enough, len(LADDER) - 1)
    return LADDER[rung], runs[rung]


def _warm_up(state: dict[str, Any], problem: Any, solver: Solver, mode: dict[str, Any]) -> None:
    state["problem"] = problem
    warnings.simplefilter("ignore")  # the objective decides, not a solver's own opinion
    solver.solve(problem and problem.miniature(), solver.default_tol, **mode)


def _run(
    state: dict[str, Any], solver: Solver, mode: dict[str, Any], tol: float | None, judged: bool
) -> Run:
    problem = state["problem"]
    start = time.perf_counter()
    solution = solver.solve(problem, tol, **mode)
    seconds = time.perf_counter() - start
    if isinstance(solution, SelfTimed):
        solution, seconds = solution
    return Run(seconds, problem.objective(solution) if judged and solution is not None else None)
