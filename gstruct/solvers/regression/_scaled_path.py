"""A path in the core's units, and where it starts."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from gstruct._cython.common import Heartbeat
from gstruct._cython.regression import PathSolver, Point, ReweightingSolver
from gstruct._support._arrays import Floats
from gstruct._support._parallel import checkpoint
from gstruct.solvers.regression._scaled_problem import ScaledProblem

# So large that every penalised coefficient is zero, and small enough to square.
INFINITE_LAM = 1e80
# The null fit sets lam_max, so it is solved more exactly than the path.
START_TOL = 1e-10
START_STEPS = 500
# Under constraint rows, lam_max is found to this relative accuracy, in this many fits at most.
MAX_REFINEMENTS = 12
REFINED_ACCURACY = 1e-4
LEAST_MOVE = 1e-7  # a smaller change in the fit gives no reliable direction
# A concave penalty's optimum is followed down in steps no longer than this ratio of lambdas.
LEAST_RATIO = 0.9
LEAST_SHARE = 1e-3  # of lam_max; below it, stationarity over lambda would ask for too many digits


class ScaledPath:
    """Solves a scaled problem for lambdas in the core's units."""

    def __init__(self, problem: ScaledProblem) -> None:
        self.problem = problem
        limits = problem.constraints
        self._admits_null = limits is None or limits.admits_null
        self._origin = problem.to_point(INFINITE_LAM, np.zeros(len(problem.scale)))
        self._required = np.arange(problem.n_border)
        if limits is not None:
            feasible = problem.to_point(INFINITE_LAM, limits.feasible)
            self._required = np.union1d(self._required, feasible.columns)

    @property
    def lam_max(self) -> float:
        return self._start[0].lam

    def solve(
        self, lams: Sequence[float], tol: float, max_steps: int, warm: Point | None = None
    ) -> Iterator[Point]:
        core = self.new_core() if self.problem.concavity is None else self._reweighting_core()
        start, slope = self._start
        done = 0
        while self._admits_null and done < len(lams) and lams[done] >= start.lam * (1 - 1e-14):
            point = Point(lams[done], start.columns, start.values, start.fit, start.dual)
            core.judge(point, slope)
            if not point.gap <= tol:
                break
            yield point
            done += 1
        if warm is not None:
            start, slope = warm, core.slopes(warm.dual[None])[0]
        wanted = lams[done:]
        if self.problem.concavity is None:
            yield from core.solve(wanted, start, slope, tol, max_steps)
            return
        steps = _fill_in(start.lam, wanted)
        points = core.solve([lam for lam, _ in steps], start, slope, tol, max_steps)
        yield from itertools.compress(points, [is_wanted for _, is_wanted in steps])

    def solve_unpenalised(self, tol: float, max_steps: int) -> Point:
        start = self._origin
        (point,) = self.new_core().solve([1.0], start, None, tol, max_steps, polish=True)
        return point

    def new_core(self) -> PathSolver:
        problem = self.problem
        heartbeat = Heartbeat(checkpoint)
        return PathSolver(problem.design, problem.loss, problem.penalty, self._required, heartbeat)

    def entry_level(self, x: Floats, slope: Floats) -> float:
        """The least lambda at which this slope moves no penalised coefficient from ``x``."""
        slope = slope.copy()
        slope[self.problem.free] = 0
        return self.problem.penalty.dual_norm(x, slope)

    def _reweighting_core(self) -> PathSolver:
        problem = self.problem
        assert problem.concavity is not None
        plain = problem.design, problem.loss, problem.penalty, self._required, Heartbeat(checkpoint)
        return ReweightingSolver(*plain, problem.concavity, LEAST_SHARE * self.lam_max)

    @cached_property
    def _start(self) -> tuple[Point, Floats]:
        """A solution at ``lam_max``, and its slope."""
        core = self.new_core()
        if not self._admits_null:
            return self._start_away_from_zero(core)
        null = self._origin
        if len(self.problem.free):
            null = self._solve_exactly(core, INFINITE_LAM, null, None)
        slope = core.slopes(null.dual[None])[0]
        level = self.entry_level(self.problem.dense(null), slope)
        if self.problem.loss.evaluate(null.fit) <= self.problem.loss.floor**2:
            level = 0.0
        start = Point(level, null.columns, null.values, null.fit, null.dual)
        if level > 0 and self.problem.design.n_rows > self.problem.n_data_rows:
            return self._refine(core, start, slope)
        return start, slope

    def _refine(self, core: PathSolver, null: Point, slope: Floats) -> tuple[Point, Floats]:
        """Under constraint rows the null fit's multipliers are not unique, and its level too high.

        ``lam_max`` is the best fall in loss per unit of penalty over feasible directions. Each
        solution is such a direction, and gives the next lambda, as in Dinkelbach's method.
        """
        level, lam, margin = 0.0, 0.9 * null.lam, REFINED_ACCURACY
        for _ in range(MAX_REFINEMENTS):
            point = self._solve_exactly(core, lam, null, slope)
            gain = self._gain_per_penalty(null, point)
            if level > 0 and gain <= lam:
                start = Point(lam, null.columns, null.values, null.fit, point.dual)
                start_slope = core.slopes(point.dual[None])[0]
                core.judge(start, start_slope)
                if start.gap <= START_TOL:
                    return start, start_slope
                margin *= 10
            level = max(level, gain)
            lam = level * (1 + margin) if level > 0 else lam * (lam / null.lam) ** 2
            if lam >= null.lam:
                break
        return null, slope

    def _gain_per_penalty(self, null: Point, point: Point) -> float:
        data = slice(self.problem.n_data_rows)
        change = (point.fit - null.fit)[data]
        size = self.problem.penalty.evaluate(self.problem.dense(point))
        if size == 0 or np.linalg.norm(change) < LEAST_MOVE:
            return 0.0
        return float(-null.dual[data] @ change / size)

    def _start_away_from_zero(self, core: PathSolver) -> tuple[Point, Floats]:
        """No lambda zeroes the fit, so start where the penalty outweighs the loss's gradient."""
        point, level = self._origin, 0.0
        slope = core.slopes(point.dual[None])[0]
        for _ in range(2):
            gradient = core.slopes(self.problem.loss.gradient_at(point.fit)[None])[0]
            zero = np.zeros(len(gradient))
            level = max(level, self.entry_level(zero, gradient), self.entry_level(zero, -gradient))
            point = self._solve_exactly(core, level or 1.0, point, slope)
            slope = core.slopes(point.dual[None])[0]
        return point, slope

    @staticmethod
    def _solve_exactly(core: PathSolver, lam: float, start: Point, slope: Floats | None) -> Point:
        (point,) = core.solve([lam], start, slope, START_TOL, START_STEPS, polish=True)
        return point


def _fill_in(first: float, lams: Sequence[float]) -> list[tuple[float, bool]]:
    """The lambdas to solve at, each with whether it was asked for."""
    steps = []
    for above, lam in itertools.pairwise([first, *lams]):
        count = np.ceil(np.log(lam / above) / np.log(LEAST_RATIO)) if lam < above else 1
        steps += [(above * (lam / above) ** (k / count), False) for k in range(1, int(count))]
        steps.append((lam, True))
    return steps
