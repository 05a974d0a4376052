"""The divergence and the rank from cross-products, wherever those keep enough digits."""

from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from gstruct._support._arrays import Floats, Indices
from gstruct.solvers.regression.divergence._block import ONES, Block, Products
from gstruct.solvers.regression.divergence._curvature import Curvature
from gstruct.solvers.regression.divergence._rotations import RANK_TOLERANCE

# Rounding changes the divergence by about 1e-16 over the least eigenvalue, at a unit diagonal.
MIN_EIGENVALUE = 1e-8
# A column with less than this share of its square unexplained may depend on the others.
MIN_PIVOT = 1e-6
# No column is scaled up by more than the root of this, lest rounding pass for a direction.
LEAST_SQUARE = 1e-6
# Of a null vector's unit length, a part below the first is rounding and above the second is not.
UNCLEAR_PARTS = (1e-10, 1e-4)


def divergence_from_products(
    products: Products, curvature: Curvature, norms: Floats
) -> float | None:
    """The number of columns less ``trace(inverse(products + H) H)``; None if that is unsafe.

    The products are overwritten. ``norms`` are the nominal sizes of all the core's columns.
    """
    if len(products.disjoint):
        return _with_diagonal_block(products, curvature, norms)
    ridges, directions = curvature.on(products.others)
    # H is diag(ridges) - directions diag(flattening) directions'.
    group_ridges = directions.power(2).T @ ridges
    flattening = group_ridges**2 / (group_ridges + curvature.direction_ridges)
    matrix = products.square
    matrix[np.diag_indices_from(matrix)] += ridges
    sizes = _sizes(np.diag(matrix), _nominal(norms, products.others))
    if len(flattening):
        matrix -= directions @ (directions.toarray() * flattening).T
    if (factor := _cholesky(matrix, sizes)) is None:
        return None
    if curvature.is_flat:
        return float(len(sizes))
    inverse = _invert(factor, sizes)
    spent = ridges @ _row_squares(inverse) - flattening @ _row_squares(directions.T @ inverse)
    return float(len(sizes) - spent)


def _with_diagonal_block(products: Products, curvature: Curvature, norms: Floats) -> float | None:
    """Each group's direction becomes a column, so that H is diagonal and keeps that block so."""
    first_ridges, first = curvature.on(products.disjoint)
    other_ridges, other = curvature.on(products.others)
    pivots = products.diagonal + first_ridges
    if (pivots < LEAST_SQUARE * norms[products.disjoint] ** 2).any():
        return None
    first_along = first.toarray() * products.diagonal[:, None] + products.cross @ other
    other_along = (first.T @ products.cross + other.T @ products.square).T
    corner = first.T @ first_along + other.T @ other_along
    matrix = np.block([[products.square, other_along], [other_along.T, corner]])
    ridges = np.append(other_ridges, curvature.direction_ridges)
    matrix[np.diag_indices_from(matrix)] += ridges
    nominal = _nominal(norms, products.others)
    along = first.power(2).T @ norms[products.disjoint] ** 2 + other.power(2).T @ nominal**2
    sizes = _sizes(np.diag(matrix), np.append(nominal, np.sqrt(along)))
    cross = np.hstack([products.cross, first_along]) / np.sqrt(pivots)[:, None]
    if (factor := _cholesky(_less_products(matrix, cross), sizes)) is None:
        return None
    inverse = _invert(factor, sizes)
    first_inverse = (1 + _row_squares(_times_triangle(cross, inverse))) / pivots
    spent = first_ridges @ first_inverse + ridges @ _row_squares(inverse)
    return float(len(pivots) + len(sizes) - spent)


class Independent:
    """As many columns of a block as are clearly independent under these weights of the rows."""

    def __init__(self, block: Block, weights: Floats | None) -> None:
        self.block, norms = block, block.source.norms
        self._products = products = block.products(weights)
        self._first = products.diagonal > LEAST_SQUARE * norms[products.disjoint] ** 2
        self._roots = np.sqrt(products.diagonal[self._first])
        self._cross = products.cross[self._first] / self._roots[:, None]
        self._sizes = _sizes(np.diag(products.square), _nominal(norms, products.others))
        self._order = np.arange(len(self._sizes))
        factor = _cholesky(self._complement(), self._sizes)
        if factor is None:
            factor, self._order = _pivoted_cholesky(self._complement(), self._sizes)
        self._factor = factor  # a row for each of the others, in order, and a column for each kept
        self._kept = self._order[: factor.shape[1]]
        self.columns = np.append(products.disjoint[self._first], products.others[self._kept])

    def inflations(self) -> Floats:
        """The diagonal of the inverse of the products of ``columns``."""
        triangle = np.array(self._factor[: len(self._kept)], order="F")
        inverse = _invert(triangle, self._sizes[self._kept])
        explained = _row_squares(_times_triangle(self._cross[:, self._kept], inverse))
        return np.append((1 + explained) / self._roots**2, _row_squares(inverse))

    def rank(self, columns: Indices) -> int | None:
        """Of some columns of the block, if that is clear. The rows must have no weights."""
        if (null := self._null_space) is None:
            return None
        if null.shape[1] == 0:
            return len(columns)
        labels = np.append(self.block.disjoint, self.block.others)
        outside = null[~np.isin(labels, columns) & (labels != ONES)]
        parts = scipy.linalg.svdvals(outside, check_finite=False) if outside.size else np.zeros(0)
        at_most, at_least = (np.count_nonzero(parts > least) for least in UNCLEAR_PARTS)
        return int(len(columns) - null.shape[1] + at_least) if at_most == at_least else None

    def _complement(self) -> Floats:
        return _less_products(self._products.square.copy(), self._cross)

    @cached_property
    def _null_space(self) -> Floats | None:
        """An orthonormal basis; None unless each dropped column is a combination of the kept."""
        if not self._first.all():
            return None
        count, dropped = len(self._kept), self._order[len(self._kept) :]
        others = np.zeros((len(self._order), len(dropped)))
        if len(dropped) == 0:
            return others
        others[dropped, np.arange(len(dropped))] = 1
        others[self._kept] = -scipy.linalg.solve_triangular(
            self._factor[:count], self._factor[count:].T, trans="T", lower=True, check_finite=False
        )
        unscaled = others / self._sizes[:, None]
        first = -self._cross @ unscaled
        # Squares cannot tell a short direction from none, so the rows themselves are asked.
        lengths = self.block.lengths(np.vstack([first / self._roots[:, None], unscaled]))
        if lengths.max() > RANK_TOLERANCE:
            return None
        return scipy.linalg.qr(np.vstack([first, others]), mode="economic", check_finite=False)[0]


def _nominal(norms: Floats, columns: Indices) -> Floats:
    return np.where(columns == ONES, 1.0, norms[columns])


def _sizes(squares: Floats, nominal: Floats) -> Floats:
    return np.sqrt(np.maximum(squares, LEAST_SQUARE * nominal**2))


def _cholesky(matrix: Floats, sizes: Floats) -> Floats | None:
    """The lower factor of the matrix over its sizes, in place; None if it is ill-conditioned."""
    factor, failed = lapack.dpotrf(_rescale(matrix, sizes), lower=True, overwrite_a=True)
    return factor if not failed and _is_well_conditioned(factor) else None


def _pivoted_cholesky(matrix: Floats, sizes: Floats) -> tuple[Floats, Indices]:
    """The factor's leading columns, as many as are safe, and the order of its rows."""
    scaled = _rescale(matrix, sizes)
    factor, pivots, count, _ = lapack.dpstrf(scaled, tol=MIN_PIVOT, lower=True, overwrite_a=True)
    while not _is_well_conditioned(factor[:count, :count]):
        count //= 2
    return np.tril(factor[:, :count]), pivots - 1


def _rescale(matrix: Floats, sizes: Floats) -> Floats:
    """In place. The matrix is symmetric, so its transpose is itself as LAPACK stores it."""
    matrix /= sizes
    matrix /= sizes[:, None]
    return matrix.T


def _is_well_conditioned(factor: Floats) -> bool:
    return len(factor) == 0 or lapack.dpocon(factor, 1.0, uplo="L")[0] > MIN_EIGENVALUE


def _invert(factor: Floats, sizes: Floats) -> Floats:
    """The upper triangle ``V`` for which ``V V'`` is the inverse of the unscaled matrix."""
    if len(factor) == 0:
        return factor
    inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0].T
    inverse /= sizes[:, None]
    return inverse


def _less_products(matrix: Floats, rows: Floats) -> Floats:
    """``matrix - rows.T @ rows`` in place, in the upper triangle, which LAPACK reads."""
    if rows.size == 0:
        return matrix
    return blas.dsyrk(-1.0, rows.T, 1.0, matrix.T, lower=True, overwrite_c=True).T


def _times_triangle(rows: Floats, upper: Floats) -> Floats:
    return blas.dtrmm(1.0, upper.T, rows.T, lower=True).T if rows.size else rows


def _row_squares(matrix: Floats) -> Floats:
    return np.einsum("ij,ij->i", matrix, matrix)
