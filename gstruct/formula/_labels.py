"""Names of columns and groups, made only when asked for."""

import functools
import re
import unicodedata
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Indices
from gstruct._support._persistence import Persistent

_NUMBERED = re.compile(r"x(0|[1-9][0-9]{0,17})")


def name_of(label: Hashable) -> str:
    """The text by which formulas and results know a frame's column label."""
    if isinstance(label, tuple):
        return ".".join(str(part) for part in label if part != "")
    return str(label)


def fold(text: str) -> str:
    """Text without the differences that are hard to see: case, spacing and encoding."""
    text = unicodedata.normalize("NFKC", text)
    if not text.isprintable():
        text = "".join(c for c in text if c.isprintable() or c.isspace())
    return " ".join(text.split()).casefold()


def index_of(labels: Iterable[Hashable]) -> pd.Index:
    """An index that holds the labels as they are, tuples included."""
    return pd.Index(list(labels), dtype=object, tupleize_cols=False)


def show(value: Any) -> str:
    """A value as an error message quotes it."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    return clip(repr(value) if isinstance(value, str | tuple) else str(value))


def clip(text: str, width: int = 80) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def show_some(values: Iterable[Any], limit: int = 5) -> str:
    values = list(values)
    listed = ", ".join(show(value) for value in values[:limit])
    return listed if len(values) <= limit else f"{listed} and {len(values) - limit:,} more"


def quote(name: str) -> str:
    """A name as a formula must spell it."""
    return name if name.isidentifier() else "`" + name.replace("`", "``") + "`"


def backtick_hint(text: str, names: Iterable[str]) -> str:
    """Advice for text that holds one of these names, an awkward one, without backticks."""
    bare = re.sub(r"`[^`]*`", "`", text[:5000])
    awkward = (name for name in names if not name.strip().isidentifier() and name.strip(" .01"))
    for name in sorted((name for name in awkward if name in bare), key=len, reverse=True):
        if re.search(rf"(?<![\w.'\"]){re.escape(name)}(?![\w.'\"])", bare):
            return f" To use the column {show(name)}, put it in backticks: {quote(name)}."
    return ""


@dataclass(frozen=True, eq=False)
class Labels(Persistent, kind="formula.labels"):
    """A sequence of distinct labels, drawn from ``given`` followed by x0, x1, ...

    ``codes`` are positions in that endless list; ``None`` stands for the first ``size``.
    """

    size: int
    given: pd.Index
    codes: Indices | None = None

    @classmethod
    def of(cls, labels: Iterable[Hashable]) -> "Labels":
        given = labels if isinstance(labels, pd.Index) else index_of(labels)
        return cls(len(given), given)

    @classmethod
    def numbered(cls, size: int) -> "Labels":
        return cls(size, index_of([]))

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, position: int) -> Any:
        return self.take([range(self.size)[position]])[0]

    def take(self, positions: Any) -> list[Any]:
        codes = np.asarray(positions, dtype=np.intp)
        if self.codes is not None:
            codes = self.codes[codes]
        n_given = len(self.given)
        given = iter(self.given[codes[codes < n_given]].tolist())
        return [next(given) if code < n_given else f"x{code - n_given}" for code in codes.tolist()]

    def to_index(self) -> pd.Index:
        if self.codes is None and self.size == len(self.given):
            return self.given
        return index_of(self.take(np.arange(self.size)))

    def position(self, label: Hashable) -> int | None:
        code = self._given_codes.get(label)
        if code is None and isinstance(label, str) and _NUMBERED.fullmatch(label):
            code = len(self.given) + int(label[1:])
        if code is None:
            return None
        if self.codes is None:
            return code if code < self.size else None
        return self._positions.get(code)

    def sample(self) -> list[Any]:
        """Enough of the labels to offer the nearest to a misspelling, quickly."""
        return self.take(np.arange(min(self.size, 50_000)))

    @functools.cached_property
    def _given_codes(self) -> dict[Hashable, int]:
        return {label: code for code, label in enumerate(self.given.tolist())}

    @functools.cached_property
    def _positions(self) -> dict[int, int]:
        assert self.codes is not None
        return {code: position for position, code in enumerate(self.codes.tolist())}
