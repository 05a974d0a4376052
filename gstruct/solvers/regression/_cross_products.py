"""The Gram route: tall least-squares data, replaced by a square factor of its cross-products."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from gstruct._support._arrays import Floats, Matrix
from gstruct._support._parallel import checkpoint
from gstruct._support._threads import THREADED_SIZE, single_threaded_blas
from gstruct.solvers.regression._observations import (
    Observations,
    check_magnitudes,
    column_moments,
    drop_rounding,
    storage_of,
)

# The products cost n p^2 once, which pays while they are much smaller than the data.
MAX_COLUMNS = 1000
MIN_ROWS_PER_COLUMN = 2
# A whole path lets most columns in, and would form their products anyway.
MAX_COLUMNS_ON_PATH = 3000
MIN_ROWS_PER_COLUMN_ON_PATH = 4
# Sparse data takes this route only while its cross-products cost about a second.
MAX_SPARSE_WORK = 2e10
PAIR_COST = 200  # of two entries in a sparse row, over two in a dense one
# Rounding in the products changes an objective by about 1e-16 over their least eigenvalue.
MIN_EIGENVALUE = 1e-7
# Centring afterwards is safe while a mean makes up no more of a sum of squares than this.
MAX_MEAN_SHARE = 0.97
BLOCK_ENTRIES = 1 << 17  # a centred copy that stays in the cache
UNCOPIED_BLOCK_ENTRIES = 1 << 24  # large for BLAS, and small enough to hear Ctrl-C


def is_tall(X: Matrix, for_path: bool = False) -> bool:
    n, p = X.shape
    if 0 < p <= MAX_COLUMNS and n > MIN_ROWS_PER_COLUMN * p:
        return not sp.issparse(X) or min(n * p * p, _sparse_work(X)) <= MAX_SPARSE_WORK
    has_room = MAX_COLUMNS < p <= MAX_COLUMNS_ON_PATH and n > MIN_ROWS_PER_COLUMN_ON_PATH * p
    return for_path and has_room and not sp.issparse(X)


def _sparse_work(X: Matrix) -> float:
    row_lengths = np.bincount(sp.csc_array(X).indices).astype(float)
    return float(PAIR_COST * np.square(row_lengths).sum())


@dataclass(frozen=True, eq=False)
class RowSummary:
    """All that least squares needs of the rows of ``[X, response]``.

    ``factor.T @ factor`` is their weighted sum of products about ``means``.
    """

    factor: Floats
    means: Floats
    weight: float

    def observe(self, intercept: bool) -> Observations:
        rows = self.factor / np.sqrt(self.weight)
        spreads = drop_rounding(np.linalg.norm(rows, axis=0), self.means)
        rows[:, spreads == 0] = 0
        if not intercept:
            rows = np.vstack([rows, self.means])
        return Observations(
            storage=storage_of(np.asfortranarray(rows[:, :-1])),
            roots=np.ones(len(rows)),
            centres=np.zeros(len(spreads) - 1),
            means=self.means[:-1],
            spreads=spreads[:-1],
            response=rows[:, -1].copy(),
            response_mean=self.means[-1],
        )

    def without(self, X: Matrix, response: Floats, weights: Floats) -> "RowSummary | None":
        """The summary less some of its rows, or None where subtracting would lose digits."""
        products, means, weight = sum_products(X, response, weights)
        rest = self.weight - weight
        if not 0 < weight < 0.9 * self.weight:
            return None
        whole = self.factor.T @ self.factor
        shift = self.means - means
        products = whole - products - np.outer(shift, shift) * (self.weight * weight / rest)
        # The two means are rounded, and their difference is squared into the products.
        sizes = np.diag(whole) + self.weight * np.abs(shift * self.means)
        factor = safe_cholesky(products, np.sqrt(sizes))
        return (
            None if factor is None else RowSummary(factor, self.means + shift * weight / rest, rest)
        )


def summarise_if_quick(X: Matrix, response: Floats, weights: Floats) -> RowSummary | None:
    """None if it would take a QR factorisation that costs more than solving on the rows."""
    if not sp.issparse(X) and X.shape[1] <= MAX_COLUMNS:
        return summarise(X, response, weights)
    products, means, weight = sum_products(X, response, weights)
    factor = safe_cholesky(products, np.sqrt(np.abs(np.diag(products))))
    return None if factor is None else RowSummary(factor, means, weight)


def summarise(X: Matrix, response: Floats, weights: Floats) -> RowSummary:
    """By Cholesky where the products keep enough digits, and otherwise by the slower QR."""
    products, means, weight = sum_products(X, response, weights)
    factor = safe_cholesky(products, np.sqrt(np.abs(np.diag(products))))
    if factor is None:
        factor = np.zeros_like(products, order="F")
        for block in _centred_blocks(X, response, weights, means):
            factor = lapack.dtpqrt(0, min(len(factor), 32), factor, block, overwrite_a=True)[0]
    return RowSummary(factor, means, weight)


def sum_products(X: Matrix, response: Floats, weights: Floats) -> tuple[Floats, Floats, float]:
    """The weighted products about the means, the means, and the total weight."""
    weight = float(weights.sum())
    if weight == 0:
        return np.zeros((X.shape[1] + 1,) * 2), np.zeros(X.shape[1] + 1), weight
    if not sp.issparse(X) and (weights == 1).all():
        found = _sum_products_in_place(X, response)
        if found is not None:
            return *found, weight
    shares = weights / weight
    means = np.append(column_moments(X, shares)[0], column_moments(response[:, None], shares)[0])
    if sp.issparse(X) and _sparse_work(X) < X.shape[0] * X.shape[1] ** 2:
        return _sum_sparse_products(X, response - means[-1], weights, means[:-1]), means, weight
    products = np.zeros((len(means),) * 2)
    for block in _centred_blocks(X, response, weights, means):
        products += block.T @ block
    return products, means, weight


def _sum_products_in_place(X: Floats, response: Floats) -> tuple[Floats, Floats] | None:
    """Centre after multiplying, which needs no copy; None if a mean is large beside its spread."""
    n, p = X.shape
    sample = X[:: max(n // 64, 1)]
    if not (np.abs(sample.mean(axis=0)) <= np.ptp(sample, axis=0)).all():
        return None
    (response_mean,), _ = column_moments(response[:, None], np.full(n, 1 / n))
    sides = np.stack([np.ones(n), response - response_mean])
    squares, borders = np.zeros((p, p)), np.zeros((2, p))
    height = max(UNCOPIED_BLOCK_ENTRIES // max(p, 1), 1)
    with np.errstate(over="ignore", invalid="ignore"):
        for first in range(0, n, height):
            checkpoint()
            block = X[first : first + height]
            squares += block.T @ block
            borders += [side[first : first + height] @ block for side in sides]
    means = borders[0] / n
    check_magnitudes(np.maximum(np.sqrt(np.diag(squares) / n), np.abs(sample).max(axis=0)))
    if (n * means**2 > MAX_MEAN_SHARE * np.diag(squares)).any():
        return None
    products = np.empty((p + 1, p + 1))
    products[:p, :p] = squares - n * np.outer(means, means)
    products[p, :p] = products[:p, p] = borders[1] - means * sides[1].sum()
    products[p, p] = sides[1] @ sides[1]
    return products, np.append(means, response_mean)


def _sum_sparse_products(X: Matrix, deviations: Floats, weights: Floats, means: Floats) -> Floats:
    """Centre after multiplying. Only a column that is nearly full may need it done before."""
    weight = weights.sum()
    origin = np.where(weight * means**2 > MAX_MEAN_SHARE * (weights @ X.power(2)), means, 0)
    if origin.any():
        X = X - sp.csc_array(np.ones((len(weights), 1))) @ sp.csc_array(origin[None])
    weighted = sp.diags_array(weights) @ sp.csr_array(X)
    sums, border = weights @ X, deviations @ weighted
    products = np.empty((len(means) + 1,) * 2)
    products[:-1, :-1] = (X.T @ weighted).toarray() - np.outer(sums, sums / weight)
    products[-1, :-1] = products[:-1, -1] = border - sums * np.average(deviations, weights=weights)
    products[-1, -1] = np.sum(weights * deviations**2)
    return products


def _centred_blocks(
    X: Matrix, response: Floats, weights: Floats, means: Floats
) -> Iterator[Floats]:
    """Blocks of weighted, centred rows of ``[X, response]``, in one reused buffer."""
    n, p = X.shape
    height = max(BLOCK_ENTRIES // (p + 1), p + 1)
    rows = X.tocsr() if sp.issparse(X) else X
    buffer = np.empty((min(height, n), p + 1))
    for first in range(0, n, height):
        checkpoint()
        span = slice(first, first + height)
        block = buffer[: len(response[span])]
        np.subtract(rows[span].toarray() if sp.issparse(X) else X[span], means[:p], block[:, :p])
        block[:, p] = response[span] - means[p]
        if (weights[span] != 1).any():
            block *= np.sqrt(weights[span])[:, None]
        yield block


def safe_cholesky(products: Floats, sizes: Floats) -> Floats | None:
    """The factor, or None unless the products are well conditioned when scaled by ``sizes``."""
    varying = np.ix_(sizes > 0, sizes > 0)
    sizes = sizes[sizes > 0]
    factor = np.zeros_like(products)
    if len(sizes) == 0:
        return factor
    # NumPy's threads are still spinning after the products, and would hold up SciPy's.
    with single_threaded_blas(len(sizes) < THREADED_SIZE):
        upper, failed = lapack.dpotrf(products[varying] / np.outer(sizes, sizes))
    if failed or not lapack.dpocon(upper, 1.0)[0] > MIN_EIGENVALUE:
        return None
    factor[varying] = upper * sizes
    return factor
