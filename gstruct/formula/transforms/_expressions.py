"""A computed variable: learnt from the fitted rows, saved as plain data, applied to new ones."""

import builtins
import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Indices
from gstruct._support._checks import suggest
from gstruct._support._findings import warn_of_data
from gstruct._support._persistence import Persistent
from gstruct.formula._labels import show
from gstruct.formula.frames._columns import (
    Variable,
    as_numbers,
    is_numeric,
    least_numeric,
    looks_like_number,
    missing_rows,
    plain_column,
)
from gstruct.formula.frames._rows import take_rows
from gstruct.formula.frames._table import Table
from gstruct.formula.syntax._code import Code, Use, names_in, parse_code
from gstruct.formula.syntax._r_spellings import CONDITIONS, advise_on_name
from gstruct.formula.transforms._evaluation import Evaluation
from gstruct.formula.transforms._functions import BUILT_IN, Declared
from gstruct.formula.transforms._scope import Reference, Scope, capture
from gstruct.formula.transforms._splines import State

_PROBE_ROWS = 5  # more would catch more changes to the caller's code, but put more data in files


@dataclass(eq=False)
class Expression(Persistent, kind="formula.expression"):
    source: str
    inputs: list[str]  # the names that are variables
    captured: dict[str, Any]  # the caller's constants and references, by name
    states: list[State] = field(default_factory=list)
    rowwise: bool = True  # False if a row's value depends on other rows, as in x - x.mean()
    # A few inputs and their result, kept only to check that the caller's own code is unchanged.
    probe: tuple[dict[str, Variable], Variable] | None = None
    notes_extrapolation: bool = field(default=True, init=False)

    @classmethod
    def bind(cls, code: Code, table: Table, scope: Scope) -> "Expression":
        """Find each name among the variables, then the caller's names, then the built-in ones."""
        if code.is_ambiguous:
            raise ValueError(
                f"In {show(code.name)}: Python would take & and | before the comparison. "
                f"{CONDITIONS}"
            )
        inputs, captured = [], {}
        for use in code.uses:
            if not use.called and use.name in table:
                inputs.append(use.name)
            elif use.name in scope and (callable(scope[use.name]) or not use.called):
                captured[use.name] = capture(use.name, scope[use.name])
            elif not _is_built_in(use):
                raise ValueError(f"In {show(code.name)}: {_describe_unknown(use, table, scope)}")
        return cls(code.source, list(dict.fromkeys(inputs)), captured)

    @functools.cached_property
    def code(self) -> Code:
        code = parse_code(self.source)
        assert isinstance(code, Code)
        return code

    @property
    def handles_missing(self) -> bool:
        return any(not use.spreads_missing and use.name in self.inputs for use in self.code.uses)

    def missing_inputs(self, table: Table) -> Iterator[tuple[str, Flags]]:
        """The missing rows of each input that makes the result missing too, as in R."""
        for use in dict.fromkeys(self.code.uses):
            if use.spreads_missing and not use.called and use.name in self.inputs:
                variable = table[use.name]
                is_frame = variable.ndim == 2 and use.member in variable.columns
                yield use.name, missing_rows(variable[use.member] if is_frame else variable)

    def compute(self, table: Table, fitted: Flags | None = None) -> "Computed":
        """The value on every row of the table. With ``fitted``, learn from those rows first."""
        variables = {name: table[name] for name in self.inputs}
        present = np.ones(len(table), dtype=bool)
        for _, missing in self.missing_inputs(table):
            present &= ~missing
        positions = np.flatnonzero(present)
        if positions.size == 0:
            return Computed(pd.Series(np.nan, index=table.index), None, [], present)
        if positions.size < len(table):
            variables = {name: _subset(values, positions) for name, values in variables.items()}
        if fitted is not None:
            self.states = []
        index = take_rows(table.index, positions)
        run = Evaluation(index, self.states, None if fitted is None else fitted[positions])
        values = self.run(run, variables)
        if fitted is not None and not run.known_rowwise:
            self._examine(variables, values, np.flatnonzero(fitted[positions]))
        if positions.size < len(table):
            values = values.set_axis(positions).reindex(range(len(table)))
        notes = run.notes if self.notes_extrapolation else []
        return Computed(values, run.declared, notes, present)

    def check_reusable(self) -> None:
        """Before new rows are computed: is the result sure to mean what it did in the fit?"""
        name = show(self.code.name)
        if self.probe is not None and not agree(self.replay(self.probe[0]), self.probe[1]):
            raise ValueError(
                f"{name} no longer gives the values that it gave for the fit. Define "
                f"{' and '.join(self._own_code())} as before, or fit again."
            )
        if not self.rowwise:
            warn_of_data(
                f"{name} depends on the other rows, and is computed afresh from the new data "
                "alone. Use center() or standardize(), which remember the fitted data, or make "
                "it a column before fitting."
            )

    def run(self, run: Evaluation, variables: dict[str, Variable]) -> Variable:
        names = {use.identifier: self._value_of(use, variables) for use in self.code.uses}
        try:
            return run.run(self.code, names)
        except ValueError as error:
            hint = _text_hint(variables) or self._builtin_hint()
            raise ValueError(f"{error}{hint}") from error.__cause__

    def _builtin_hint(self) -> str:
        """An absent column called ``id`` or ``type`` is taken for Python's function."""
        known = {*self.inputs, *self.captured, *BUILT_IN, "int", "float", "str", "bool"}
        absent = [name for name in names_in(self.code) if name not in known]
        return f" The data has no column {show(absent[0])}." if absent else ""

    def _value_of(self, use: Use, variables: dict[str, Variable]) -> Any:
        if not use.called and use.name in variables:
            return variables[use.name].copy()  # the caller's function may write to its argument
        value = self.captured.get(use.name)
        if isinstance(value, Reference):
            return value.resolve()
        if use.name in self.captured and not use.called:
            return value
        return BUILT_IN[use.name] if use.name in BUILT_IN else getattr(builtins, use.name)

    def replay(self, variables: dict[str, Variable]) -> Variable:
        """The value for these inputs, with the states already learnt."""
        index = next(iter(variables.values())).index
        return self.run(Evaluation(index, self.states), variables)

    def _examine(self, variables: dict[str, Variable], values: Variable, rows: Indices) -> None:
        """Compute a few rows apart from the rest, to see whether that changes them."""
        if not variables or rows.size == 0:
            return
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, _PROBE_ROWS).astype(int))]
        few = {name: column.iloc[rows] for name, column in variables.items()}
        try:
            result = self.replay(few)
            alone = self.replay({name: column.iloc[-1:] for name, column in few.items()})
        except ValueError:
            self.rowwise = False
            return
        self.rowwise = agree(result, values.iloc[rows]) and agree(alone, result.iloc[-1:])
        if self._own_code() and agree(result, self.replay(few)):
            self.probe = (few, result)

    def _own_code(self) -> list[str]:
        references = [item for item in self.captured.values() if isinstance(item, Reference)]
        return [repr(reference.name) for reference in references if not reference.is_library]


@dataclass(frozen=True)
class Computed:
    values: Variable
    declared: Declared | None
    notes: list[str]  # warnings, to follow the expression's name
    had_inputs: Flags


def _subset(variable: Variable, positions: Indices) -> Variable:
    rows = variable.iloc[positions]
    return plain_column(rows) if rows.ndim == 1 else rows


def agree(first: Variable, second: Variable) -> bool:
    if first.shape != second.shape:
        return False
    if is_numeric(first) and is_numeric(second):
        a, b = as_numbers(first, "The result"), as_numbers(second, "The result")
        size = np.abs(b[np.isfinite(b)]).max(initial=0.0)
        return np.allclose(a, b, rtol=1e-9, atol=1e-12 * size, equal_nan=True)
    if not np.array_equal(missing_rows(first), missing_rows(second)):
        return False
    return first.dropna().to_numpy().tolist() == second.dropna().to_numpy().tolist()


def _is_built_in(use: Use) -> bool:
    if use.quoted or (use.name in ("c", "ns") and not use.called):  # likelier an absent column
        return False
    return use.name in BUILT_IN or hasattr(builtins, use.name)


def _describe_unknown(use: Use, table: Table, scope: Scope) -> str:
    dotted = f"{use.name}.{use.member}"
    if advice := advise_on_name(dotted, called=False):
        return f"{dotted} is R's.{advice}"
    if not use.called:
        advice = advise_on_name(use.name, called=False)
        return table.describe_absent(use.name) + (advice and f" Is it R's {use.name}?{advice}")
    if use.name in ("group", "free", "offset"):
        return f"{use.name}() is a term of its own, and cannot be inside another function."
    hint = advise_on_name(use.name, called=True)
    hint = hint or suggest(use.name, [*BUILT_IN, "group", "free", "offset", *scope])
    return f"There is no function {show(use.name)}.{hint}"


def _text_hint(variables: dict[str, Variable]) -> str:
    for name, column in variables.items():
        if column.ndim == 1 and column.dtype == object and any(map(looks_like_number, column)):
            return f" The column {show(name)} is text: it holds {show(least_numeric(column))}."
    return ""
