"""Unpenalised columns, replaced by an orthonormal basis of their span.

The Newton systems then stay well conditioned however collinear those columns are, and dependent
ones get the coefficients of least norm.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from gstruct._support._arrays import Floats

# Larger blocks stay as they are, and are solved like any other columns.
MAX_ENTRIES = 5e7
MAX_WORK = 2e10


def is_affordable(n_rows: int, n_columns: int) -> bool:
    entries = n_rows * n_columns
    return entries <= MAX_ENTRIES and entries * min(n_rows, n_columns) <= MAX_WORK


@dataclass(frozen=True, eq=False)
class Basis:
    """``columns @ to_columns @ x = vectors @ x``, and ``to_basis`` undoes ``to_columns``."""

    vectors: Floats
    to_columns: Floats
    to_basis: Floats


def orthonormalise(columns: Floats, norms: Floats) -> Basis:
    """``norms`` are the columns' nominal sizes, beside which a direction may be mere rounding."""
    if columns.size == 0:
        return Basis(columns[:, :0], np.zeros((len(norms), 0)), np.zeros((0, len(norms))))
    left, values, right = scipy.linalg.svd(
        columns / norms, full_matrices=False, lapack_driver="gesvd", check_finite=False
    )
    kept = values > 1e-13 * max(values[0], 1)
    right = right[kept] * columns.any(axis=0)
    return Basis(
        vectors=left[:, kept],
        to_columns=right.T / values[kept] / norms[:, None],
        to_basis=right * values[kept, None] * norms,
    )
