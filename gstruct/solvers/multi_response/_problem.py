"""Least squares for several responses on the same columns, with groups that span the responses.

The rows are compressed to a triangular factor, and one copy of it for each response goes down
the diagonal of a sparse matrix. That is an ordinary sparse group lasso, whatever the number of
rows. A ridge part has a closed form given the rest, and only reweights the factor.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats
from gstruct.solvers.multi_response._admm import Splitting, add_up
from gstruct.solvers.multi_response._compressed_rows import CompressedRows
from gstruct.solvers.regression._losses import SQUARED_FLOOR
from gstruct.solvers.regression._penalty import GroupPenalty
from gstruct.solvers.regression._problem import RegressionProblem
from gstruct.solvers.regression._solver import RegressionSolver

MOST_FOR_NEWTON = 400  # coefficients; with more, ADMM's many cheap steps beat Newton's few
MAX_ADMM_STEPS = 2000  # by then ADMM has stalled, and the regression solver is worth its cost


class Solution(NamedTuple):
    parts: sp.csr_array  # one row, with a column for each entry of the penalty
    objective: float
    gap: float
    n_iter: int


@dataclass(frozen=True, eq=False)
class MultiResponseProblem:
    """Minimise ``|Y - X (B + E)'|^2 / 2n + lam * (penalty(B) + dense * |E|^2 / 2)``.

    ``penalty.columns`` are positions in ``B``, which has a row per response, flattened by row.
    """

    rows: CompressedRows
    penalty: GroupPenalty
    dense: float | None

    def lam_max(self) -> float:
        """Where a path starts. It ignores the dense part, and with no other part is the lasso's."""
        if np.isinf(self.penalty.l1_weights).all():
            return float(np.abs(self.rows.factor.T @ self.rows.targets).max())
        return Splitting(self.rows, self.penalty).lam_max()

    def solve(
        self,
        lams: Floats,
        tol: float,
        max_iter: int | None,
        start: Floats | None = None,
        advance: Callable[[int], None] = lambda steps: None,
    ) -> Iterator[Solution]:
        """A solution for each of the decreasing lambdas. At zero, `remainder` is the whole fit."""
        start = np.zeros(len(self.penalty.group_of)) if start is None else start
        for lam in lams:
            solution = self._solve_at(lam, tol, max_iter, start) if lam else self._least_squares()
            start = solution.parts.toarray()[0]
            advance(1)
            yield solution

    def add_up(self, parts: Floats) -> Floats:
        assert self.penalty.columns is not None
        shape = self.rows.shape
        return add_up(self.penalty.columns, parts, shape[0] * shape[1]).reshape(shape)

    def remainder(self, parts: Floats, lam: float) -> Floats:
        """The dense part that goes with these parts, or at a lambda of zero the whole fit."""
        if self.dense is None and lam > 0:
            return np.zeros(self.rows.shape)
        return self.rows.ridge_fit(self.add_up(parts), lam * (self.dense or 0))

    def coefficients(self, parts: Floats, lam: float) -> Floats:
        return self.add_up(parts) + self.remainder(parts, lam)

    def _solve_at(self, lam: float, tol: float, max_iter: int | None, start: Floats) -> Solution:
        rows = self.rows if self.dense is None else self.rows.after_ridge(lam * self.dense)
        is_large = rows.shape[0] * rows.shape[1] > MOST_FOR_NEWTON
        budget = min(max_iter or MAX_ADMM_STEPS, MAX_ADMM_STEPS) if is_large else 0
        parts, objective, gap, steps = Splitting(rows, self.penalty).solve(lam, start, tol, budget)
        best = Solution(sp.csr_array(parts[None]), objective, gap, steps)
        if gap <= tol or steps == max_iter:
            return best
        left = None if max_iter is None else max_iter - steps
        found = self._stack(rows).solve([lam], tol=tol, max_iter=left, start=parts)
        if found.gaps[0] < gap:
            best = Solution(found.coef, found.objectives[0], found.gaps[0], steps)
        return best._replace(n_iter=steps + found.n_iter[0])

    def _least_squares(self) -> Solution:
        """The gap is the squared projection of the residuals on the columns."""
        zeros = np.zeros(len(self.penalty.group_of))
        excess = float(np.sum(self.rows.errors(self.remainder(zeros, 0)) ** 2)) / 2
        objective = excess + np.trace(self.rows.rest) / 2
        gap = excess / max(objective, SQUARED_FLOOR * self.rows.null_loss)
        return Solution(sp.csr_array(zeros[None]), objective, gap, 0)

    def _stack(self, rows: CompressedRows) -> RegressionSolver:
        turn, triangle = np.linalg.qr(rows.factor)
        # A last row holds the loss that no coefficient changes, so that the gap is relative to all.
        y = np.append((turn.T @ rows.targets).T, np.sqrt(np.trace(rows.rest)))
        root = np.sqrt(len(y))
        X = sp.block_diag([sp.csc_array(root * triangle)] * rows.shape[0], format="csc")
        X.resize(len(y), X.shape[1])
        problem = RegressionProblem(X, root * y, self.penalty, intercept=False, standardize=False)
        return RegressionSolver(problem)
