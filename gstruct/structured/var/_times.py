"""What an index says of the rows: whether they are in time order, and whose they are."""

import numpy as np
import pandas as pd

from gstruct._support._arrays import Indices
from gstruct._support._findings import warn_of_data

# An index of years and quarters has two levels, and is still one series.
TIME_NAMES = {"year", "quarter", "month", "week", "day", "hour", "minute", "date", "time"}
ONE_SERIES = "If the rows are one series, use reset_index(drop=True)."


def read_index(index: pd.Index) -> Indices | None:
    """Check the order of the times, and number the rows' subjects if there are several."""
    if not isinstance(index, pd.MultiIndex):
        _check_order(index)
        return None
    levels = range(index.nlevels)
    times = [k for k in levels if _is_time(index.get_level_values(k))] or [levels[-1]]
    owners = [k for k in levels if k not in times]
    if not owners:
        return None
    codes = np.column_stack([index.codes[k] for k in owners])
    starts = np.flatnonzero(np.diff(codes, axis=0).any(axis=1)) + 1
    if len(starts) >= len(np.unique(codes, axis=0)) > 0:
        names = [k if index.names[k] is None else index.names[k] for k in owners]
        raise ValueError(
            f"The index has subjects in level {names[0]!r}, and each one's rows must be together. "
            f"Use sort_index(level={names}). {ONE_SERIES}"
        )
    clock = index.droplevel(owners)
    for first, end in zip([0, *starts], [*starts, len(index)], strict=True):
        _check_order(clock[first:end])
    return starts.searchsorted(np.arange(len(index)), side="right") if starts.size else None


def note_subjects(subjects: Indices) -> str:
    return (
        f"The index has {subjects[-1] + 1:,} subjects, and no lag reaches from one to the next. "
        "They share one model, so centre each subject's series if their means differ. A forecast "
        f"continues the last subject. {ONE_SERIES}"
    )


def _check_order(index: pd.Index) -> None:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        backward = np.flatnonzero(~(index[1:] > index[:-1]))
        if backward.size:
            earlier, later = index[backward[0] : backward[0] + 2]
            raise ValueError(
                f"The rows must be in time order, one for each time, but {later} follows "
                f"{earlier}. Use sort_index(), and drop repeated times."
            )
    elif _holds_times(index) and not (index.is_monotonic_increasing and index.is_unique):
        warn_of_data(
            "The index looks like times, but does not rise. The rows were taken in the order "
            "given, as earliest first; if they are not, use sort_index()."
        )


def _is_time(level: pd.Index) -> bool:
    if str(level.name).lower() in TIME_NAMES or isinstance(level, pd.PeriodIndex):
        return True
    return level.dtype.kind in "mM" or (level.dtype.kind == "O" and _holds_times(level))


def _holds_times(index: pd.Index) -> bool:
    """Numbers count only if named, since sorting a frame by its dates shuffles its row numbers."""
    if index.dtype.kind in "iuf":
        return index.name is not None
    if index.inferred_type == "string":
        return bool(index.str.match(r"\d{4}-\d\d\b").all())
    return index.inferred_type in ("date", "datetime", "timedelta", "timedelta64")
