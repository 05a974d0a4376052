"""Columns of low precision that vary by rounding alone, which is plain only before conversion."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._findings import warn_of_data
from gstruct.formula._labels import name_of, show_some

# A sum of some tens of terms strays by about this many roundings.
ROUNDINGS = 8
FIRST_ROWS = 8  # which clear nearly every column


def flatten_rounding(data: Any) -> Any:
    """The table or matrix with such columns made constant: a copy, if it has any."""
    if isinstance(data, pd.DataFrame):
        return _flatten_frame(data)
    if not (sp.issparse(data) or type(data) in (np.ndarray, np.memmap)):
        return data
    if data.ndim != 2 or not _is_narrow(data.dtype) or 0 in data.shape:
        return data
    whole = sp.csc_array(data) if sp.issparse(data) else data
    first = _dense(whole[:FIRST_ROWS])
    suspects = np.flatnonzero(_is_steady(first) & first.any(axis=0))
    columns, levels = _find_levels(_dense(whole[:, suspects]), [f"x{j}" for j in suspects])
    if not columns.size:
        return data
    whole = whole.copy()
    whole[:, suspects[columns]] = levels
    return whole


def _flatten_frame(frame: pd.DataFrame) -> pd.DataFrame:
    dtypes = frame.dtypes.tolist()
    for dtype in filter(_is_narrow, set(dtypes)):
        places = np.flatnonzero([each == dtype for each in dtypes])
        precision = getattr(dtype, "numpy_dtype", dtype)
        first = frame.iloc[:FIRST_ROWS, places].to_numpy(precision, na_value=np.nan)
        places = places[_is_steady(first)]
        values = frame.iloc[:, places].to_numpy(precision, na_value=np.nan)
        columns, levels = _find_levels(values, [name_of(frame.columns[j]) for j in places])
        if columns.size:
            frame = frame.copy(deep=False)
            for k, j in enumerate(places[columns]):
                frame.isetitem(j, levels[:, k])
    return frame


def _is_narrow(dtype: Any) -> bool:
    return dtype.kind == "f" and getattr(dtype, "itemsize", 8) < 8


def _is_steady(values: np.ndarray) -> np.ndarray:
    """True too of a column that has only missing values."""
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    with np.errstate(over="ignore", invalid="ignore"):
        return high - low <= ROUNDINGS * np.finfo(values.dtype).eps * np.abs(high)


def _find_levels(values: np.ndarray, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The columns that vary by rounding alone, and what they become. Missing values stay."""
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    columns = np.flatnonzero(_is_steady(values) & (low < high) & np.isfinite(high))
    if columns.size:
        warn_of_data(
            f"Taken as constant, since {values.dtype} cannot tell their values apart from "
            f"rounding: {show_some(names[j] for j in columns.tolist())}. If the last digits are "
            "real, compute them in float64."
        )
    return columns, np.where(np.isnan(values[:, columns]), np.nan, high[columns])


def _dense(matrix: Any) -> np.ndarray:
    return matrix.toarray() if sp.issparse(matrix) else matrix
