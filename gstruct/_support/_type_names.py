"""Time zones and dtypes from their printed names, many of which pandas cannot read back.

What this installation lacks gives way to the nearest thing that keeps the values.
"""

import ast
import contextlib
import importlib
import re
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import dateutil.tz
import numpy as np
import pandas as pd

from gstruct._support._warnings import warn


def name_zone(zone: tzinfo | None) -> str | timezone | None:
    """Python's own fixed offsets stay as they are: a named one prints without its offset."""
    if isinstance(zone, ZoneInfo):  # pandas 2 would take the bare name for one of pytz's
        return f"ZoneInfo({zone})"
    return zone if zone is None or isinstance(zone, timezone) else str(zone)


def zone_named(name: str | timezone) -> tzinfo:
    if isinstance(name, timezone):
        return name
    with contextlib.suppress(KeyError, OSError, TypeError, ValueError):
        if (zone := _find_zone(name)) is not None:
            return zone
    warn(f"The time zone {name!r} is not known here, so the same moments are shown in UTC.")
    return UTC


def _find_zone(name: str) -> tzinfo | None:
    match re.split(r"\((.*)\)", name):
        case ["ZoneInfo", key, ""]:
            return ZoneInfo(key)
        case ["tzutc" | "tzlocal" as kind, "", ""]:
            return getattr(dateutil.tz, kind)()
        case ["tzoffset", arguments, ""]:
            return dateutil.tz.tzoffset(*ast.literal_eval(arguments))
        case ["tzfile", path, ""]:
            name = ast.literal_eval(path).split("zoneinfo/")[-1]
            with contextlib.suppress(AttributeError):  # an older pandas, beside dateutil 4
                return pd.Timestamp("2000", tz=dateutil.tz.gettz(name)).tz
        case ["pytz.FixedOffset", minutes, ""]:
            with contextlib.suppress(ImportError):
                return importlib.import_module("pytz").FixedOffset(int(minutes))
            return timezone(timedelta(minutes=int(minutes)))
    return pd.DatetimeTZDtype(tz=name).tz


def column_of(data: list[Any], dtype: str, storage: str | None = None) -> Any:
    """An array of these items, among which None is a missing value."""
    with contextlib.suppress(ImportError, KeyError, NotImplementedError, TypeError, ValueError):
        return pd.array(data, dtype=_dtype_named(dtype, storage))
    objects = np.fromiter(data, dtype=object, count=len(data))
    if dtype == "str":  # before pandas 2.3, text is held as objects
        return np.where(pd.isna(objects), np.nan, objects)
    inferred = pd.array(objects)
    return objects if inferred.dtype.kind == "O" and "[pyarrow]" in dtype else inferred


def _dtype_named(name: str, storage: str | None) -> Any:
    if name in ("str", "string"):
        options = {"na_value": np.nan} if name == "str" else {}
        with contextlib.suppress(ImportError, ValueError):
            return pd.StringDtype(storage, **options)
        return pd.StringDtype(**options)
    if name.endswith("[pyarrow]"):
        return pd.ArrowDtype(_arrow_type(name.removesuffix("[pyarrow]")))
    if found := re.fullmatch(r"datetime64\[(\w+), (.+)\]", name):
        return pd.DatetimeTZDtype(found[1], zone_named(found[2]))
    return pd.api.types.pandas_dtype(name)


def _arrow_type(name: str) -> Any:
    import pyarrow as pa

    if found := re.fullmatch(r"(decimal\d+)\((\d+), (-?\d+)\)", name):
        return getattr(pa, found[1])(int(found[2]), int(found[3]))
    if found := re.fullmatch(r"dictionary<values=(.+), indices=(\w+), ordered=(\d)>", name):
        return pa.dictionary(_arrow_type(found[2]), _arrow_type(found[1]), found[3] == "1")
    if found := re.fullmatch(r"timestamp\[(\w+), tz=(.+)\]", name):
        return pa.timestamp(found[1], found[2])
    if found := re.fullmatch(r"fixed_size_binary\[(\d+)\]", name):
        return pa.binary(int(found[1]))
    return pa.type_for_alias(name)
