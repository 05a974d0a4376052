"""Some of the core's columns, without filling in a sparse design."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats, Indices, Matrix
from gstruct._support._parallel import checkpoint
from gstruct.solvers.regression._observations import Observations
from gstruct.solvers.regression._problem import RegressionProblem
from gstruct.solvers.regression._scaled_problem import ScaledProblem

# A column as full as this is multiplied quicker as a dense one, and is not much larger so.
DENSE_SHARE = 0.25
CHUNK_ENTRIES = 1 << 22  # held at once, and between two checks for Ctrl-C


class Source:
    """Where the columns of a scaled problem come from."""

    def __init__(
        self, problem: RegressionProblem, rows: Observations, scaled: ScaledProblem
    ) -> None:
        self.scaled, self.roots = scaled, rows.roots
        self.is_sparse = scaled.design.is_sparse
        self.needs_ones = problem.intercept and not scaled.units.has_intercept_column
        self.norms = scaled.penalty.column_norms()
        own = np.arange(scaled.n_border, scaled.design.n_columns)
        # For each of the core's columns after the border, its coefficient and its column of X.
        self.coefficients = scaled.coefficients[own]
        self._columns = np.full(len(scaled.scale), -1)
        self._columns[self.coefficients] = own
        copies = problem.penalty.copies
        self._sources = self.coefficients if copies is None else copies[self.coefficients]
        self._X, self._centres = problem.X, rows.centres

    def locate(self, coef: sp.csr_array, k: int) -> tuple[Indices, Floats]:
        """Row ``k`` of the coefficients as the core's columns and values, without the border."""
        span = slice(coef.indptr[k], coef.indptr[k + 1])
        positions, scaled = coef.indices[span], self.scaled
        columns = self._columns[positions]
        values = coef.data[span] * scaled.scale[positions] / scaled.units.fit_unit
        return columns[columns >= 0], values[columns >= 0]

    def stays_sparse(self, columns: Indices) -> Flags:
        flags = (columns >= self.scaled.n_border) & self.is_sparse
        if flags.any():
            lengths = np.diff(self._X.indptr)[self._sources[columns[flags] - self.scaled.n_border]]
            flags[flags] = lengths < DENSE_SHARE * len(self.roots)
        return flags

    def dense(self, columns: Indices) -> Floats:
        """Without the constraints' rows."""
        return self.scaled.design.dense_columns(columns)[: len(self.roots)]

    def uncentred(self, columns: Indices) -> tuple[sp.csc_array, Floats]:
        """The sparse columns, and the multiples of ``roots`` that centring would subtract."""
        own = columns - self.scaled.n_border
        scale = self.scaled.scale[self.coefficients[own]]
        matrix = self._X[:, self._sources[own]]
        matrix.data = matrix.data * self.roots[matrix.indices]
        matrix.data /= np.repeat(scale, np.diff(matrix.indptr))
        return matrix, self._centres[self._sources[own]] / scale

    def stacked(self, columns: Indices) -> Matrix:
        """Over the constraints' rows. If sparse, they stay uncentred and so need the intercept."""
        is_sparse = self.stays_sparse(columns)
        dense = self.scaled.design.dense_columns(columns[~is_sparse])
        if not is_sparse.any():
            return dense
        sparse = self.uncentred(columns[is_sparse])[0]
        if (limits := self.scaled.constraints) is not None:
            own = self.coefficients[columns[is_sparse] - self.scaled.n_border]
            rows = limits.rows[:, own] * limits.row_factors[:, None] / self.scaled.scale[own]
            sparse = sp.vstack([sparse, rows])
        order = np.argsort(np.argsort(is_sparse, kind="stable"))
        return sp.csr_array(sp.hstack([sp.csc_array(dense), sparse], format="csc")[:, order])

    def row_chunks(self, columns: Indices) -> Iterator[tuple[slice, Floats]]:
        """The columns of a sparse design, made dense a few rows at a time."""
        is_sparse = self.stays_sparse(columns)
        matrix, centres = self.uncentred(columns[is_sparse])
        by_row, dense = matrix.tocsr(), self.dense(columns[~is_sparse])
        for rows in chunks(len(self.roots), len(columns)):
            chunk = np.empty((len(self.roots[rows]), len(columns)))
            chunk[:, is_sparse] = by_row[rows].toarray() - np.outer(self.roots[rows], centres)
            chunk[:, ~is_sparse] = dense[rows]
            yield rows, chunk


def chunks(count: int, entries_each: int) -> Iterator[slice]:
    step = max(CHUNK_ENTRIES // max(entries_each, 1), 1)
    for first in range(0, count, step):
        checkpoint()
        yield slice(first, min(first + step, count))
