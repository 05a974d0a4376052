"""The degrees of freedom where the loss couples its rows, or the penalty its groups."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from gstruct._cython.regression import Point
from gstruct._support._arrays import Floats, Indices
from gstruct._support._memory import check_memory
from gstruct._support._parallel import checkpoint
from gstruct.solvers.regression._columns import chunks
from gstruct.solvers.regression._problem import PathSolution
from gstruct.solvers.regression._scaled_problem import ScaledProblem
from gstruct.solvers.regression.divergence._path import bending_of, flat_row_of

# A direction in which the loss bends less than this, for its columns' size, counts for nothing.
LEAST_BEND = 1e-10
ROUNDING = 1e-13  # of a diagonal entry, which a short group makes huge
BOUNDLESS_SIGMA = 1e100  # leaves a prox no curvature but the penalty's


class CoupledDegreesOfFreedom:
    """As ``DegreesOfFreedom``, with no better bounds than zero and the count of coefficients."""

    def __init__(
        self,
        solution: PathSolution,
        known: Floats | None,
        point_at: Callable[[int], tuple[ScaledProblem, Point]],
    ) -> None:
        self._point_at, self._lams, self._parts = point_at, solution.lams, solution.parts
        self.lower = np.zeros(len(solution.lams))
        self.upper = np.diff(solution.parts.indptr).astype(float)
        if known is not None:
            is_known = ~np.isnan(known)
            self.lower[is_known] = self.upper[is_known] = known[is_known]

    def known(self) -> Floats:
        return np.where(self.lower == self.upper, self.lower, np.nan)

    def refine(self, k: int) -> None:
        problem, point = self._point_at(k)
        value = _divergence(problem, point)
        if problem.units.has_intercept_column:  # of several classes, only the differences count
            value -= max(problem.design.n_blocks - 1, 1)
        is_independent = problem.penalty.is_polyhedral and value == self.upper[k]
        self.lower[k] = self.upper[k] = np.clip(value, 0, self.upper[k])
        if is_independent and self._lams[k] > 0:
            # So are the columns of every fit that has no others.
            outside = self._parts[[k]].toarray()[0] == 0
            within = abs(self._parts) @ outside == 0
            self.lower[within] = self.upper[within]

    def complete(self) -> Floats:
        for k in range(len(self.lower) - 1, -1, -1):  # the largest fit may settle the others
            if self.lower[k] < self.upper[k]:
                self.refine(k)
        return self.lower


def multiply_columns(problem: ScaledProblem, columns: Indices, weights: Floats) -> Floats:
    """The Hessian on these columns, of a loss with these weights."""
    check_memory(
        4 * 8 * len(columns) ** 2,
        f"A matrix for {len(columns):,} coefficients",
        "Use a larger lam, and choose it by cross-validation.",
    )
    products = np.empty((len(columns), len(columns)))
    for span in chunks(len(columns), problem.design.n_rows):
        products[span] = problem.design.products(columns[span], columns, weights)
        checkpoint()
    return products


def _divergence(problem: ScaledProblem, point: Point) -> float:
    """``trace(G inverse(G + H))``, for the Hessians of the loss and of the penalty."""
    penalty, weights = problem.penalty_at(point), np.ones(problem.design.n_rows)
    jacobian = penalty.jacobian(problem.dense(point), bending_of(problem, point), BOUNDLESS_SIGMA)
    columns = jacobian.active_positions()
    if len(columns) == 0:
        return 0.0
    if not (penalty.is_polyhedral or problem.units.is_root):
        weights = problem.loss.curvature_at(point.fit)
    products = multiply_columns(problem, columns, weights)
    if (flat_row := flat_row_of(problem, point)) is not None:
        slopes = problem.design.transposed_times(columns, flat_row)
        products -= np.outer(slopes, slopes)
    sizes = penalty.column_norms()[columns]
    products /= np.outer(sizes, sizes)
    if penalty.is_polyhedral:
        return float(lapack.dpstrf(products, tol=LEAST_BEND)[2])
    whole = products + jacobian.inverse() / np.outer(sizes, sizes)
    whole[np.diag_indices_from(whole)] += LEAST_BEND + ROUNDING * np.diag(whole)
    factor = scipy.linalg.cholesky(whole, check_finite=False)
    inverse = np.triu(lapack.dpotri(factor, overwrite_c=True)[0])
    return float(2 * np.sum(inverse * products) - np.diag(inverse) @ np.diag(products))
