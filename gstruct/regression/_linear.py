"""Linear predictors that read only the columns in use, a block of rows at a time."""

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix

BLOCK_ENTRIES = 2**18  # a copy that stays in the cache


def used_columns(coef: sp.csr_array) -> tuple[Indices, Floats]:
    """The columns that are non-zero in some row of ``coef``, and their values, one row each."""
    columns, places = np.unique(coef.indices, return_inverse=True)
    values = np.zeros((len(columns), coef.shape[0]))
    values[places, np.repeat(np.arange(coef.shape[0]), np.diff(coef.indptr))] = coef.data
    return columns.astype(np.intp), values


def linear_predictor(
    X: Matrix,
    coef: sp.csr_array,
    intercepts: Floats,
    offset: Floats | None,
    rows: Indices | None = None,
) -> Floats:
    """One row for each of ``rows`` (all by default), and one column for each row of ``coef``."""
    columns, values = used_columns(coef)
    rows = np.arange(X.shape[0]) if rows is None else rows
    if sp.issparse(X):
        eta = (X[:, columns][rows] if X.format == "csc" else X[rows][:, columns]) @ values
    else:
        eta = np.empty((len(rows), coef.shape[0]))
        step = max(BLOCK_ENTRIES // max(len(columns), 1), 1)
        for start in range(0, len(rows), step):
            eta[start : start + step] = _gather(X, rows[start : start + step], columns) @ values
    eta += intercepts
    if offset is not None:
        eta += offset[rows, None]
    return eta


def predict_incomplete_rows(
    X: Matrix, coef: sp.csr_array, intercepts: Floats, offset: Floats | None
) -> Floats:
    """As `linear_predictor`, but a NaN in X spoils only the fits that use its column."""
    with np.errstate(invalid="ignore"):
        eta = linear_predictor(X, coef, intercepts, offset)
    rows = np.flatnonzero(np.isnan(eta[:, 0]))
    if rows.size and coef.shape[0] > 1:
        columns, values = used_columns(coef)
        block = X[rows][:, columns].toarray() if sp.issparse(X) else _gather(X, rows, columns)
        gaps = ~np.isfinite(block)
        mended = np.where(gaps, 0.0, block) @ values + intercepts
        mended[gaps @ np.abs(values) > 0] = np.nan
        eta[rows] = mended if offset is None else mended + offset[rows, None]
    return eta


def _gather(X: Floats, rows: Indices, columns: Indices) -> Floats:
    """Read in the order of memory, which is several times faster than across it."""
    return X.T[np.ix_(columns, rows)].T if X.flags.f_contiguous else X[np.ix_(rows, columns)]
