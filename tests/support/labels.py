"""The kinds of label that pandas has. Each function makes ``n`` distinct ones."""

import contextlib
import datetime as dt
import uuid
import zoneinfo
from decimal import Decimal

import dateutil.tz
import numpy as np
import pandas as pd
import pyarrow as pa

ZONES = {
    "naive": None,
    "utc": dt.UTC,
    "zone name": "America/New_York",
    "zoneinfo": zoneinfo.ZoneInfo("Europe/Paris"),
    "offset": dt.timezone(-dt.timedelta(hours=3, minutes=30)),
    "named offset": dt.timezone(dt.timedelta(hours=2), "CEST"),
    "misnamed offset": dt.timezone(dt.timedelta(hours=10), "EST"),
    "dateutil utc": dateutil.tz.tzutc(),
    "dateutil zone": dateutil.tz.gettz("Europe/Paris"),
    "dateutil offset": dateutil.tz.tzoffset(None, -3600),
    "dateutil named offset": dateutil.tz.tzoffset("St John's (summer)", -9000),
    "dateutil local": dateutil.tz.tzlocal(),
}
with contextlib.suppress(ImportError):  # it comes with pandas before version 3
    import pytz

    ZONES["pytz utc"] = pytz.utc
    ZONES["pytz zone"] = pytz.timezone("Europe/Paris")
    ZONES["pytz offset"] = pytz.FixedOffset(330)


def hours(n, zone=None, unit="ns"):
    """They include the hour that Paris has twice."""
    return pd.date_range("2020-10-25", periods=n, freq="h", tz="UTC", unit=unit).tz_convert(zone)


def words(n):
    return [f"né {k}" for k in range(n)]


def decimals(n):
    return [Decimal(k) / 4 for k in range(n)]


def objects(items):
    return pd.Index(list(items), dtype=object, tupleize_cols=False)


def typed(make, dtype):
    return lambda n: pd.Index(pd.array(list(make(n)), dtype=dtype))


def arrow(make, kind):
    return lambda n: pd.Index(pd.arrays.ArrowExtensionArray(pa.array(list(make(n)), kind)))


def dates(freq):
    return lambda n: pd.date_range("2020-01-01", periods=n, freq=freq)


def mixed(n):
    odd = [("a", hours(1)[0]), 2.5, pd.Period("2020Q1"), pd.Interval(0, 1), pd.Timedelta(1), b"x"]
    return objects([*odd, *words(n)][:n])


NUMBERS = ["int8", "int64", "uint64", "float32", "float64", "Int16", "UInt64", "Float32", "Float64"]
LABELS = {
    "range": lambda n: pd.RangeIndex(3 * n, 0, -3),
    **{dtype: lambda n, dtype=dtype: pd.Index(np.arange(n), dtype=dtype) for dtype in NUMBERS},
    "complex": lambda n: pd.Index(np.arange(n) * 1j),
    "sparse": typed(range, pd.SparseDtype(float, 1.0)),
    "text": lambda n: pd.Index(words(n)),
    "python strings": typed(words, pd.StringDtype("python")),
    "pyarrow strings": typed(words, pd.StringDtype("pyarrow")),
    "text objects": lambda n: objects(words(n)),
    "numpy scalars": lambda n: objects(np.arange(n, dtype=np.float32)),
    "decimals": lambda n: objects(decimals(n)),
    "uuids": lambda n: objects(uuid.UUID(int=k) for k in range(n)),
    "dates": lambda n: objects(dates("D")(n).date),
    "datetimes": lambda n: objects(hours(n + 2, "Europe/Paris")[2:].to_pydatetime()),
    "timestamp objects": lambda n: objects(hours(n, ZONES["dateutil named offset"])),
    "tuples": lambda n: objects(enumerate(words(n))),
    "mixed": mixed,
    **{name: lambda n, zone=zone: hours(n, zone) for name, zone in ZONES.items()},
    "seconds": lambda n: hours(n, ZONES["dateutil zone"], "s"),
    "month ends": dates("ME"),
    "every two months": dates(pd.DateOffset(months=2)),
    "trading days": dates(pd.offsets.CustomBusinessDay(holidays=["2020-01-02", "2020-02-13"])),
    "office hours": dates(pd.offsets.BusinessHour(start="08:00", end="12:00")),
    "timedeltas": lambda n: pd.timedelta_range(0, periods=n, freq="90min"),
    "quarters": lambda n: pd.period_range("2020", periods=n, freq="Q-MAR"),
    "fortnights": lambda n: pd.period_range("2020", periods=n, freq="2W"),
    "intervals": lambda n: pd.interval_range(0, n, closed="left"),
    "time intervals": lambda n: pd.IntervalIndex.from_breaks(hours(n + 1, ZONES["dateutil utc"])),
    "categories": lambda n: pd.CategoricalIndex(words(n), words(n + 1)[::-1], ordered=True),
    "bins": lambda n: pd.CategoricalIndex(pd.cut(np.arange(n), n)),
    "levels": lambda n: pd.MultiIndex.from_arrays([words(n), hours(n, ZONES["named offset"])]),
    "arrow int": arrow(range, pa.int16()),
    "arrow float": arrow(range, pa.float32()),
    "arrow string": arrow(words, pa.string()),
    "arrow large string": arrow(words, pa.large_string()),
    "arrow binary": arrow(lambda n: (bytes([k, 0]) for k in range(n)), pa.binary(2)),
    "arrow decimal": arrow(decimals, pa.decimal128(7, 2)),
    "arrow dictionary": arrow(words, pa.dictionary(pa.int8(), pa.string())),
    "arrow date": arrow(lambda n: dates("D")(n).date, pa.date32()),
    "arrow time": arrow(lambda n: (dt.time(1, k) for k in range(n)), pa.time64("us")),
    "arrow duration": arrow(range, pa.duration("ms")),
    "arrow timestamp": arrow(range, pa.timestamp("ns", "Europe/Paris")),
    "arrow offset": arrow(range, pa.timestamp("s", "+05:30")),
}
