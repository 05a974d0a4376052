"""Rows to predict, of which only the variables behind the columns in use are read."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats, Indices, Matrix
from gstruct._support._checks import check_option
from gstruct.formula.design._assembly import Block, assemble
from gstruct.formula.design._encoding import Encoding, Piece
from gstruct.formula.design._products import Coded
from gstruct.formula.design._spec import DesignSpec, read_new, sum_offsets
from gstruct.formula.design._variables import Values, Variables
from gstruct.formula.frames._columns import as_column, missing_rows
from gstruct.formula.frames._levels import code_levels, locate_levels
from gstruct.formula.frames._rows import RowFilter


@dataclass(frozen=True, eq=False)
class GappedMatrix:
    """A matrix that is unknown where it is not finite, and in each of the ``gaps``.

    A gap is some rows of a span of columns. Filling a large factor's with NaN would make it dense.
    """

    values: Matrix
    gaps: list[tuple[Indices, slice]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class RowsToPredict:
    X: GappedMatrix
    offset: Floats
    index: pd.Index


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
) -> RowsToPredict:
    """Only these sorted ``columns`` of X have a meaning."""
    table, X = read_new(new, spec.names, spec.variables, spec.response is None, columns)
    rows = RowFilter(table.index)
    total = np.zeros(len(table)) + spec.read_offset(table, offset, exposure, rows)
    if X is not None:
        with np.errstate(all="ignore"):
            is_clean = np.isfinite(X.sum())
        if not is_clean:
            rows.scan(X[:, columns], lambda j: spec.names[columns[j]])
        rows.check_finite()
        return RowsToPredict(GappedMatrix(X), total, table.index)
    variables, encoding = spec.variables, spec.encoding
    assert variables is not None
    assert encoding is not None
    runs = _runs_in_use(encoding, columns)
    needed = {*spec.offsets}
    for _, run, _ in runs:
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
        return RowsToPredict(GappedMatrix(values.block), total, table.index)
    coder = _Coder(encoding, variables, values, rows.keep, unseen)
    blocks, gaps = [], []
    for position, run, places in runs:
        if isinstance(run, np.ndarray):
            blocks.append(Block(position, places, [values.block[:, run]]))
        else:
            parts, unknown = coder.code(run)
            blocks.append(Block(position, places, parts))
            if unknown.size:
                gaps.append((unknown, places))
    name_term = functools.partial(encoding.name_term, variables)
    X = assemble(blocks, (len(table), encoding.n_columns), name_term)
    return RowsToPredict(GappedMatrix(X, gaps), total, table.index)


def _runs_in_use(encoding: Encoding, columns: Indices) -> list[tuple[int, Any, Any]]:
    """Each one's position, its plain variables or its product's pieces, and their places in X."""
    runs: list[tuple[int, Any, Any]] = []
    for position, (run, span) in enumerate(encoding.spans()):
        used = columns[slice(*columns.searchsorted([span.start, span.stop]))]
        if used.size and isinstance(run, range):
            runs.append((position, used - span.start + run.start, used))
        elif used.size:
            runs.append((position, run, slice(span.start, span.stop)))
    return runs


@dataclass(frozen=True)
class _Coder:
    encoding: Encoding
    variables: Variables
    values: Values
    complete: Flags  # a new level is no error in the other rows
    unseen: str
    _read: dict[int, tuple[np.ndarray, Flags]] = field(default_factory=dict)

    def code(self, pieces: tuple[Piece, ...]) -> tuple[list[Coded], Indices]:
        """The parts of a product, and the rows where it is unknown, which hold stand-ins."""
        for number, _ in pieces:
            if number not in self._read:
                is_factor = number in self.encoding.levels
                self._read[number] = self._levels(number) if is_factor else self._numbers(number)
        unknown = np.flatnonzero(~np.logical_and.reduce([self._read[k][1] for k, _ in pieces]))
        parts = []
        for piece in pieces:
            values = self._read[piece[0]][0]
            if unknown.size:
                values = values.copy()
                values[unknown] = 0
            parts.append(self.encoding.code(piece, values))
        return parts, unknown

    def _numbers(self, number: int) -> tuple[Floats, Flags]:
        if number < self.variables.n_plain:
            columns = self.values.block[:, number, np.newaxis]
        elif missing_rows(variable := self.values.others[number]).all():
            columns = np.full((len(variable), self.encoding.width((number, True))), np.nan)
        else:
            columns = self.encoding.read_numeric(number, variable, self.variables.name(number))
        return columns, np.asarray(np.isfinite(columns).all(axis=1))

    def _levels(self, number: int) -> tuple[Indices, Flags]:
        name, levels = self.variables.name(number), self.encoding.levels[number]
        column = as_column(self.values.others[number], name)
        codes = locate_levels(column, levels, name)
        new = np.flatnonzero(codes < 0)
        new = new[~missing_rows(column.iloc[new])] if new.size else new
        if new.size and self.unseen == "reference":
            codes[new] = self._reference(number)
        elif new.size and self.unseen == "raise":
            try:
                code_levels(column.iloc[new[self.complete[new]]], levels, name)
            except ValueError as error:
                raise ValueError(
                    f"{error} To predict anyway, use unseen='nan' or unseen='reference'."
                ) from None
        return codes, codes >= 0

    def _reference(self, number: int) -> int:
        """The level that a contrast codes as zeros, or else the first."""
        contrast = self.encoding.contrasts.get((number, False))
        return 0 if contrast is None else int(np.argmin(abs(contrast).sum(axis=1) > 0))
