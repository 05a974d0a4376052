"""The parts of a summary, as plain text. Nothing here needs escaping by the caller."""

import itertools
import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._checks import check_count
from gstruct._support._lazy_types import Summary

Fact = tuple[str, Any]

LONGEST_CELL = 48  # longer would keep more names whole, but widen every row


@dataclass(frozen=True)
class Table:
    """Rows of any values under a header; ``align`` has an ``l`` or an ``r`` per column."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    align: str

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, max_rows: int | None = None) -> "Table":
        """The frame's columns, without its index. A last row counts the rows that were cut."""
        shown = frame if max_rows is None else frame.iloc[:max_rows]
        rows: list[Sequence[Any]] = list(shown.itertuples(index=False, name=None))
        if len(shown) < len(frame):
            rows.append([f"... {len(frame) - len(shown):,} more", *[""] * (frame.shape[1] - 1)])
        align = "".join("r" if kind.kind in "biuf" else "l" for kind in frame.dtypes)
        return cls([str(name) for name in frame.columns], rows, align)


def check_max_rows(max_rows: int | None) -> int | None:
    return None if max_rows is None else check_count("max_rows", max_rows)


def build_summary(
    title: str,
    left: Sequence[Fact],
    right: Sequence[Fact],
    tables: Iterable[Table] = (),
    notes: Iterable[str | None] = (),
) -> "Summary":
    """A statsmodels summary: two columns of facts, then the tables, then numbered notes.

    Tables without rows and empty notes are left out.
    """
    from gstruct.report.tables._summary import LiteralSummary, LiteralTable

    columns = [[(f"{name}:", format_cell(value)) for name, value in side] for side in (left, right)]
    facts = [[*one, *other] for one, other in itertools.zip_longest(*columns, fillvalue=("", ""))]
    parts = [LiteralTable(facts, None, "lrlr", title)]
    for table in tables:
        cells = [[format_cell(value) for value in row] for row in table.rows]
        if cells:
            parts.append(LiteralTable(cells, table.header, table.align))
    return LiteralSummary(parts, [note for note in notes if note])


def format_cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if isinstance(value, numbers.Real):
        return format_number(float(value))
    return shorten(str(value), LONGEST_CELL)


def format_number(value: float) -> str:
    """Five significant digits rather than decimals, so that any unit of measure reads well."""
    if value == 0:
        return "0"
    if not math.isfinite(value):
        return str(value)
    if not 1e-4 <= abs(value) < 1e7:
        return f"{value:.3e}"
    return f"{value:.{max(4 - math.floor(math.log10(abs(value))), 0)}f}"


def shorten(text: str, width: int) -> str:
    """One line of at most ``width`` characters. Names often differ at the end, so that stays."""
    text = text.replace("\r", " ").replace("\n", " ").replace("\t", " ")
    if len(text) <= width:
        return text
    tail = (width - 3) // 3
    return f"{text[: width - 3 - tail]}...{text[-tail:]}"


def evenly_spaced(count: int, limit: int | None, keep: Iterable[int] = ()) -> list[int]:
    """About ``limit`` of the positions below ``count``, with both ends and those to ``keep``."""
    if limit is None or count <= limit:
        return list(range(count))
    return sorted({*np.linspace(0, count - 1, limit).round().astype(int).tolist(), *keep})
