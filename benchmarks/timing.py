"""Time one solver on one problem, at the loosest tolerance that is accurate enough."""

import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.solvers import SelfTimed, Solver
from benchmarks.worker import Worker, peers_python

ACCURACY = 1e-6
TIME_LIMIT = 120.0
LADDER = [float(f"{digit}e-{power}") for power in range(1, 19) for digit in (3, 1)]
# A hinted tolerance is trusted to be the loosest if checking would cost more than this.
CHEAP_SECONDS = 1.0
# Runs are repeated until they have taken this long together, or there are this many.
REPEAT_SECONDS, MAX_REPEATS = 6.0, 9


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


class Runner(ExitStack):
    """One solver in one mode, warmed up in a process of its own."""

    def __init__(self, solver: Solver, mode: dict[str, Any], problem: Any) -> None:
        super().__init__()
        self.solver, self.mode, self.problem = solver, mode, problem
        self._worker: Worker | None = None

    def run(self, tol: float | None, judged: bool = True) -> Run:
        if self._worker is None:
            python = peers_python() if self.solver.isolated else sys.executable
            self._worker = self.enter_context(Worker(self.problem, python))
            self._worker.call(_warm_up, self.solver, self.mode)
        try:
            return self._worker.call(_run, self.solver, self.mode, tol, judged, limit=TIME_LIMIT)
        except TimeoutError:
            self.close()
            self._worker = None
            return Run(math.inf)

    def median(self, tol: float | None, first: Run) -> tuple[Run, int]:
        """``first`` with the median time of its repeats, and their number."""
        times = [first.seconds]
        while sum(times) < REPEAT_SECONDS and len(times) < MAX_REPEATS:
            times.append(self.run(tol, judged=False).seconds)
        return Run(statistics.median(times), first.objective), len(times)


def loosest_tolerance(
    run: Callable[[float], Run], rejects: Callable[[Run], bool], start: float, hinted: bool
) -> tuple[float, Run]:
    """The loosest rung that is accurate or runs out of time; failing that, the tightest."""
    rung, runs = LADDER.index(start), {}
    too_loose, enough = -1, len(LADDER)
    while enough - too_loose > 1:
        runs[rung] = run(LADDER[rung])
        if rejects(runs[rung]):
            too_loose = rung
        else:
            enough = rung
            if hinted and runs[rung].seconds > CHEAP_SECONDS:
                break
        step = 1 if hinted else 2
        tighter = enough == len(LADDER)
        rung = min(too_loose + step, enough - 1) if tighter else max(enough - step, too_loose + 1)
    rung = min(enough, len(LADDER) - 1)
    return LADDER[rung], runs[rung]


def _warm_up(problem: Any, solver: Solver, mode: dict[str, Any]) -> None:
    warnings.simplefilter("ignore")  # the objective decides, not a solver's own opinion
    solver.solve(problem and problem.miniature(), solver.default_tol, **mode)


def _run(
    problem: Any, solver: Solver, mode: dict[str, Any], tol: float | None, judged: bool
) -> Run:
    start = time.perf_counter()
    solution = solver.solve(problem, tol, **mode)
    seconds = time.perf_counter() - start
    if isinstance(solution, SelfTimed):
        solution, seconds = solution
    return Run(seconds, problem.objective(solution) if judged and solution is not None else None)
