"""Rows to predict, of which only the variables behind the columns in use are read."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._checks import check_option
from gstruct.formula.design._encoding import Encoding, Piece, multiply
from gstruct.formula.design._spec import DesignSpec, NewRows, read_new, sum_offsets
from gstruct.formula.design._variables import Values, Variables
from gstruct.formula.frames._columns import as_column, missing_rows, recast
from gstruct.formula.frames._levels import code_levels, find_levels
from gstruct.formula.frames._rows import RowFilter


def check_unseen(unseen: Any) -> str:
    return check_option("unseen", unseen, ("raise", "nan", "reference"))


def read_for_prediction(
    spec: DesignSpec,
    new: Any,
    columns: Indices,
    offset: Any,
    exposure: Any,
    unseen: str,
    absent_is_missing: bool = False,
) -> NewRows:
    """Only these sorted ``columns`` of X have a meaning, and each is NaN where it is unknown."""
    table, X = read_new(new, spec.names, spec.variables, spec.response is None, columns)
    rows = RowFilter(table.index)
    total = np.zeros(len(table)) + spec.read_offset(table, offset, exposure, rows)
    if X is not None:
        with np.errstate(all="ignore"):
            is_clean = np.isfinite(X.sum())
        if not is_clean:
            rows.scan(X[:, columns], lambda j: spec.names[columns[j]])
        rows.check_finite()
        return NewRows(X, total, table.index)
    variables, encoding = spec.variables, spec.encoding
    assert variables is not None
    assert encoding is not None
    runs = _runs_in_use(encoding, columns)
    needed = {*spec.offsets}
    for run, _ in runs:
        needed.update(run.tolist() if isinstance(run, np.ndarray) else (k for k, _ in run))
    if absent_is_missing:
        absent = {name for k in needed for name in variables.inputs(k) if name not in table}
        table.added |= dict.fromkeys(absent, table.align(np.full(len(table), np.nan), "NaN"))
    numbers = np.array(sorted(needed), dtype=np.intp)
    is_plain = numbers < variables.n_plain
    values = variables.read(table, rows, numbers[~is_plain].tolist(), numbers[is_plain])
    rows.check_finite()
    total = total + sum_offsets(variables, values, spec.offsets)
    if encoding.runs == [range(variables.n_plain)]:
        return NewRows(values.block, total, table.index)
    coder = _Coder(encoding, variables, values, rows.keep, unseen)
    X = np.zeros((len(table), encoding.n_columns), order="F")
    for run, places in runs:
        X[:, places] = values.block[:, run] if isinstance(run, np.ndarray) else coder.product(run)
    return NewRows(X, total, table.index)


def _runs_in_use(encoding: Encoding, columns: Indices) -> list[tuple[Any, Any]]:
    """The numbers of some plain variables, or the pieces of a product; and their places in X."""
    runs: list[tuple[Any, Any]] = []
    for run, span in encoding.spans():
        used = columns[slice(*columns.searchsorted([span.start, span.stop]))]
        if used.size and isinstance(run, range):
            runs.append((used - span.start + run.start, used))
        elif used.size:
            runs.append((run, slice(span.start, span.stop)))
    return runs


@dataclass(frozen=True)
class _Coder:
    encoding: Encoding
    variables: Variables
    values: Values
    complete: Flags  # a new level is no error in the other rows
    unseen: str

    def product(self, pieces: tuple[Piece, ...]) -> Floats:
        coded = [self._code(piece) for piece in pieces]
        known = np.logical_and.reduce([np.isfinite(each).all(axis=1) for each in coded])
        product = multiply([np.where(known[:, np.newaxis], each, 0.0) for each in coded])
        product[~known] = np.nan
        return product

    def _code(self, piece: Piece) -> Floats:
        number = piece[0]
        if number < self.variables.n_plain:
            return self.values.block[:, [number]]
        variable = self.values.others[number]
        if number in self.encoding.levels:
            variable = self._replace_new_levels(number)
        known = np.flatnonzero(~missing_rows(variable))
        coded = np.full((len(variable), self.encoding.width(piece)), np.nan)
        if known.size:
            values = Values(self.values.block, {number: variable})
            coded[known] = self.encoding.code(piece, self.variables, values, known)
        return coded

    def _replace_new_levels(self, number: int) -> Any:
        name, levels = self.variables.name(number), self.encoding.levels[number]
        column = as_column(self.values.others[number], name)
        new = set(find_levels(column, name)) - set(levels)
        if not new:
            return column
        if self.unseen == "raise":
            try:
                code_levels(column[self.complete], levels, name)
            except ValueError as error:
                raise ValueError(
                    f"{error} To predict anyway, use unseen='nan' or unseen='reference'."
                ) from None
        column = recast(column, object)
        stand_in = self._reference(number) if self.unseen == "reference" else np.nan
        return column.map(lambda value: stand_in if value in new else value, na_action="ignore")

    def _reference(self, number: int) -> Hashable:
        """The level that a contrast codes as zeros, or else the first."""
        contrast = self.encoding.contrasts.get((number, False))
        position = 0 if contrast is None else int(np.argmin(contrast.any(axis=1)))
        return self.encoding.levels[number][position]
