"""A path in the core's units, and where it starts."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from gstruct._cython.heartbeat import Heartbeat
from gstruct._cython.regression.path import PathSolver
from gstruct._cython.regression.point import Point
from gstruct._support._arrays import Floats
from gstruct._support._parallel import checkpoint
from gstruct.solvers._scaled_problem import ScaledProblem

# So large that every penalised coefficient is zero, and small enough to square.
INFINITE_LAM = 1e80
START_TOL = 1e-10
START_STEPS = 500
MAX_REFINEMENTS = 12
# Under constraint rows, lam_max is found to this relative accuracy.
REFINED_ACCURACY = 1e-6


class ScaledPath:
    """Solves a scaled problem for lambdas in the core's units."""

    def __init__(self, problem: ScaledProblem) -> None:
        self.problem = problem
        limits = problem.constraints
        self._admits_null = limits is None or limits.admits_null
        coef = np.zeros(len(problem.scale)) if limits is None else limits.feasible
        self._feasible = problem.to_point(INFINITE_LAM, coef)
        self._required = np.union1d(np.arange(problem.n_border), self._feasible.columns)

    @property
    def lam_max(self) -> float:
        return self._start[0].lam

    def solve(
        self, lams: Sequence[float], tol: float, max_steps: int, warm: Point | None = None
    ) -> Iterator[Point]:
        core = self.new_core()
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
        yield from core.solve(lams[done:], start, slope, tol, max_steps)

    def solve_unpenalised(self, tol: float, max_steps: int) -> Point:
        start = self._feasible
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

    @cached_property
    def _start(self) -> tuple[Point, Floats]:
        """A solution at ``lam_max``, and its slope."""
        core = self.new_core()
        if not self._admits_null:
            return self._start_away_from_zero(core)
        null = self._feasible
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
        """Under constraint rows the null fit's multipliers are not unique, so its level is too high.

        ``lam_max`` is the best fall in loss per unit of penalty over feasible directions. Each
        solution is such a direction, and gives the next lambda, as in Dinkelbach's method.
        """
        problem, data = self.problem, slice(self.problem.n_data_rows)
        level, lam, point = 0.0, null.lam / 2, null
        for _ in range(MAX_REFINEMENTS):
            point = self._solve_exactly(core, lam, null, slope)
            size = problem.penalty.evaluate(problem.dense(point))
            moved = np.linalg.norm((point.fit - null.fit)[data]) > 1e-7
            gain = null.dual[data] @ (null.fit - point.fit)[data] / size if moved and size else 0.0
            if level > 0 and gain <= lam:
                dual = point.dual
                start = Point(lam, null.columns, null.values, null.fit, dual)
                return start, core.slopes(dual[None])[0]
            level = max(level, gain)
            lam = level * (1 + REFINED_ACCURACY) if level > 0 else lam / 8
            if lam >= null.lam:
                break
        return null, slope

    def _start_away_from_zero(self, core: PathSolver) -> tuple[Point, Floats]:
        """No lambda zeroes the fit, so start where the penalty outweighs the loss's gradient."""
        point, origin = self._feasible, np.zeros(self.problem.design.n_columns)
        gradients = [self.problem.loss.gradient_at(fit) for fit in (point.fit, 0 * point.fit)]
        slopes = core.slopes(np.array(gradients))
        level = max(self._unbounded_level(origin, slope) for slope in slopes)
        if level == 0:
            return Point(0.0, point.columns, point.values, point.fit, point.dual), slopes[0]
        point = self._solve_exactly(core, level, point, slopes[0])
        return point, core.slopes(point.dual[None])[0]

    def _unbounded_level(self, origin: Floats, slope: Floats) -> float:
        return max(self.entry_level(origin, slope), self.entry_level(origin, -slope))

    @staticmethod
    def _solve_exactly(core: PathSolver, lam: float, start: Point, slope: Floats | None) -> Point:
        (point,) = core.solve([lam], start, slope, START_TOL, START_STEPS, polish=True)
        return point
