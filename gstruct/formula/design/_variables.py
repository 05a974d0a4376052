"""Reading all the variables of a model from a table, and finding the incomplete rows."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from gstruct._support._arrays import Floats, Indices
from gstruct._support._findings import warn_of_data
from gstruct._support._persistence import Persistent
from gstruct.formula._labels import show
from gstruct.formula.frames._columns import Variable, as_numbers, is_numeric, missing_rows
from gstruct.formula.frames._rows import RowFilter
from gstruct.formula.frames._table import Table
from gstruct.formula.syntax._code import Code, Factor, factor_name
from gstruct.formula.transforms._expressions import Computed, Expression
from gstruct.formula.transforms._functions import Declared
from gstruct.formula.transforms._scope import Scope

Source = str | Expression  # a column's name, or how to compute the variable


@dataclass
class Values:
    """Variables on all the rows of a table, numbered as in their ``Variables``."""

    block: Floats
    others: dict[int, Variable] = field(default_factory=dict)
    declared: dict[int, Declared] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Variables(Persistent, kind="formula.variables"):
    """A model's variables. The first ``n_plain`` are numeric columns, read as one block."""

    sources: list[Source]
    n_plain: int

    @property
    def plain_names(self) -> list[str]:
        return cast(list[str], self.sources[: self.n_plain])

    def name(self, number: int) -> str:
        source = self.sources[number]
        return source if isinstance(source, str) else source.code.name

    def inputs(self, number: int) -> list[str]:
        source = self.sources[number]
        return [source] if isinstance(source, str) else source.inputs

    def unnamed(self, written: list[Factor]) -> dict[int, str]:
        """The plain columns that a formula with these factors brought in by the dot."""
        named = set(written)
        return {k: name for k, name in enumerate(self.plain_names) if name not in named}

    def read(
        self, table: Table, rows: RowFilter, wanted: Iterable[int], plain: Indices | None = None
    ) -> Values:
        """The block and the other wanted variables, on new rows.

        ``plain`` limits the block to those columns, and leaves zeros in the others.
        """
        names = self.plain_names if plain is None else [self.name(k) for k in plain.tolist()]
        values = Values(_read_block(table, names))
        rows.scan(values.block, names.__getitem__)
        if len(names) < self.n_plain:
            some, values.block = values.block, np.zeros((len(table), self.n_plain), order="F")
            values.block[:, plain] = some
        for number in wanted:
            source = self.sources[number]
            if isinstance(source, Expression):
                computed = source.compute(table)
                source.check_reusable()
                _report(source, computed, rows.keep, rows)
                _store(values, number, computed.values, self.name(number), rows)
            elif number >= self.n_plain:
                _store(values, number, table[source], source, rows)
        return values


def _read_block(table: Table, names: list[str]) -> Floats:
    if table.plain.issuperset(names):
        return table.block(names)
    return np.column_stack([as_numbers(table[n], f"The column {show(n)}") for n in names])


def learn_variables(
    factors: Iterable[Factor], table: Table, rows: RowFilter, scope: Scope, apart: Iterable[Factor]
) -> tuple[Variables, Values, dict[Factor, int]]:
    """Read or compute every factor, and number them. Those ``apart`` stay out of the block."""
    apart = dict.fromkeys(apart)
    distinct = dict.fromkeys([*factors, *apart])
    plain = [f for f in distinct if isinstance(f, str) and f in table.plain and f not in apart]
    numbers: dict[Factor, int] = {name: number for number, name in enumerate(plain)}
    values = Values(table.block(plain))
    rows.scan(values.block, plain.__getitem__)
    sources: list[Source] = list(plain)
    expressions = {}
    for factor in [factor for factor in distinct if factor not in numbers]:
        number = numbers[factor] = len(sources)
        if isinstance(factor, Code):
            expressions[number] = Expression.bind(factor, table, scope)
            for name, missing in expressions[number].missing_inputs(table):
                rows.mark(name, missing)
        else:
            _store(values, number, table[factor], factor_name(factor), rows)
        sources.append(expressions.get(number) or factor_name(factor))
    _learn_expressions(expressions, table, rows, values)
    return Variables(sources, len(plain)), values, numbers


def _learn_expressions(
    expressions: dict[int, Expression], table: Table, rows: RowFilter, values: Values
) -> None:
    """Transforms learn from the kept rows, so they learn again if an expression drops more."""
    at_first = rows.keep.copy()
    latest: dict[int, Computed] = {}
    pending = expressions
    while pending:
        rows.check_any_left()
        fitted = rows.keep.copy()
        for number, expression in pending.items():
            latest[number] = expression.compute(table, fitted)
            rows.mark(expression.code.name, missing_rows(latest[number].values))
        shrank = not np.array_equal(fitted, rows.keep)
        pending = {number: e for number, e in expressions.items() if shrank and e.states}
    for number, computed in latest.items():
        _report(expressions[number], computed, at_first, rows)
        name = expressions[number].code.name
        _store(values, number, computed.values, name, rows)
        # What its inputs lack is counted under their own names.
        rows.lacking[name] = int((missing_rows(computed.values) & computed.had_inputs).sum())
        if computed.declared is not None:
            values.declared[number] = computed.declared


def _store(values: Values, number: int, variable: Variable, name: str, rows: RowFilter) -> None:
    values.others[number] = variable
    if is_numeric(variable):
        numbers = as_numbers(variable, show(name))
        rows.scan(numbers if numbers.ndim == 2 else numbers[:, np.newaxis], lambda _: name)
    else:
        rows.mark(name, missing_rows(variable))


def _report(expression: Expression, computed: Computed, kept: np.ndarray, rows: RowFilter) -> None:
    name = show(expression.code.name)
    for note in computed.notes:
        warn_of_data(f"{name} {note}")
    made = np.flatnonzero(missing_rows(computed.values) & computed.had_inputs & kept)
    if made.size and not expression.handles_missing:
        warn_of_data(
            f"{name} is undefined (NaN) for {made.size:,} of the rows, first in row "
            f"{show(rows.index[made[0]])}. They are treated as missing."
        )
