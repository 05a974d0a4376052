"""Summaries as CSV in which a spreadsheet finds text and numbers, and never a formula."""

import csv
import functools
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

_FORMULA_START = re.compile(r"[\t\r]|\s*[=+@-]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(,[0-9]{3})*(\.[0-9]*)?(e[-+][0-9]+)?%?")


def write_rows(rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_as_literal, row) for row in rows)
    return text.getvalue()


def _as_literal(cell: str) -> str:
    if _FORMULA_START.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell):
        cell = f"'{cell}"
    # Some versions of csv leave a carriage return unquoted, where it would start a new row.
    return cell.replace("\r", " ")


def write_summary(summary: Any) -> str:
    parts = [table.as_csv() for table in summary.tables]
    if summary.extra_txt:
        parts.append(write_rows([line] for line in summary.extra_txt.split("\n")))
    return "\n".join(parts)


def keep_csv_literal(summary: Any) -> None:
    """Make a summary that statsmodels built, and each of its tables, write CSV as ours do."""
    summary.as_csv = functools.partial(write_summary, summary)
    for table in summary.tables:
        table.as_csv = functools.partial(_write_table, table)


def _write_table(table: Any, **unused: Any) -> str:
    title = [[table.title]] if table.title else []
    return write_rows([*title, *([str(cell.data).strip(" ") for cell in row] for row in table)])
