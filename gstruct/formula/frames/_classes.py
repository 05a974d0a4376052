"""The class of each row of a joint network's data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Indices
from gstruct._support._persistence import Persistent
from gstruct.formula._labels import index_of, name_of, show
from gstruct.formula.frames._columns import missing_rows
from gstruct.formula.frames._levels import code_levels, find_levels, warn_of_odd_levels
from gstruct.formula.frames._rows import RowFilter
from gstruct.formula.frames._table import Table, is_name

_BIN_OPTIONS = ("closed", "label", "origin", "offset")


@dataclass(frozen=True, eq=False)
class ClassRule(Persistent, kind="formula.class_rule"):
    """One part of ``by=``, in a form that applies to new data too."""

    column: str | None = None  # if None, a level of the index
    level: Any = 0
    bins: dict[str, Any] | None = None  # the keywords of a pd.Grouper with a frequency

    def read(self, table: Table) -> pd.Series:
        in_index = self.column in table.index.names
        if self.column is not None and (self.column in table or not in_index):
            labels = table.argument(self.column, "by")
        else:
            try:
                level = table.index.get_level_values(self.column or self.level)
            except (KeyError, IndexError):
                raise ValueError(f"by: The index has no level {show(self.level)}.") from None
            labels = pd.Series(level, index=table.index)
        return labels if self.bins is None else _bin_times(labels, self.bins)


def read_rules(by: Any) -> list[ClassRule] | None:
    """The rules that ``by=`` stands for, or ``None`` if it holds the labels themselves."""
    if is_name(by) or isinstance(by, pd.Grouper):
        return [_read_rule(by)]
    return [_read_rule(part) for part in by] if is_list_of_keys(by) else None


def list_keys(by: Any) -> list[Any]:
    """The columns that ``by=`` may name."""
    parts = by if isinstance(by, list) and is_list_of_keys(by) else [by]
    return [part.key if isinstance(part, pd.Grouper) else part for part in parts]


def read_by(
    by: Any, table: Table, rows: RowFilter, remembered: list[ClassRule]
) -> tuple[list[ClassRule], list[pd.Series]]:
    rules = remembered if by is None else read_rules(by)
    labels = [table.argument(by, "by")] if rules is None else [rule.read(table) for rule in rules]
    for column in labels:
        rows.mark(_name(column), missing_rows(column))
    return rules or [], labels


def _name(column: pd.Series) -> str:
    return "by" if column.name is None else name_of(column.name)


def is_list_of_keys(by: Any) -> bool:
    """Whether a list names columns. Labels for the rows would repeat, and names do not."""
    if not isinstance(by, list) or not all(isinstance(part, str | pd.Grouper) for part in by):
        return False
    return 0 < len(by) == len(set(by)) < 4


def _read_rule(by: Any) -> ClassRule:
    if not isinstance(by, pd.Grouper):
        return ClassRule(name_of(by))
    bins = None
    if by.freq is not None:
        bins = {"freq": by.freq.freqstr, **{name: getattr(by, name) for name in _BIN_OPTIONS}}
    return ClassRule(None if by.key is None else name_of(by.key), by.level or 0, bins)


def _bin_times(times: pd.Series, bins: dict[str, Any]) -> pd.Series:
    if isinstance(times.dtype, pd.PeriodDtype):
        times = times.dt.to_timestamp()
    if times.dtype.kind not in "Mm":
        what = "the index" if times.name is None else show(times.name)
        raise TypeError(
            f"by: A Grouper with a frequency needs dates, but {what} has dtype {times.dtype}. "
            "Convert it with pd.to_datetime, or name the dates with key=."
        )
    positions = pd.Series(np.arange(len(times)), index=times.array)
    labels = np.full(len(times), None, dtype=object)
    for label, rows in positions[positions.index.notna()].sort_index().groupby(pd.Grouper(**bins)):
        labels[rows.to_numpy()] = label
    return pd.Series(labels, index=times.index, name=times.name, dtype=object)


def find_classes(columns: list[pd.Series], name: str) -> pd.Index:
    """The classes that have rows, in order. Several columns give tuples."""
    levels = [find_levels(column, name) for column in columns]
    if len(columns) == 1:
        return pd.Index(levels[0], tupleize_cols=False)
    codes = [
        code_levels(column, known, name) for column, known in zip(columns, levels, strict=True)
    ]
    return index_of(
        tuple(known[code] for known, code in zip(levels, combination, strict=True))
        for combination in np.unique(np.column_stack(codes), axis=0)
    )


def warn_of_odd_classes(columns: list[pd.Series]) -> None:
    for column in columns:
        levels = find_levels(column, _name(column))
        warn_of_odd_levels(levels, _name(column), "put it inside C() after the formula's bar")


def code_classes(columns: list[pd.Series], classes: pd.Index, name: str) -> Indices:
    labels = columns[0] if len(columns) == 1 else pd.Series(list(zip(*columns, strict=True)))
    return code_levels(labels, classes.tolist(), name)
