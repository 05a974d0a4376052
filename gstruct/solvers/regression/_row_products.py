"""The cross-products of disjoint sets of rows, which add up to those of any union of the sets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct.solvers.regression._cross_products import (
    MIN_EIGENVALUE,
    RowSummary,
    safe_cholesky,
    sum_products,
)
from gstruct.solvers.regression._observations import as_solver_matrix

COPIED_ENTRIES = 1 << 22  # at once, unless the products themselves are larger


@dataclass(frozen=True, eq=False)
class RowProducts:
    """The weighted sums of products of ``[X, response]`` about ``means``."""

    products: Floats
    means: Floats
    weight: float
    sizes: Floats  # the diagonal, plus what the rounding of the means adds to its error

    @classmethod
    def of(cls, X: Matrix, response: Floats, weights: Floats, rows: Indices) -> "RowProducts":
        """Some of the rows, whose weights are positive."""
        height = len(rows) if sp.issparse(X) else max(COPIED_ENTRIES // X.shape[1], X.shape[1])
        total = None
        for first in range(0, len(rows), height):
            some = rows[first : first + height]
            products, means, weight = sum_products(
                take_rows(X, some), response[some], weights[some]
            )
            part = cls(products, means, weight, np.abs(np.diag(products)))
            total = part if total is None else add_up([total, part])
        assert total is not None
        return total

    def summary(self) -> RowSummary | None:
        """None if the products have too few digits to stand in for the rows."""
        factor = safe_cholesky(self.products, np.sqrt(self.sizes))
        return None if factor is None else RowSummary(factor, self.means, self.weight)

    def mean_squared_errors(self, coef: sp.csr_array, intercepts: Floats) -> Floats | None:
        """Of the fit in each row of ``coef``; None if one is so close that its digits cancel."""
        sides = np.column_stack([coef.toarray(), np.full(len(intercepts), -1.0)])
        spreads = np.einsum("ij,ij->i", sides @ self.products, sides)
        if (spreads < MIN_EIGENVALUE * (sides**2 @ self.sizes)).any():
            return None
        return spreads / self.weight + (sides @ self.means + intercepts) ** 2


def add_up(parts: Sequence[RowProducts]) -> RowProducts:
    """Nothing is subtracted, so no digits cancel however unequal the parts are."""
    weights = np.array([part.weight for part in parts])
    all_means = np.array([part.means for part in parts])
    # Averaged about one of them, the means of a constant column stay exactly that constant.
    means = all_means[0] + weights / weights.sum() @ (all_means - all_means[0])
    shifts = all_means - means
    products = shifts.T * weights @ shifts
    sizes = np.diag(products) + weights @ np.abs(shifts * all_means)
    for part in parts:
        products += part.products
        sizes += part.sizes
    return RowProducts(products, means, float(weights.sum()), sizes)


def take_rows(X: Matrix, rows: Indices) -> Matrix:
    """Read in the order of memory."""
    by_column = not sp.issparse(X) and X.flags.f_contiguous
    return as_solver_matrix(X.T.take(rows, axis=1).T if by_column else X[rows])
