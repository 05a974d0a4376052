"""The user's data, in whatever container, as named variables on one index."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct._support._checks import is_mapping, suggest
from gstruct._support._findings import warn_of_data
from gstruct.formula._labels import fold, name_of, show, show_some
from gstruct.formula.frames._columns import (
    Variable,
    as_column,
    as_variable,
    frame_to_floats,
    from_foreign,
    plain_column,
)


def is_table(data: Any) -> bool:
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    if isinstance(data, pd.DataFrame) or is_mapping(data):
        return True
    is_foreign = hasattr(data, "to_pandas") or is_partitioned(data)
    return is_foreign and hasattr(data, "columns")


def is_partitioned(data: Any) -> bool:
    return hasattr(type(data), "__dask_graph__") and hasattr(type(data), "to_delayed")


class Table:
    """The columns of a frame, and any variables added beside them.

    ``labelled`` says whether the index came from the user; only then are Series aligned to it.
    """

    def __init__(self, frame: pd.DataFrame, labelled: bool) -> None:
        self.frame = frame
        self.index = frame.index
        self.labelled = labelled
        self.labels = frame.columns.tolist()
        self.names = [label if type(label) is str else name_of(label) for label in self.labels]
        self.positions = {name: j for j, name in enumerate(self.names)}
        self.added: dict[str, Variable] = {}
        self._read: dict[str, pd.Series] = {}
        self._repeated: set[str] = set()
        if len(self.positions) < len(self.names):
            self._repeated = {name for name, count in Counter(self.names).items() if count > 1}

    @classmethod
    def of(cls, data: Any, argument: str = "data") -> "Table":
        if isinstance(data, pd.DataFrame):
            return cls(data, labelled=True)
        if is_mapping(data):
            return cls._of_mapping(data)
        if not is_table(data):
            raise TypeError(
                f"{argument} must be a DataFrame or a dict of named columns; "
                f"got {type(data).__name__}."
            )
        if is_partitioned(data):
            return cls(data.compute(), labelled=True)
        frame = pd.DataFrame(data) if isinstance(data, np.ndarray) else from_foreign(data)
        return cls(frame, labelled=False)

    @classmethod
    def of_rows(cls, n_rows: int, *candidates: Any) -> "Table":
        """A table without columns, on the index of the first candidate that has one."""
        for values in candidates:
            if isinstance(values, pd.Series | pd.DataFrame) and len(values) == n_rows:
                return cls(pd.DataFrame(index=values.index), labelled=True)
        return cls(pd.DataFrame(index=pd.RangeIndex(n_rows)), labelled=False)

    @classmethod
    def _of_mapping(cls, data: Mapping[Any, Any]) -> "Table":
        sizes = (len(values) for values in data.values() if has_rows(values))
        rows = cls.of_rows(next(sizes, 1), *data.values())
        variables = {
            label: rows.align(values if has_rows(values) else [values] * len(rows), show(label))
            for label, values in data.items()
        }
        columns = {label: item.array for label, item in variables.items() if item.ndim == 1}
        table = cls(pd.DataFrame(columns, index=rows.index), rows.labelled)
        table.added = {name_of(label): item for label, item in variables.items() if item.ndim == 2}
        return table

    def __len__(self) -> int:
        return len(self.index)

    def __contains__(self, name: str) -> bool:
        return name in self.positions or name in self.added

    def __getitem__(self, name: str) -> Variable:
        if name in self.added:
            return self.added[name]
        if name not in self._read:
            self._read[name] = plain_column(self.frame.iloc[:, self._position(name)])
        return self._read[name]

    def label(self, name: str) -> Any:
        """The frame's own label for a name."""
        return self.labels[self.positions[name]] if name in self.positions else name

    @functools.cached_property
    def plain(self) -> frozenset[str]:
        """The numeric columns, which can be read together as a block."""
        dtypes = self.frame.dtypes.tolist()
        return frozenset(itertools.compress(self.names, [d.kind in "fiu" for d in dtypes]))

    def block(self, names: list[str]) -> Floats:
        return frame_to_floats(self.select(names)) if names else np.empty((len(self), 0))

    def select(self, names: list[str]) -> pd.DataFrame:
        if not self._repeated and names == self.names:
            return self.frame
        positions: list[Any] = list(map(self.positions.get, names))
        if self._repeated or None in positions:
            positions = [self._position(name) for name in names]
        return self.frame.iloc[:, positions]

    def align(self, values: Any, what: str) -> Variable:
        """Values on this table's rows: matched by label if both sides have labels."""
        variable = as_variable(values, what)
        by_label = self.labelled and isinstance(values, pd.Series | pd.DataFrame)
        if by_label and not variable.index.equals(self.index):
            positions = self._match(variable.index, what)
            _check_pairing(self.index, variable.index, what)
            return variable.iloc[positions].set_axis(self.index)
        if len(variable) != len(self):
            raise self._length_error(len(variable), what)
        return variable.set_axis(self.index)

    def argument(self, value: Any, what: str) -> pd.Series:
        """An argument that is a column's name or one value per row."""
        if not is_name(value):
            return as_column(self.align(value, what), what)
        if not self.names:
            raise ValueError(
                f"{what}={show(value)} would name a column, but the data has no named columns. "
                "Give one value per row."
            )
        if name_of(value) not in self:
            raise ValueError(f"{what}: {self.describe_absent(name_of(value))}")
        return as_column(self[name_of(value)], what)

    def describe_absent(self, name: str) -> str:
        folded = fold(name)
        similar = next((other for other in self.names if fold(other) == folded), None)
        if name in self.index.names:
            hint = " It is in the index: call reset_index() first."
        elif similar is not None and similar.strip() == name:
            hint = f" It has {show(similar)}: trim the names with df.rename(columns=str.strip)."
        elif len(self.names) == 1 and re.search("[;\t|]", self.names[0]):
            hint = f" Its only column is {show(self.names[0])}: check the file's separator."
        else:
            hint = suggest(similar or name, self.names)
        if not hint and self.names:
            hint = f" Its columns are {show_some(self.names)}."
        return f"The data has no column {show(name)}.{hint}"

    def _position(self, name: str) -> int:
        if name in self._repeated:
            raise ValueError(
                f"The data has duplicate columns named {show(name)}. Rename or drop all but one."
            )
        if name not in self.positions:
            raise ValueError(self.describe_absent(name))
        return self.positions[name]

    def _match(self, index: pd.Index, what: str) -> Any:
        comparable = index.is_unique and index.nlevels == self.index.nlevels
        # Repeated labels on a table as long as the Series are more likely an accident than a key.
        if comparable and (self.index.is_unique or len(index) != len(self)):
            positions = index.get_indexer(self.index)
            if (positions >= 0).all():
                return positions
        if len(index) != len(self):
            raise self._length_error(len(index), what)
        raise ValueError(
            f"The index of {what} differs from the data's, and their rows cannot be matched by "
            "label. Give them the same index, or use .to_numpy() to match rows by position."
        )

    def _length_error(self, length: int, what: str) -> ValueError:
        return ValueError(
            f"The lengths differ: {what} has {length:,} rows but the data has {len(self):,}."
        )


def _check_pairing(own: pd.Index, other: pd.Index, what: str) -> None:
    """An index of 0, 1, 2, ... may be new, and then its labels say nothing about the rows."""
    fresh = pd.RangeIndex(len(own))
    if len(other) == len(own) and (own.equals(fresh) or other.equals(fresh)):
        warn_of_data(
            f"The rows of {what} were paired with the data's by their index labels, which are in "
            "another order. One of the two is numbered 0, 1, 2, ..., as after reset_index() or a "
            f"scaler, so this may be wrong. To pair by position, give {what} with .to_numpy(); to "
            "confirm the labels, with .reindex(data.index)."
        )


def has_rows(values: Any) -> bool:
    if isinstance(values, list | tuple | range):
        return True
    shape = getattr(values, "shape", None)
    return isinstance(shape, tuple) and len(shape) > 0


def is_name(value: Any) -> bool:
    """Whether an argument names a column, rather than holding a value per row."""
    if isinstance(value, tuple):
        return 0 < len(value) < 4 and isinstance(value[0], str)
    return isinstance(value, str | int | np.integer) and not isinstance(value, bool)
