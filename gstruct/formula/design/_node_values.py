"""One variable as a network's node: numbers, or the two values of a binary item."""

from collections.abc import Hashable, Mapping

import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._findings import warn_of_data
from gstruct.formula._labels import quote, show, show_some
from gstruct.formula.design._variables import Values
from gstruct.formula.frames._columns import (
    as_column,
    as_numbers,
    is_boolean,
    least_numeric,
    looks_like_date,
    looks_like_number,
)
from gstruct.formula.frames._levels import find_levels, find_respelling
from gstruct.formula.frames._rows import take_rows


def read_node(values: Values, number: int, rows: Indices, name: str) -> pd.Series:
    if number in values.others:
        column = as_column(values.others[number], f"The node {show(name)}")
        return take_rows(column, rows).rename(name)
    return pd.Series(values.block[rows, number], name=name)


def node_numbers(column: pd.Series) -> Floats:
    return as_numbers(column, f"The node {show(column.name)}")


def check_numeric_nodes(
    values: Values, names: Mapping[int, str], rows: Indices, may_be_class: bool
) -> None:
    """Refuse text, dates and factors. ``names`` has the nodes that are outside the block."""
    coded = []
    for number, name in names.items():
        column = read_node(values, number, rows, name)
        try:
            node_numbers(column)
        except ValueError as error:
            raise ValueError(f"{error} {_advise(column, may_be_class)}") from None
        is_unordered = isinstance(column.dtype, pd.CategoricalDtype) and not column.dtype.ordered
        if number in values.declared and column.nunique() > 2:
            joint = " For a network at each level, call ggl('~ . | x', data)."
            raise ValueError(
                f"The node {show(name)} is a factor with the levels "
                f"{show_some(find_levels(column, name))}, and a node is one number. Leave it out, "
                "write I(x == 1) for one level, or name the column alone if its codes are amounts."
                f"{joint if may_be_class else ''}"
            )
        if is_unordered and column.nunique() > 2:
            coded.append(name)
    if coded:
        warn_of_data(
            f"Unordered categories were fitted as the numbers that label them: {show_some(coded)}. "
            "Leave such a column out, or convert it with astype(float) if its codes are amounts."
        )


def _advise(column: pd.Series, may_be_class: bool) -> str:
    name = str(column.name)
    leave_out = f"leave it out ('~ . - {quote(name)}')"
    if looks_like_date(least_numeric(column)):
        return f"Make it the index, with data.set_index({name!r}), or {leave_out}."
    if 2 * sum(map(looks_like_number, column[:100])) > len(column[:100]):
        return (
            "Convert it (pd.to_numeric, or read_csv's na_values, decimal and thousands), or "
            f"{leave_out}."
        )
    joint = f" For a network at each of its values, call ggl('~ . | {quote(name)}', data)."
    return f"Code it as numbers, or {leave_out}.{joint if may_be_class else ''}"


def find_two_levels(column: pd.Series) -> list[Hashable]:
    levels = find_levels(column, str(column.name))
    respelt = find_respelling(levels)
    if len(levels) > 2:
        hint = f" Are {show(respelt[0])} and {show(respelt[1])} the same?" if respelt else ""
        raise ValueError(
            f"The node {show(column.name)} must have two values, but has {show_some(levels)}.{hint}"
        )
    if respelt:
        warn_of_data(
            f"The node {show(column.name)} has only the values {show(respelt[0])} and "
            f"{show(respelt[1])}, which are kept apart. Clean the column, or code it as 0 and 1."
        )
    if len(levels) == 1 and levels[0] in (0, 1):
        return [False, True] if is_boolean(column) else [0, 1]
    return levels
