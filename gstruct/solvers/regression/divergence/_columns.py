"""Some of the core's columns and their cross-products, without filling in a sparse design."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas

from gstruct._cython.regression import Point
from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._parallel import checkpoint
from gstruct.solvers.regression._observations import Observations
from gstruct.solvers.regression._problem import RegressionProblem
from gstruct.solvers.regression._scaled_problem import ScaledProblem

ONES = -1  # the column that stands for a least-squares intercept beside uncentred columns
# A column as full as this is multiplied quicker as a dense one, and is not much larger so.
DENSE_SHARE = 0.25
# Fewer disjoint columns than this save less than it costs to set them apart.
MIN_DISJOINT = 200
MAX_SIZE = 6000  # of a matrix to factorise: 290 MB, and a second or two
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
        own, zeros = np.arange(scaled.n_border, scaled.design.n_columns), np.zeros(len(rows.roots))
        positions = scaled.to_coef(Point(1.0, own, np.ones(len(own)), zeros, zeros))[0]
        # For each of the core's columns after the border, its coefficient and its column of X.
        self.coefficients = positions[len(positions) - len(own) :]
        self._columns = np.full(len(scaled.scale), -1)
        self._columns[self.coefficients] = own
        copies = problem.penalty.columns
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


@dataclass(frozen=True, eq=False)
class Products:
    """``[[diag(diagonal), cross], [cross.T, square]]``, for ``disjoint`` and then ``others``."""

    disjoint: Indices
    others: Indices
    diagonal: Floats
    cross: Floats
    square: Floats

    def take(self, columns: Indices) -> "Products":
        """A copy for these columns, and the ones if they are here."""
        first = np.flatnonzero(np.isin(self.disjoint, columns))
        second = np.flatnonzero(np.isin(self.others, columns) | (self.others == ONES))
        return Products(
            self.disjoint[first],
            self.others[second],
            self.diagonal[first],
            self.cross[first].take(second, axis=1),
            self.square[second].take(second, axis=1),
        )


class Block:
    """Sparse columns stay uncentred, which changes nothing while an intercept is among them.

    Those that share no row, as the levels of one factor do not, have diagonal products.
    """

    def __init__(self, source: Source, columns: Indices) -> None:
        self.source, self.columns = source, np.sort(columns)
        is_sparse = source.stays_sparse(self.columns)
        sparse, self._filled = self.columns[is_sparse], self.columns[~is_sparse]
        self.has_ones = source.needs_ones and len(sparse) > 0
        self._sparse, apart = None, np.zeros(len(sparse), dtype=bool)
        if len(sparse):
            matrix = source.uncentred(sparse)[0]
            # The square root's correction would fill in the diagonal block.
            if not source.scaled.units.is_root:
                apart = _find_disjoint(matrix, max(MIN_DISJOINT, len(columns) // 2))
            self._sparse = matrix[:, np.argsort(~apart, kind="stable")]
        self.disjoint = sparse[apart]
        ones = np.full(int(self.has_ones), ONES)
        self.others = np.concatenate([sparse[~apart], self._filled, ones])

    def is_affordable(self, n_added: int = 0) -> bool:
        """Whether its products, with so many more columns, can be held and factorised."""
        width = len(self.others) + n_added
        return width * max(width, len(self.disjoint)) <= MAX_SIZE**2

    def covers(self, columns: Indices) -> bool:
        return bool(np.isin(columns, self.columns).all())

    def products(self, weights: Floats | None = None) -> Products:
        """To be read, and not written to."""
        return self._unweighted if weights is None else self._multiply(weights)

    def lengths(self, combinations: Floats) -> Floats:
        """The norm of each combination of the columns, which are in the order of the products."""
        cut = 0 if self._sparse is None else self._sparse.shape[1]
        lengths = np.empty(combinations.shape[1])
        for span in chunks(len(lengths), len(self.source.roots)):
            image = self._dense @ combinations[cut:, span]
            if self._sparse is not None:
                image += self._sparse @ combinations[:cut, span]
            lengths[span] = np.linalg.norm(image, axis=0)
        return lengths

    @cached_property
    def _dense(self) -> Floats:
        dense = self.source.dense(self._filled)
        return np.column_stack([dense, self.source.roots]) if self.has_ones else dense

    @cached_property
    def _unweighted(self) -> Products:
        return self._multiply(None)

    def _multiply(self, weights: Floats | None) -> Products:
        dense, n_disjoint = self._dense, len(self.disjoint)
        corner = _dense_products(dense, weights)
        if self._sparse is None:
            return Products(self.disjoint, self.others, np.zeros(0), corner[:0], corner)
        matrix = self._sparse.copy()
        if weights is not None:
            roots = np.sqrt(weights)
            matrix.data *= roots[matrix.indices]
            dense = dense * roots[:, None]
        # The rows of all the columns, and the columns of the others.
        products = np.empty((n_disjoint + len(self.others), len(self.others)))
        cut = matrix.shape[1] - n_disjoint
        cross, square = products[:n_disjoint], products[n_disjoint:]
        for span in chunks(cut, matrix.shape[1]):
            start, stop = n_disjoint + span.start, n_disjoint + span.stop
            products[:stop, span] = (matrix[:, :stop].T @ matrix[:, start:stop]).toarray()
            square[span, : span.start] = square[: span.start, span].T
        products[: matrix.shape[1], cut:] = matrix.T @ dense
        square[cut:, :cut], square[cut:, cut:] = square[:cut, cut:].T, corner
        diagonal = matrix[:, :n_disjoint].power(2).sum(axis=0)
        return Products(self.disjoint, self.others, diagonal, cross, square)


def chunks(count: int, entries_each: int) -> Iterator[slice]:
    step = max(CHUNK_ENTRIES // max(entries_each, 1), 1)
    for first in range(0, count, step):
        checkpoint()
        yield slice(first, min(first + step, count))


def _dense_products(dense: Floats, weights: Floats | None) -> Floats:
    """By SciPy's BLAS, like the factorisations, since NumPy's threads would contend with it."""
    n, size = dense.shape
    upper = np.zeros((size, size), order="F")
    for rows in chunks(n if size else 0, size):
        chunk = dense[rows] if weights is None else dense[rows] * np.sqrt(weights[rows, None])
        upper = blas.dsyrk(1.0, chunk, 1.0, upper, trans=True, overwrite_c=True)
    products = np.add(upper, upper.T, order="C")
    np.fill_diagonal(products, np.diag(upper))
    return products


def _find_disjoint(matrix: sp.csc_array, least: int) -> Flags:
    """Columns that share no row, chosen from the emptiest up; none, unless there are enough."""
    chosen = np.zeros(matrix.shape[1], dtype=bool)
    lengths = np.diff(matrix.indptr)
    order = np.argsort(lengths, kind="stable")
    if len(order) < least or lengths[order[:least]].sum() > matrix.shape[0]:
        return chosen
    taken = np.zeros(matrix.shape[0], dtype=bool)
    for column in order:
        rows = matrix.indices[matrix.indptr[column] : matrix.indptr[column + 1]]
        if not taken[rows].any():
            chosen[column], taken[rows] = True, True
    return chosen & (chosen.sum() >= least)
