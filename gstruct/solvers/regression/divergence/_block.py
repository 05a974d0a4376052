"""The cross-products of some of the core's columns, without filling in a sparse design."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct.solvers.regression._columns import Source, chunks

ONES = -1  # the column that stands for a least-squares intercept beside uncentred columns
# Fewer disjoint columns than this save less than it costs to set them apart.
MIN_DISJOINT = 200
MAX_SIZE = 6000  # of a matrix to factorise: 290 MB, and a second or two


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
