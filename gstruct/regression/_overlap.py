"""Overlapping groups: each group has its own latent part of a shared column's coefficient."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices
from gstruct.solvers.regression._problem import LinearConstraints, PathSolution


def sum_parts(solution: PathSolution, columns: Indices, n_columns: int) -> PathSolution:
    """The solution with a coefficient per column, and its parts kept as ``latent``."""
    coef = solution.coef @ _adder(columns, n_columns).T
    coef.eliminate_zeros()
    coef.sort_indices()
    return replace(solution, coef=coef, latent=solution.coef)


def largest_parts(sizes: Floats, columns: Indices) -> Indices:
    """For each column, the position of its largest part; the first of them in a tie."""
    order = np.lexsort((-sizes, columns))
    return order[np.unique(columns[order], return_index=True)[1]]


def constrain_sums(limits: LinearConstraints, columns: Indices) -> LinearConstraints:
    """The same constraints on the latent parts, with a last row for each bounded sum.

    Parts of opposite signs only add to the penalty, so a bound of zero can go to each part.
    """
    adder, summed = _adder(columns, len(limits.lower)), _bounded_sums(limits, columns)
    is_free = np.isin(columns, summed)
    return LinearConstraints(
        rows=sp.vstack([sp.csr_array(limits.rows) @ adder, adder[summed]], format="csr"),
        row_lower=np.append(limits.row_lower, limits.lower[summed]),
        row_upper=np.append(limits.row_upper, limits.upper[summed]),
        lower=np.where(is_free, -np.inf, limits.lower[columns]),
        upper=np.where(is_free, np.inf, limits.upper[columns]),
    )


def bound_multipliers(
    limits: LinearConstraints, columns: Indices, of_parts: Floats, of_rows: Floats
) -> Floats:
    """Per column, from the multipliers of the problem that `constrain_sums` made."""
    multipliers = of_parts[largest_parts(np.abs(of_parts), columns)]
    multipliers[_bounded_sums(limits, columns)] = of_rows[len(limits.row_lower) :]
    return multipliers


def _bounded_sums(limits: LinearConstraints, columns: Indices) -> Indices:
    """The shared columns that have a bound other than zero."""
    ends = np.array([limits.lower, limits.upper])
    return np.flatnonzero(
        (np.isfinite(ends) & (ends != 0)).any(axis=0) & (np.bincount(columns) > 1)
    )


def _adder(columns: Indices, n_columns: int) -> sp.csr_array:
    count = len(columns)
    return sp.csr_array((np.ones(count), (columns, np.arange(count))), shape=(n_columns, count))
