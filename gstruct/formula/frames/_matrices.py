"""A matrix without column names, as float64, copied only if it has to be."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Matrix
from gstruct.formula.frames._columns import as_numbers, as_variable, plain_column


def as_matrix(X: Any, what: str) -> Matrix:
    """A contiguous array or a CSR or CSC array. A vector is one column."""
    if sp.issparse(X):
        return _as_sparse(X, what)
    if isinstance(X, np.ma.MaskedArray) or hasattr(X, "to_pandas"):
        X = as_variable(X, what)
    try:
        array = np.asarray(X)
    except ValueError as error:
        raise ValueError(f"{what} must have the same number of values in each row.") from error
    if array.ndim == 0:
        raise TypeError(f"{what} must be a matrix or a DataFrame; got {type(X).__name__}.")
    if array.ndim > 2:
        raise ValueError(f"{what} must have two dimensions; got shape {array.shape}.")
    if array.ndim == 1:
        array = array[:, np.newaxis]
    if array.dtype.kind not in "fiub" and array.size:
        columns = (plain_column(pd.Series(column)) for column in array.T)
        floats = [as_numbers(column, f"Column {j} of {what}") for j, column in enumerate(columns)]
        return np.column_stack(floats)
    array = array.astype(np.float64, copy=False)
    return array if array.flags.forc and array.flags.aligned else np.array(array, order="F")


def _as_sparse(X: Any, what: str) -> Matrix:
    if X.dtype.kind not in "fiub":
        raise ValueError(f"{what} must hold real numbers, but its dtype is {X.dtype}.")
    if X.ndim != 2:
        raise ValueError(f"{what} must have two dimensions; got shape {X.shape}.")
    packed = (sp.csr_array if X.format == "csr" else sp.csc_array)(X).astype(np.float64, copy=False)
    if not packed.has_canonical_format:
        packed = packed.copy()
        packed.sum_duplicates()
    return packed


def is_sparse_frame(X: Any) -> bool:
    """Whether X is a DataFrame of sparse columns that leave out their zeros."""
    if not isinstance(X, pd.DataFrame) or X.shape[1] == 0:
        return False
    return all(
        isinstance(dtype, pd.SparseDtype) and dtype.kind in "fiub" and dtype.fill_value == 0
        for dtype in X.dtypes
    )
