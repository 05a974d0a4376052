"""The checks that every model runs on the variables that it has read."""

import contextvars
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from gstruct._support._arrays import Indices, Matrix
from gstruct.formula.checks._lost_rows import LostRows
from gstruct.formula.checks._rounding import flatten_rounding
from gstruct.formula.checks._stray_values import Column, check_stray_values, find_suspects
from gstruct.formula.design._variables import Values, Variables
from gstruct.formula.frames._columns import is_numeric
from gstruct.formula.frames._rows import RowFilter, take_rows
from gstruct.formula.frames._table import Table
from gstruct.formula.transforms._expressions import Expression

_is_sample = contextvars.ContextVar("is_sample", default=False)


@contextmanager
def sampling() -> Iterator[None]:
    """The rows that are read here are a few of many, so they cannot show what holds in all."""
    token = _is_sample.set(True)
    try:
        yield
    finally:
        _is_sample.reset(token)


def screen_precision(data: Any) -> Any:
    """The data to fit, in place of the table or matrix that was given."""
    return data if _is_sample.get() else flatten_rounding(data)


def screen_rows(
    X: Matrix, name_of: Callable[[int], str], rows: RowFilter, others: Iterable[Column] = ()
) -> Indices:
    """The positions of the rows to fit. ``others`` are suspects from outside ``X``."""
    positions = rows.finish()
    if not _is_sample.get():
        LostRows(len(rows.index), len(rows.index) - len(positions), rows.lacking).check()
    suspects = itertools.chain(others, find_suspects(X, positions, name_of))
    check_stray_values(suspects, X.shape[1], take_rows(rows.index, positions))
    return positions


def screen_variables(
    variables: Variables,
    values: Values,
    table: Table,
    rows: RowFilter,
    labels: Iterable[int] = (),
    others: Iterable[Column] = (),
) -> Indices:
    """As `screen_rows`. The variables numbered in ``labels`` are not used as numbers."""
    inputs: dict[str, None] = {}
    for number in sorted(values.others.keys() - values.declared.keys() - set(labels)):
        source = variables.sources[number]
        # A term such as I(x == 99) shows that the writer knows of the code.
        if not (isinstance(source, Expression) and re.search("[=<>]=|[<>]", source.code.name)):
            inputs.update(dict.fromkeys(variables.inputs(number)))
    for name in variables.plain_names if inputs else ():
        inputs.pop(name, None)
    suspects = suspects_in({name: table[name] for name in inputs}, rows)
    return screen_rows(values.block, variables.name, rows, itertools.chain(others, suspects))


def suspects_in(variables: Mapping[str, Any], rows: RowFilter) -> Iterator[Column]:
    """Lazy, so that it sees the rows that are kept in the end."""
    blocks, names = [], []
    for name, variable in variables.items():
        if is_numeric(variable) and (values := variable.to_numpy()).dtype.kind in "fiu":
            blocks.append(values.reshape(len(values), -1))
            names += [name] * blocks[-1].shape[1]
    if blocks:
        # By column, since the checks sum down a few long ones.
        block = blocks[0] if len(blocks) == 1 else np.vstack([each.T for each in blocks]).T
        yield from find_suspects(block, np.flatnonzero(rows.keep), names.__getitem__)
