"""Linear predictors that read only the columns in use, a block of rows at a time."""

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct.formula.design._prediction import GappedMatrix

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
    """One row for each of ``rows`` (all by default), and one column for each row of ``coef``.

    Intercepts for several responses give it a last axis for those.
    """
    if intercepts.ndim == 2:
        eta = linear_predictor(X, _by_response(coef, intercepts), intercepts.ravel(), offset, rows)
        return eta.reshape(len(eta), *intercepts.shape)
    columns, values = used_columns(coef)
    if sp.issparse(X):
        eta = _gather_sparse(X, rows, columns) @ values
    else:
        rows = np.arange(X.shape[0]) if rows is None else rows
        eta = np.empty((len(rows), coef.shape[0]))
        step = max(BLOCK_ENTRIES // max(len(columns), 1), 1)
        for start in range(0, len(rows), step):
            eta[start : start + step] = _gather(X, rows[start : start + step], columns) @ values
    eta += intercepts
    if offset is not None:
        eta += (offset if rows is None else offset[rows])[:, None]
    return eta


def predict_incomplete_rows(
    X: Matrix | GappedMatrix, coef: sp.csr_array, intercepts: Floats, offset: Floats | None
) -> Floats:
    """As `linear_predictor`, but what is unknown in X spoils only the fits that use its column."""
    if intercepts.ndim == 2:
        eta = predict_incomplete_rows(X, _by_response(coef, intercepts), intercepts.ravel(), offset)
        return eta.reshape(len(eta), *intercepts.shape)
    X, gaps = (X.values, X.gaps) if isinstance(X, GappedMatrix) else (X, [])
    with np.errstate(invalid="ignore"):
        eta = linear_predictor(X, coef, intercepts, offset)
    rows = np.flatnonzero(np.isnan(eta[:, 0]))
    if rows.size and coef.shape[0] > 1:
        mended = _multiply_known(X, rows, coef) + intercepts
        eta[rows] = mended if offset is None else mended + offset[rows, None]
    for rows, span in gaps:
        eta[np.ix_(rows, abs(coef[:, span]).sum(axis=1) > 0)] = np.nan
    return eta


def _by_response(coef: sp.csr_array, intercepts: Floats) -> sp.csr_array:
    """With a row for each lambda and response, and a column for each of X."""
    entries, width = coef.tocoo(), intercepts.shape[1]
    columns, responses = np.divmod(entries.col, width)
    shape = intercepts.size, coef.shape[1] // width
    return sp.csr_array((entries.data, (entries.row * width + responses, columns)), shape=shape)


def _multiply_known(X: Matrix, rows: Indices, coef: sp.csr_array) -> Floats:
    columns, values = used_columns(coef)
    if sp.issparse(X):
        known = _gather_sparse(X, rows, columns)
        unknown = known.copy()
        unknown.data = ~np.isfinite(known.data)
        known.data[unknown.data] = 0.0
    else:
        known = _gather(X, rows, columns)
        unknown = ~np.isfinite(known)
        known[unknown] = 0.0
    product = known @ values
    product[unknown @ np.abs(values) > 0] = np.nan
    return product


def _gather_sparse(X: Matrix, rows: Indices | None, columns: Indices) -> Matrix:
    if rows is None:
        return X[:, columns]
    return X[:, columns][rows] if X.format == "csc" else X[rows][:, columns]


def _gather(X: Floats, rows: Indices, columns: Indices) -> Floats:
    """Read in the order of memory, which is several times faster than across it."""
    return X.T[np.ix_(columns, rows)].T if X.flags.f_contiguous else X[np.ix_(rows, columns)]
