"""What each method is expected to cost, in seconds of an ordinary two-core machine.

Only their ratios matter. Work is counted and never timed, so a fit takes the same route each time.
"""

import math

import numpy as np

from gstruct._cython.sparse_network import price_sweep
from gstruct._support._arrays import Floats, Indices
from gstruct._support._memory import fits_in_memory
from gstruct.solvers.sparse_network._pairs import Pairs

DENSE_FLOP = 1.6e-11
SPARSE_FLOP = 4e-9
FIXED = 4e-3  # of the Python around one part's sweeps, or around one sparse factor

TYPICAL_SWEEPS = 7


def price_dense(n_nodes: int) -> float:
    return _with_memory(4e-9 * n_nodes**3 + 1.5e-6 * n_nodes**2, 340 * n_nodes**2)


def price_sweeps(degrees: Indices) -> float:
    n_nodes = len(degrees)
    cost = FIXED + TYPICAL_SWEEPS * _price_sweep(degrees) + price_certificate(n_nodes)
    return _with_memory(cost, 3 * 8 * n_nodes**2)


def price_rival(degrees: Indices) -> float:
    """Of the cheaper method that uses dense matrices."""
    return min(price_sweeps(degrees), price_dense(len(degrees)))


def inverse_pays(degrees: Indices) -> bool:
    """Whether a start's dense inverse costs less than the two sweeps that it tends to save."""
    return DENSE_FLOP * len(degrees) ** 3 < 2 * _price_sweep(degrees)


def _price_sweep(degrees: Indices) -> float:
    return price_sweep(len(degrees), degrees.sum(), np.square(degrees, dtype=float).sum())


def price_certificate(n_nodes: int) -> float:
    """That of the sweeps: two dense factors."""
    return DENSE_FLOP * n_nodes**3 + 2e-8 * n_nodes**2


def price_factors(counts: Indices) -> Floats:
    """Of a factor and its inverse, for each number of sparse columns, given the columns' sizes."""
    sparse = np.concatenate([[0], np.cumsum(SPARSE_FLOP * (counts + 10.0) ** 2)])
    n_dense = np.arange(len(counts), -1, -1.0)
    return FIXED + 1e-6 * len(counts) + sparse + DENSE_FLOP * n_dense**3 + 1e-8 * n_dense**2


def price_search(n_nodes: int, n_entries: int) -> float:
    """Of one pass over the inverse, given the size of the factor's sparse columns."""
    return FIXED + 4e-9 * n_nodes**2 + 2e-10 * n_nodes * n_entries


def count_steps(excesses: Pairs, n_nodes: int) -> float:
    """Of the quasi-Newton method, given the correlations that the penalty leaves.

    It slows as nodes move together, which their totals show.
    """
    return 6 + 12 * float(np.sqrt(np.mean(excesses.totals(n_nodes) ** 2)))


def price_direction(degrees: Indices) -> float:
    return float(6e-9 * np.square(degrees + 1.0).sum() + 4e-7 * degrees.sum())


def price_descent(n_steps: float, degrees: Indices) -> float:
    """Of the quasi-Newton method, if the factor has no fill at all."""
    step = price_factors(degrees // 2).min() + price_direction(degrees)
    return float(n_steps * step + 2 * price_search(len(degrees), int(degrees.sum()) // 2))


def factor_bytes(n_entries: int, n_dense: int) -> int:
    return 100 * n_entries + 8 * n_dense**2


def _with_memory(cost: float, n_bytes: int) -> float:
    """Gigabytes are worth some waiting, since the user has other uses for them."""
    return cost * (1 + n_bytes / 1e9) if fits_in_memory(n_bytes) else math.inf
