"""A formula together with the table that its names refer to."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd

from gstruct._support._findings import warn_of_data
from gstruct.formula._labels import backtick_hint, name_of, show
from gstruct.formula.frames._columns import check_separator, missing_rows
from gstruct.formula.frames._rows import RowFilter
from gstruct.formula.frames._table import Table, has_rows, is_name
from gstruct.formula.syntax._code import Factor, names_in
from gstruct.formula.syntax._parser import Formula, parse_formula
from gstruct.formula.transforms._scope import Scope


def other_columns(table: Table, arguments: Iterable[Any]) -> list[str]:
    """The columns that no argument, such as ``weights="w"``, has claimed."""
    claimed = {name_of(value) for value in arguments if is_name(value)}
    return [name for name in table.names if name not in claimed]


@contextmanager
def open_formula(
    text: str, data: Any, scope: Scope, arguments: Iterable[Any], takes_strata: bool = False
) -> Iterator[tuple[Formula, Table]]:
    """Parse a formula and gather its variables. Errors inside gain advice on backticks."""
    table = None if data is None else Table.of(data)
    try:
        columns = None if table is None else other_columns(table, arguments)
        formula = parse_formula(text, columns, takes_strata)
        table = _add_from_scope(formula, table, scope)
        yield formula, table
    except ValueError as error:
        if table is not None and not table.added:
            check_separator(table.frame)
        hint = "" if table is None else backtick_hint(text, table.names)
        if not hint:
            raise
        raise ValueError(f"{error}{hint}") from None
    if formula.idle:
        warn_of_data(
            f"The formula subtracts {show(formula.idle[0])}, which is not one of its terms, so "
            f"nothing changes. For a difference, write I(a - b).{backtick_hint(text, table.names)}"
        )


def list_variables(text: str) -> set[str]:
    """The names that a formula writes. Faults in it are left for `open_formula` to explain."""
    try:
        written = parse_formula(text, []).written
    except ValueError:
        return set()
    return {name for factor in written for name in names_in(factor)}


def _add_from_scope(formula: Formula, table: Table | None, scope: Scope) -> Table:
    """Add the caller's arrays that have a value per row, so that they lose the same rows."""
    columns = {} if table is None else table.positions
    written = [factor for factor in formula.written if factor not in columns]
    names = dict.fromkeys(name for factor in written for name in _row_names(factor))
    outside = [name for name in names if table is None or name not in table]
    arrays = {name: scope[name] for name in outside if has_rows(scope.get(name))}
    if table is None:
        if not arrays:
            raise ValueError(
                "The formula's variables are not defined here. Pass the data as the second "
                "argument."
            )
        table = Table.of_rows(len(next(iter(arrays.values()))), *arrays.values())
    bare = {factor for factor in written if isinstance(factor, str)}
    for name in outside:
        if name in arrays and (name in bare or len(arrays[name]) == len(table)):
            table.added[name] = table.align(arrays[name], repr(name))
        elif name in bare:
            raise ValueError(table.describe_absent(name))
    return table


def _row_names(factor: Factor) -> list[str]:
    if isinstance(factor, str):
        return [factor]
    return [use.name for use in factor.uses if not use.called and not use.option]


def read_extras(extras: Mapping[str, Any], table: Table, rows: RowFilter) -> dict[str, pd.Series]:
    """Arguments with a label per row. A row is dropped if its label is missing."""
    columns = {k: table.argument(value, k) for k, value in extras.items() if value is not None}
    for argument, column in columns.items():
        rows.mark(argument, missing_rows(column))
    return columns
