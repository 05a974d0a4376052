"""The rows a regression is solved on, with the columns' weighted means and spreads."""

import functools
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gstruct._cython.common import Team
from gstruct._cython.regression import DenseStorage, SparseStorage, Storage
from gstruct._support._arrays import Floats, Matrix
from gstruct._support._threads import blas_threads, map_like_blas, single_threaded_blas

# A column whose spread is this small beside its mean varies by rounding alone.
CONSTANT_SPREAD = 4 * np.finfo(float).eps
# Squares of numbers outside this range overflow or vanish.
SAFE_MAGNITUDES = (1e-100, 1e100)
# A slab must outweigh starting a thread, and a few threads draw all the memory's speed.
SLAB_ENTRIES = 1 << 22
MAX_SLABS = 4
# Long enough for helpers to stay awake between the products of one Newton step.
POLLING_SECONDS = 3e-3
THREADED_ENTRIES = 300_000  # with fewer in X, BLAS threads cost more than they save


@dataclass(frozen=True, eq=False)
class Observations:
    """``roots * (storage - centres)`` has the cross-products of the weighted data.

    The weights sum to one. The data is centred if the model has an intercept.
    """

    storage: Storage
    roots: Floats
    centres: Floats
    means: Floats
    spreads: Floats
    # For the least-squares losses: the response less the offset, treated like the columns.
    response: Floats
    response_mean: float


def as_solver_matrix(X: Matrix) -> Matrix:
    """X in a layout that the core reads in place; it is copied only if it has another."""
    if sp.issparse(X):
        X = sp.csc_array(X, dtype=np.float64)
        if not X.has_canonical_format:
            X = X.copy()
            X.sum_duplicates()
        return X
    X = np.asarray(X, dtype=np.float64)
    in_place = X.flags.aligned and (X.flags.c_contiguous or X.flags.f_contiguous)
    return X if in_place else np.array(X, order="C")


def storage_of(X: Matrix) -> Storage:
    return SparseStorage(X) if sp.issparse(X) else DenseStorage(X)


@contextmanager
def threads_for(storage: Storage) -> Iterator[None]:
    """Sparse products take over BLAS's cores, which only slow down their short vector work."""
    if not isinstance(storage, SparseStorage):
        with single_threaded_blas(storage.n_stored < THREADED_ENTRIES):
            yield
        return
    storage.team = Team(min(blas_threads(), storage.useful_threads()), polling=POLLING_SECONDS)
    with single_threaded_blas(), storage.team:
        yield


def observe(X: Matrix, response: Floats, weights: Floats, intercept: bool) -> Observations:
    """The rows as they are."""
    shares = weights / weights.sum()
    roots = np.sqrt(shares)
    (response_mean,), (response_spread,) = column_moments(response[:, None].copy(), shares)
    if intercept:
        response = response - response_mean if response_spread > 0 else np.zeros_like(response)
    # The null model's gradient is usually a multiple of this, so its pass is made here too.
    weighted = shares * response
    means, spreads, product = _survey(X, shares, weighted)
    storage = storage_of(X)
    storage.remember(weighted, product)
    return Observations(
        storage=storage,
        roots=roots,
        centres=means if intercept else np.zeros_like(means),
        means=means,
        spreads=spreads,
        response=roots * response,
        response_mean=response_mean,
    )


def column_moments(X: Matrix, shares: Floats) -> tuple[Floats, Floats]:
    """Means and standard deviations."""
    return _survey(X, shares, shares)[:2]


def _survey(X: Matrix, shares: Floats, vector: Floats) -> tuple[Floats, Floats, Floats]:
    """The moments, summed about one of the rows so that no digits cancel, and ``vector @ X``."""
    heaviest = int(shares.argmax())
    origin = X[[heaviest], :].toarray()[0] if sp.issparse(X) else np.array(X[heaviest])
    shift, square, product = _sum_slabs(X, shares, origin, vector)
    check_magnitudes(np.maximum(np.abs(shift), np.sqrt(square)))
    means = origin + shift
    return means, drop_rounding(np.sqrt(np.maximum(square - shift**2, 0)), means), product.copy()


def _sum_slabs(X: Matrix, shares: Floats, origin: Floats, vector: Floats) -> Floats:
    """A large array is cut into slabs, since one core cannot draw all the memory's speed."""
    if sp.issparse(X) or X.size <= 2 * SLAB_ENTRIES:
        return storage_of(X).survey(shares, origin, vector)
    by_column = X.flags.f_contiguous
    length = X.shape[by_column]
    cuts = np.linspace(0, length, min(-(-X.size // SLAB_ENTRIES), MAX_SLABS, length) + 1, dtype=int)

    def survey(span: slice) -> Floats:
        if by_column:
            return storage_of(X[:, span]).survey(shares, origin[span], vector)
        return storage_of(X[span]).survey(shares[span], origin, vector[span])

    parts = map_like_blas(survey, [slice(*ends) for ends in itertools.pairwise(cuts)])
    return np.hstack(list(parts)) if by_column else functools.reduce(np.add, parts)


def drop_rounding(spreads: Floats, means: Floats) -> Floats:
    return np.where(spreads > CONSTANT_SPREAD * np.abs(means), spreads, 0.0)


def check_magnitudes(magnitudes: Floats) -> None:
    smallest, largest = SAFE_MAGNITUDES
    unsafe = ~(magnitudes < largest) | ((magnitudes > 0) & (magnitudes < smallest))
    if unsafe.any():
        raise ValueError(
            f"The response or a predictor (column {unsafe.argmax()} of its matrix) varies on a "
            f"scale outside {smallest:g} to {largest:g}, where squares cannot be computed. "
            "Change its units."
        )
