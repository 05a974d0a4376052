"""A response: one column, or a table of several."""

import re
from typing import Any

import pandas as pd

from gstruct.formula._labels import index_of, name_of, show
from gstruct.formula.frames._columns import Variable, as_column, as_numbers, plain_column
from gstruct.formula.frames._table import Table, is_name

# Quoted text, a bracket or a comma, or a run of anything else.
_PIECE = re.compile(r"""`[^`]*`|'[^']*'|"[^"]*"|[][(){},]|[^][(){},`'"]+""")


def read_response(y: Any, table: Table) -> Variable:
    """From the argument ``y``."""
    return table.argument(y, "y") if is_name(y) else as_response(table.align(y, "y"))


def as_response(variable: Variable, code: str = "") -> Variable:
    """``code`` is how a formula wrote it. Several columns must hold numbers."""
    if variable.ndim == 1 or variable.shape[1] <= 1:
        return plain_column(as_column(variable, "The response"))
    labels = _list_arguments(code)
    if len(labels) != variable.shape[1]:
        is_numbered = isinstance(variable.columns, pd.RangeIndex)
        labels = [f"y{label}" if is_numbered else name_of(label) for label in variable.columns]
    columns = index_of(labels)
    if columns.has_duplicates:
        raise ValueError(f"Two responses are named {show(columns[columns.duplicated()][0])}.")
    return pd.DataFrame(as_numbers(variable, "The response"), variable.index, columns)


def name_response(response: Variable) -> str:
    if response.ndim == 2:
        return ", ".join(response.columns)
    return "y" if response.name is None else name_of(response.name)


def _list_arguments(code: str) -> list[str]:
    """Those of a call of ``cbind``, each by its keyword if it has one."""
    if not (code.startswith("cbind(") and code.endswith(")")):
        return []
    arguments, depth = [""], 0
    for piece in _PIECE.findall(code.removeprefix("cbind(")[:-1]):
        depth += (piece in "([{") - (piece in ")]}")
        if depth < 0:  # so the call ended sooner
            return []
        if piece == "," and depth == 0:
            arguments.append("")
        else:
            arguments[-1] += piece
    names = (re.sub(r"^(\w+) *=(?!=).*", r"\1", each.strip()) for each in arguments if each.strip())
    return [re.sub(r"^`([^`]*)`$", r"\1", name) for name in names]
