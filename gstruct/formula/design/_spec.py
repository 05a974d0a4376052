"""What a regression remembers of its design, to build the same columns for new rows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Matrix
from gstruct._support._persistence import Persistent
from gstruct.formula._labels import Labels, show
from gstruct.formula.design._encoding import Encoding
from gstruct.formula.design._variables import Values, Variables
from gstruct.formula.frames._columns import as_column, as_numbers
from gstruct.formula.frames._matrices import as_matrix, is_sparse_frame
from gstruct.formula.frames._rows import RowFilter
from gstruct.formula.frames._table import Table, is_table


@dataclass(frozen=True, eq=False)
class NewRows:
    """Rows to predict. Their linear predictor is ``X @ coef + intercept + offset``."""

    X: Matrix
    offset: Floats  # zero if the model has none, and NaN on incomplete rows
    index: pd.Index
    response: pd.Series | None = None  # if asked for


@dataclass(frozen=True, eq=False)
class DesignSpec(Persistent, kind="formula.design"):
    """Builds a fit's columns for new rows. For a bare matrix it has only ``names``."""

    names: Labels
    variables: Variables | None = None
    encoding: Encoding | None = None
    response: int | None = None  # the number of this variable, if a formula named it
    offsets: list[int] = field(default_factory=list)  # those of the offset() terms
    offset_column: str | None = None
    needs_offset: bool = False  # whether the fit had offset=, as a column or as values

    def transform(self, new: Any, offset: Any = None, *, response: bool = False) -> NewRows:
        """Read new rows. ``offset`` replaces the fit's ``offset=``, but no offset() term."""
        if response and self.response is None:
            raise ValueError("The model was fitted without a formula, so it names no response.")
        table, X = read_new(new, self.names, self.variables, self.response is None)
        rows = RowFilter(table.index)
        total = self._read_offset(table, offset, rows)
        observed = None
        if X is not None:
            rows.scan(X, self.names.__getitem__)
            rows.check_finite()
        else:
            assert self.variables is not None
            numbers = range(self.variables.n_plain, len(self.variables.sources))
            wanted = [number for number in numbers if response or number != self.response]
            values = self.variables.read(table, rows, wanted)
            rows.check_finite()
            X = self._build(values, rows)
            total = total + sum_offsets(self.variables, values, self.offsets)
            if response and self.response is not None:
                observed = as_column(values.others[self.response], "The response")
                observed = observed.set_axis(table.index)
        return NewRows(X, np.where(rows.keep, total, np.nan), table.index, observed)

    def _build(self, values: Values, rows: RowFilter) -> Floats:
        assert self.variables is not None
        assert self.encoding is not None
        if rows.keep.all() and rows.keep.size:
            return self.encoding.build(self.variables, values, np.arange(len(rows.keep)))
        X = np.full((len(rows.keep), len(self.names)), np.nan)
        if rows.keep.any():
            X[rows.keep] = self.encoding.build(self.variables, values, np.flatnonzero(rows.keep))
        return X

    def _read_offset(self, table: Table, offset: Any, rows: RowFilter) -> Floats | float:
        if offset is None and self.offset_column is not None and table.names:
            offset = self.offset_column
        if offset is None and self.needs_offset:
            raise ValueError("The model was fitted with an offset, so new rows need offset= too.")
        return 0.0 if offset is None else read_numbers(offset, "offset", table, rows)


def read_new(
    new: Any, names: Labels, variables: Variables | None, by_position: bool
) -> tuple[Table, Matrix | None]:
    """New rows as a table, and as a matrix too when there are no variables to work through."""
    if isinstance(new, pd.Series) and (variables is not None or len(names.given)):
        is_column = variables is not None and new.name in variables.inputs(0)
        new = new.to_frame() if is_column else new.to_frame().T.infer_objects()
    if not is_table(new):
        plain = variables is None or variables.n_plain == len(variables.sources) == len(names)
        if not (by_position and plain):
            raise TypeError(
                "The model finds its variables by name, so new data must be a DataFrame or a "
                f"dict; got {type(new).__name__}."
            )
        X = as_matrix(new, "The new data")
        X = X.T if np.ndim(new) == 1 and len(names) > 1 else X
        return Table.of_rows(X.shape[0], new), _check_width(X, names)
    table = Table.of(new, "The new data")
    if variables is not None:
        return table, None
    frame = table.frame
    if len(names.given) or all(names[j] in table for j in range(len(names))):
        frame = table.select(names.to_index().tolist())
    X = frame.sparse.to_coo() if is_sparse_frame(frame) else as_numbers(frame, "The new data")
    return table, _check_width(as_matrix(X, "The new data"), names)


def _check_width(X: Matrix, names: Labels) -> Matrix:
    if X.shape[1] != len(names):
        raise ValueError(
            f"The new data has {X.shape[1]:,} columns, but the model was fitted to {len(names):,}."
        )
    return X


def read_numbers(value: Any, argument: str, table: Table, rows: RowFilter) -> Floats:
    """A numeric argument with a value per row. A row is dropped if its value is missing."""
    if argument == "offset" and type(value) in (int, float, np.float64) and str(value) not in table:
        value = np.full(len(table), value)
    numbers = np.array(as_numbers(table.argument(value, argument), argument))
    rows.scan(numbers[:, np.newaxis], lambda _: value if isinstance(value, str) else argument)
    return numbers


def sum_offsets(variables: Variables, values: Values, numbers: list[int]) -> Floats | float:
    total: Floats | float = 0.0
    for number in numbers:
        what = f"The offset {show(variables.name(number))}"
        if number < variables.n_plain:
            total = total + values.block[:, number]
        else:
            total = total + as_numbers(as_column(values.others[number], what), what)
    return total
