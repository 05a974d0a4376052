"""One column of any dtype, brought to a few plain ones."""

import re
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats
from gstruct.formula._labels import show

_NUMBER_KINDS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
# Digits among the signs, separators and units that spreadsheets put around them.
_NUMBER_TEXT = re.compile(
    r"[\s'(<>=~$€£¥+\u2212-]*[.,]?\d[\d\s.,']*([eE][+-]?\d+)?[\s%$€£¥)*-]*",
)
_DATE_TEXT = re.compile(
    r"\s*(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/. ])(\d\d?|[A-Za-z]{3,9})\3(\d\d|\d{4}))([ T].*)?"
)

# A variable has one row per observation: a Series, or a DataFrame when it is a matrix.
Variable: TypeAlias = pd.Series | pd.DataFrame


def as_variable(values: Any, what: str) -> Variable:
    """Any vector or matrix as a pandas object. Masked entries become missing."""
    if isinstance(values, pd.Series):
        return plain_column(values)
    if isinstance(values, pd.DataFrame):
        return values
    if hasattr(values, "to_pandas"):
        return as_variable(from_foreign(values), what)
    if isinstance(values, np.ma.MaskedArray):
        numeric = values.dtype.kind in "fiu"
        values = np.where(values.mask, np.nan, values.data.astype(float if numeric else object))
    if isinstance(values, list | tuple | range) and not (values and _is_row(values[0])):
        return plain_column(pd.Series(values))
    if isinstance(values, pd.Index | pd.api.extensions.ExtensionArray):
        return plain_column(pd.Series(values))
    if sp.issparse(values):
        raise TypeError(f"{what} cannot be sparse. Only X can, given as (X, y).")
    array = np.asarray(values)
    if array.ndim not in (1, 2):
        got = f"{array.ndim} dimensions" if array.ndim else f"a single {type(values).__name__}"
        raise ValueError(f"{what} must have one value per row; got {got}.")
    return plain_column(pd.Series(array)) if array.ndim == 1 else pd.DataFrame(array)


def _is_row(item: Any) -> bool:
    return isinstance(item, list | np.ndarray)


def as_column(values: Any, what: str) -> pd.Series:
    variable = as_variable(values, what)
    if isinstance(variable, pd.Series):
        return variable
    if variable.shape[1] != 1:
        raise ValueError(f"{what} must be a single column; got {variable.shape[1]} columns.")
    return plain_column(variable.iloc[:, 0])


def from_foreign(table: Any) -> Any:
    """A polars or Arrow table or column in pandas, with unordered levels sorted."""

    def sort_levels(column: pd.Series) -> pd.Series:
        return column.cat.reorder_categories(column.cat.categories.sort_values())

    def is_unordered(dtype: Any) -> bool:
        return isinstance(dtype, pd.CategoricalDtype) and not dtype.ordered

    try:
        converted = table.to_pandas()
    except ImportError:  # polars converts through pyarrow
        if hasattr(table, "to_dict"):
            return pd.DataFrame(table.to_dict(as_series=False))
        return pd.Series(table.to_list(), name=table.name)
    if isinstance(converted, pd.Series):
        return sort_levels(converted) if is_unordered(converted.dtype) else converted
    for label, dtype in converted.dtypes.items():
        if is_unordered(dtype):
            converted[label] = sort_levels(converted[label])
    return converted


def plain_column(column: pd.Series) -> pd.Series:
    """The column as float64, int64, bool, category, a time or objects, however it is stored."""
    dtype = column.dtype
    if dtype in (np.float64, np.int64, np.bool_) or isinstance(dtype, pd.CategoricalDtype):
        return column
    if dtype.kind in "Mmc" or isinstance(dtype, pd.PeriodDtype):
        return column
    if dtype.kind in "fiu":
        kind = "floating" if dtype.kind == "f" else "integer"
    else:
        column = recast(column, object)
        kind = _infer_kind(column)
    if kind == "boolean" and not column.hasnans:
        return recast(column, bool)
    if kind not in _NUMBER_KINDS:
        return column
    if kind == "integer" and not column.hasnans and _fits_int64(column):
        return recast(column, np.int64)
    floats = column.to_numpy(dtype=np.float64, na_value=np.nan)
    return pd.Series(floats, index=column.index, name=column.name)


def _infer_kind(objects: pd.Series) -> str:
    """One piece of text rules out numbers and booleans, which spares a pass over a factor."""
    if len(objects) and isinstance(objects.iloc[0], str):
        return "string"
    return pd.api.types.infer_dtype(objects.dropna())


def recast(values: Any, kind: type) -> Any:
    """Given a bare type, pandas' ``astype`` briefly silences the warnings of every thread."""
    return values.astype(np.dtype(kind))


def _fits_int64(column: pd.Series) -> bool:
    return len(column) == 0 or -(2**63) <= int(column.min()) <= int(column.max()) < 2**63


def missing_rows(variable: Variable) -> Flags:
    missing: Any = np.asarray(
        pd.isna(variable.array if variable.ndim == 1 else variable.to_numpy())
    )
    return missing if missing.ndim == 1 else missing.any(axis=1)


def is_numeric(variable: Variable) -> bool:
    return variable.ndim == 2 or variable.dtype.kind in "fiu"


def is_boolean(column: pd.Series) -> bool:
    return column.dtype.kind == "b" or (column.dtype == object and _infer_kind(column) == "boolean")


def as_numbers(variable: Variable, what: str) -> Floats:
    """The values as floats, NaN where missing, or an error that shows one that is no number."""
    if isinstance(variable, pd.DataFrame):
        if all(dtype.kind in "fiub" for dtype in set(variable.dtypes)):
            return frame_to_floats(variable)
        columns = [plain_column(column) for _, column in variable.items()]
        return np.column_stack([as_numbers(column, what) for column in columns])
    if isinstance(variable.dtype, pd.CategoricalDtype):
        variable = plain_column(recast(variable, object))
    if variable.dtype.kind in "fiu" or is_boolean(variable):
        return variable.to_numpy(dtype=np.float64, na_value=np.nan)
    present = variable.dropna()
    if present.empty:
        return np.full(len(variable), np.nan)
    raise ValueError(f"{what} must hold real numbers, but has {show(least_numeric(present))}.")


def frame_to_floats(frame: pd.DataFrame) -> Floats:
    if all(isinstance(dtype, np.dtype) for dtype in set(frame.dtypes)):
        return frame.to_numpy(dtype=np.float64)
    return frame.to_numpy(dtype=np.float64, na_value=np.nan)


def least_numeric(values: Any) -> Any:
    """The value most likely to have stopped a column from being read as numbers."""
    texts = [value for value in pd.unique(np.asarray(values)) if isinstance(value, str)]
    for text in texts:
        try:
            float(text)
        except ValueError:
            return text
    padded = (text for text in texts if text != text.strip())
    return next(padded, texts[0] if texts else next(iter(values)))


def check_separator(frame: pd.DataFrame) -> None:
    """Refuse a file that was read as one column. Call it only where that cannot be meant."""
    if frame.shape[1] != 1 or frame.empty:
        return
    header, label = str(frame.columns[0]), frame.index[0]
    # pandas splits the rows at their decimal commas, and makes an index of all but the last piece.
    pieces = [str(piece) for piece in (label if isinstance(label, tuple) else [label])]
    for mark in ";\t|, ":
        in_index = mark in ";\t|" and any(mark in piece for piece in pieces)
        in_cell = str(frame.iloc[0, 0]).count(mark) >= header.count(mark)
        if mark in header and (in_index or (in_cell and frame.dtypes.iloc[0].kind == "O")):
            options = 'sep=r"\\s+"' if mark == " " else f"sep={mark!r}"
            options += ", decimal=','" if in_index else ""
            raise ValueError(
                f"The data has only one column, {show(header)}, as if a file was read with the "
                f"wrong separator. Read it with pd.read_csv(path, {options})."
            ) from None


def looks_like_number(value: Any) -> bool:
    if isinstance(value, str):
        return len(value) < 40 and _NUMBER_TEXT.fullmatch(value) is not None
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def looks_like_date(value: Any) -> bool:
    if isinstance(value, str):
        return _DATE_TEXT.fullmatch(value) is not None
    return hasattr(value, "isoformat") or isinstance(value, pd.Period)
