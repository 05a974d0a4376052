"""Other libraries' objects as plain parts, because their own pickles change between releases.

The kinds, and the keys of their parts, belong to the saved format.
"""

import contextlib
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._type_names import column_of, name_zone, zone_named

Parts = dict[str, Any]


def take_apart(value: Any) -> tuple[str, Parts] | None:
    """A kind in `BUILDERS` and its parts, or None for a value that is pickled as it is."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "OT":  # T is NumPy 2's text
        return "objects", {"items": value.ravel().tolist(), "shape": value.shape}
    if type(value) is datetime and value.tzinfo not in (None, UTC):
        return "datetime", {"utc": value.astimezone(UTC), "zone": name_zone(value.tzinfo)}
    if sp.issparse(value):
        layout = "csc" if value.format == "csc" else "csr"
        packed = value.asformat(layout)
        arrays = (packed.data, packed.indices, packed.indptr)
        return layout, {"arrays": arrays, "shape": value.shape}
    if not type(value).__module__.startswith("pandas"):
        return None
    match value:
        case pd.DataFrame():
            columns = [_values(value.iloc[:, j]) for j in range(value.shape[1])]
            return "frame", {"data": columns, "index": value.index, "names": value.columns}
        case pd.Series():
            return "series", {"data": _values(value), "index": value.index, "name": value.name}
        case pd.RangeIndex():
            return "range", _attributes(value, "start", "stop", "step", "name")
        case pd.MultiIndex():
            levels = [value.get_level_values(k) for k in range(value.nlevels)]
            return "multi_index", {"arrays": levels, "names": list(value.names)}
        case pd.DatetimeIndex() | pd.TimedeltaIndex():
            return "index", {"data": _values(value), **_attributes(value, "name", "freq")}
        case pd.Index():
            return "index", {"data": _values(value), "name": value.name}
        case pd.api.extensions.ExtensionArray():
            return _take_apart_column(value)
    return _take_apart_scalar(value)


def _take_apart_column(column: Any) -> tuple[str, Parts]:
    match column.dtype:
        case pd.CategoricalDtype():
            return "categorical", _attributes(column, "codes", "categories", "ordered")
        case pd.DatetimeTZDtype():
            utc = np.asarray(column.tz_convert(None))
            return "timestamps", {"utc": utc, "zone": name_zone(column.tz)}
        case pd.PeriodDtype():
            return "periods", {"values": column.asi8, "dtype": str(column.dtype)}
        case pd.IntervalDtype():
            return "intervals", _attributes(column, "left", "right", "closed")
        case pd.SparseDtype():
            return "sparse", {"data": np.asarray(column), "fill_value": column.fill_value}
    items = [None if gap else item for item, gap in zip(column, column.isna(), strict=True)]
    storage = getattr(column.dtype, "storage", None)
    parts: Parts = {"data": items, "dtype": str(column.dtype), "storage": storage}
    if parts["dtype"].startswith("dictionary<"):
        levels = column.__arrow_array__().combine_chunks().dictionary.to_pylist()
        # Arrow orders its levels as it meets them, so they go first and are cut off again.
        return "dictionary", {**parts, "data": levels + items, "start": len(levels)}
    return "column", parts


def _take_apart_scalar(value: Any) -> tuple[str, Parts] | None:
    if value is pd.NaT or value is pd.NA:
        return "missing", {"is_time": value is pd.NaT}
    match value:
        case pd.Timestamp():
            return "timestamp", {"utc": value.to_datetime64(), "zone": name_zone(value.tz)}
        case pd.Timedelta():
            return "timedelta", {"value": value.to_timedelta64()}
        case pd.Period():
            return "period", {"ordinal": value.ordinal, "freq": value.freqstr}
        case pd.Interval():
            return "interval", _attributes(value, "left", "right", "closed")
        case pd.offsets.BaseOffset():
            # A calendar cannot be pickled, and is made again from the holidays.
            options = {key: item for key, item in value.kwds.items() if key != "calendar"}
            options |= _attributes(value, "n", "normalize")
            return "offset", {"name": type(value).__name__, "options": options}
    return None


def _attributes(value: Any, *names: str) -> Parts:
    return {name: getattr(value, name) for name in names}


def _values(labelled: pd.Series | pd.Index) -> Any:
    return labelled.to_numpy() if isinstance(labelled.dtype, np.dtype) else labelled.array


def _build_objects(items: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)


def _build_series(data: Any, **labels: Any) -> pd.Series:
    # Without the dtype, pandas would infer a new one for objects.
    return pd.Series(data, dtype=data.dtype, **labels)


def _build_frame(data: list[Any], index: pd.Index, names: pd.Index) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(map(_build_series, data))), index=range(len(index)))
    return frame.set_axis(index, axis=0).set_axis(names, axis=1)


def _build_index(data: Any, name: Any, freq: Any = None) -> pd.Index:
    index = pd.Index(data, dtype=data.dtype, name=name, tupleize_cols=False)
    if freq is not None:
        with contextlib.suppress(ValueError):  # versions of pandas differ on the length of a day
            index.freq = freq
    return index


def _in_zone(utc: Any, zone: Any) -> Any:
    return utc if zone is None else utc.tz_localize("UTC").tz_convert(zone_named(zone))


BUILDERS: dict[str, Callable[..., Any]] = {
    "objects": _build_objects,
    "datetime": lambda utc, zone: utc.astimezone(zone_named(zone)),
    "csr": lambda arrays, shape: sp.csr_array(arrays, shape=shape),
    "csc": lambda arrays, shape: sp.csc_array(arrays, shape=shape),
    "frame": _build_frame,
    "series": _build_series,
    "range": pd.RangeIndex,
    "multi_index": pd.MultiIndex.from_arrays,
    "index": _build_index,
    "categorical": pd.Categorical.from_codes,
    "timestamps": lambda utc, zone: _in_zone(pd.array(utc), zone),
    "periods": pd.arrays.PeriodArray,
    "intervals": pd.arrays.IntervalArray.from_arrays,
    "sparse": pd.arrays.SparseArray,
    "column": column_of,
    "dictionary": lambda start, **parts: column_of(**parts)[start:],
    "missing": lambda is_time: pd.NaT if is_time else pd.NA,
    "timestamp": lambda utc, zone: _in_zone(pd.Timestamp(utc), zone),
    "timedelta": pd.Timedelta,
    "period": pd.Period,
    "interval": pd.Interval,
    "offset": lambda name, options: getattr(pd.offsets, name)(**options),
}
