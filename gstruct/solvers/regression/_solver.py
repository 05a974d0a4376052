"""The regression solver: a problem in the data's own units in, certified solutions out."""

import bisect
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cached_property

import numpy as np

from gstruct._cython.regression import Point
from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._threads import single_threaded_blas
from gstruct.solvers.regression._bound_multipliers import least_multipliers
from gstruct.solvers.regression._columns import Source
from gstruct.solvers.regression._cross_products import RowSummary, is_tall, summarise_if_quick
from gstruct.solvers.regression._merging import ReducedProblem
from gstruct.solvers.regression._observations import (
    THREADED_ENTRIES,
    as_solver_matrix,
    observe,
    threads_for,
)
from gstruct.solvers.regression._path_record import PathRecord, solution_of
from gstruct.solvers.regression._problem import PathSolution, RegressionProblem
from gstruct.solvers.regression._row_products import take_rows
from gstruct.solvers.regression._scaled_path import ScaledPath
from gstruct.solvers.regression._scaled_problem import ScaledProblem
from gstruct.solvers.regression._separation import (
    are_classes_separated,
    is_separated,
    keeps_falling,
)
from gstruct.solvers.regression._stacked_problem import scale_problem
from gstruct.solvers.regression.divergence._coupled import CoupledDegreesOfFreedom
from gstruct.solvers.regression.divergence._path import INTERPOLATION, DegreesOfFreedom

DEFAULT_MAX_ITER = 2000  # Newton steps; far more than a solvable problem takes
NOISE_ENTRIES_PER_PASS = 1 << 22  # 32 MB of slopes at once


class RegressionSolver:
    """Reads X in place. One solver serves one thread at a time."""

    def __init__(
        self, problem: RegressionProblem, summary: RowSummary | None = None, for_path: bool = False
    ) -> None:
        """``summary`` stands in for the rows of a least-squares problem, if it is at hand.

        ``for_path`` says that a whole path will follow, which repays more preparation.
        """
        self.problem = problem = dataclasses.replace(problem, X=as_solver_matrix(problem.X))
        self._n: float = len(problem.y)
        self._weights = np.ones(len(problem.y)) if problem.weights is None else problem.weights
        # Only least squares needs the response here. A table of one is for its loss to read.
        self._response = np.array(problem.y if problem.y.ndim == 1 else self._weights, np.float64)
        if problem.offset is not None:
            self._response -= problem.offset
        if isinstance(problem, ReducedProblem):
            summary, self._n = problem.reduced.summary, problem.reduced.count
        if summary is None and problem.loss.is_least_squares and is_tall(problem.X, for_path):
            with single_threaded_blas(problem.X.size < THREADED_ENTRIES):
                summary = summarise_if_quick(problem.X, self._response, self._weights)
        self._summary = summary
        if summary is None:
            self._rows = observe(problem.X, self._response, self._weights, problem.intercept)
        else:
            self._rows = summary.observe(problem.intercept)
        with self._setting_up():
            self._penalised = ScaledPath(scale_problem(problem, self._rows, penalised=True))

    @property
    def n_rows(self) -> float:
        """What deviances are scaled to. It counts rows of zero weight, if they are at hand."""
        return self._n

    @property
    def nobs(self) -> float:
        """The number of rows, or of their cases, with a positive weight."""
        if self.problem.frequencies is not None:
            return float(self.problem.frequencies[self._weights > 0].sum())
        return self._n - int(np.count_nonzero(self._weights == 0))

    @property
    def lam_max(self) -> float:
        """The least lambda at which every penalised coefficient is zero, if constraints allow."""
        with self._setting_up():
            return self._penalised.lam_max * self._penalised.problem.lam_unit

    @property
    def ridge_balance(self) -> float:
        """The lambda at which the ridge term bends as much as the loss does in a typical column."""
        scaled = self._penalised.problem
        if scaled.ridges is None or not (ridged := scaled.ridges > 0).any():
            return np.inf
        balances = scaled.penalty.column_norms()[ridged] ** 2 / scaled.ridges[ridged]
        return float(np.median(balances)) * scaled.lam_unit

    @property
    def scale(self) -> Floats:
        """What each coefficient is multiplied by before it is penalised."""
        return self._penalised.problem.scale

    @property
    def null_deviance(self) -> float:
        scaled = self._penalised.problem
        loss = scaled.units.core.evaluate(np.zeros(scaled.n_data_rows))
        return self._n * scaled.units.mean_deviance(loss)

    def solve(
        self,
        lams: Sequence[float] | Floats,
        *,
        tol: float,
        max_iter: int | None = None,
        start: Floats | None = None,
        advance: Callable[[int], None] | None = None,
    ) -> PathSolution:
        """Solve for decreasing lambdas, with at most ``max_iter`` Newton steps for each."""
        lams = np.array(lams, dtype=np.float64)
        max_steps = DEFAULT_MAX_ITER if max_iter is None else min(max_iter, 2**30)
        pieces = []
        with threads_for(self._rows.storage):
            for scaled, points in self._solve_points(lams, tol, max_steps, start):
                record = PathRecord(scaled)
                for point in points:
                    record.add(point)
                    if advance is not None:
                        advance(1)
                pieces.append(record)
        return solution_of(pieces, lams, tol, self._n)

    def without_rows(self, rows: Indices) -> "RegressionSolver":
        """The solver for the other rows, which learns its own centring and scaling."""
        weights = np.array(self._weights, dtype=np.float64)
        weights[rows] = 0
        if not weights.any():
            raise ValueError("No row with a positive weight is left to fit on.")
        summary = None
        if self._summary is not None:
            X = take_rows(self.problem.X, rows)
            summary = self._summary.without(X, self._response[rows], self._weights[rows])
        return RegressionSolver(dataclasses.replace(self.problem, weights=weights), summary)

    def degrees_of_freedom(self, solution: PathSolution) -> Floats:
        """The estimator's divergence at each lambda, not counting the intercept."""
        return self.bound_df(solution).complete()

    def bound_df(
        self, solution: PathSolution, known: Floats | None = None
    ) -> DegreesOfFreedom | CoupledDegreesOfFreedom:
        """Bounds on the degrees of freedom, which can be refined one lambda at a time."""

        def source_at(lam: float) -> Source:
            path = self._penalised if lam > 0 else self._unpenalised
            return Source(self.problem, self._rows, path.problem)

        def point_at(k: int) -> tuple[ScaledProblem, Point]:
            path, point = self._recall(solution, k)
            return path.problem, point

        if self._penalised.problem.design.is_coupled or self._penalised.problem.has_overlap:
            return CoupledDegreesOfFreedom(solution, known, point_at)
        return DegreesOfFreedom(solution, known, source_at, lambda k: point_at(k)[1])

    def bound_multipliers(self, solution: PathSolution, k: int) -> Floats:
        """Per coefficient: positive at an upper bound that binds, negative at a lower one."""
        path, point = self._recall(solution, k)
        if self.problem.loss.is_root and path.problem.loss.evaluate(point.fit) < INTERPOLATION:
            # A zero residual does not tell which subgradient certified the fit.
            ((_, (point,)),) = self._solve_points(solution.lams[[k]], 1e-9, DEFAULT_MAX_ITER, None)
        slope = path.new_core().slopes(point.dual[None])[0]
        return path.problem.to_gradient(least_multipliers(path.problem, point, slope))

    def separates(self, solution: PathSolution) -> Flags:
        """Per lambda, whether the unpenalised columns leave the objective without a minimum."""
        flags = np.zeros(len(solution.lams), dtype=bool)
        if self.problem.loss.is_least_squares:
            return flags

        def is_separated_at(k: int) -> bool:
            return self._is_separated(*self._recall(solution, k))

        count = int(np.count_nonzero(solution.lams))
        if count and is_separated_at(count - 1):
            # A concave penalty lets go of more columns as lambda falls, and takes none back.
            is_concave = self.problem.penalty.concave is not None
            first = bisect.bisect(range(count - 1), False, key=is_separated_at) if is_concave else 0
            flags[first:count] = True
        flags[count:] = count < len(flags) and is_separated_at(count)
        return flags

    def noise_lam_max(self, noise: Floats) -> Floats:
        """The square-root loss's unconstrained ``lam_max`` with each column as the response."""
        problem = dataclasses.replace(self.problem, constraints=None)
        rows = self._rows
        if self._summary is not None:
            rows = observe(problem.X, self._response, self._weights, problem.intercept)
        path = ScaledPath(ScaledProblem(problem, rows, penalised=True))
        design = path.problem.design
        basis = design.dense_columns(np.arange(path.problem.n_basis))
        origin, core, levels = np.zeros(design.n_columns), path.new_core(), []
        width = max(NOISE_ENTRIES_PER_PASS // max(design.n_columns, design.n_rows), 4)
        for first in range(0, noise.shape[1], width):
            duals = np.ascontiguousarray(noise[:, first : first + width].T) * rows.roots
            if problem.intercept:
                duals -= np.outer(duals @ rows.roots, rows.roots)
            duals -= duals @ basis @ basis.T
            duals /= np.maximum(np.linalg.norm(duals, axis=1, keepdims=True), 1e-300)
            levels += [path.entry_level(origin, slope) for slope in core.slopes(duals)]
        return np.array(levels)

    def _is_separated(self, path: ScaledPath, point: Point) -> bool:
        y, scaled = self.problem.y, path.problem.freed_at(point)
        if self.problem.loss.is_stacked:
            return are_classes_separated(scaled, point, y, self._rows.roots)
        if scaled.design.is_coupled:
            return keeps_falling(scaled, point, self._rows.roots)
        source = Source(self.problem, self._rows, scaled)
        return is_separated(source, point, y, self.problem.loss.largest_mean)

    def _setting_up(self) -> AbstractContextManager[None]:
        """One BLAS thread, for work on a few vectors.

        It goes to and fro between NumPy's BLAS and SciPy's, whose idle threads hold each other up.
        """
        return single_threaded_blas(self.problem.constraints is None)

    @cached_property
    def _unpenalised(self) -> ScaledPath:
        return ScaledPath(scale_problem(self.problem, self._rows, penalised=False))

    def _solve_points(
        self, lams: Floats, tol: float, max_steps: int, start: Floats | None
    ) -> Iterator[tuple[ScaledProblem, Iterable[Point]]]:
        """The points of the positive lambdas, and then those of the zeros."""
        scaled = self._penalised.problem
        positive = (lams[lams > 0] / scaled.lam_unit).tolist()
        if positive:
            warm = None if start is None else scaled.to_point(positive[0], start)
            yield scaled, self._penalised.solve(positive, tol, max_steps, warm)
        if len(positive) < len(lams):
            point = self._unpenalised.solve_unpenalised(tol, max_steps)
            yield self._unpenalised.problem, [point] * (len(lams) - len(positive))

    def _recall(self, solution: PathSolution, k: int) -> tuple[ScaledPath, Point]:
        """Solution number ``k`` in the core's terms."""
        path = self._penalised if solution.lams[k] > 0 else self._unpenalised
        lam = solution.lams[k] / path.problem.lam_unit if solution.lams[k] > 0 else 1.0
        coef = solution.parts[[k], :].toarray()[0]
        point = path.problem.to_point(lam, coef, solution.intercepts[k])
        return path, path.problem.with_multipliers(point, solution.multipliers[k])
