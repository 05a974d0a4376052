"""What a regression remembers of its design, to build the same columns for new rows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._persistence import Persistent
from gstruct.formula._labels import Labels, show
from gstruct.formula.design._assembly import SMALL_ENTRIES
from gstruct.formula.design._encoding import Encoding
from gstruct.formula.design._responses import as_response
from gstruct.formula.design._variables import Values, Variables
from gstruct.formula.frames._columns import Variable, as_column, as_numbers
from gstruct.formula.frames._matrices import as_matrix, is_sparse_frame
from gstruct.formula.frames._rows import RowFilter
from gstruct.formula.frames._table import Table, is_table


@dataclass(frozen=True, eq=False)
class NewRows:
    """Rows to predict. Their linear predictor is ``X @ coef + intercept + offset``."""

    X: Matrix
    offset: Floats  # zero if the model has none, and NaN on incomplete rows
    index: pd.Index
    response: Variable | None = None  # if asked for
    strata: pd.Series | None = None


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
    exposure_column: str | None = None
    needs_exposure: bool = False
    strata: list[int] = field(default_factory=list)  # the numbers of the strata() terms

    @property
    def survival_name(self) -> str | None:
        """The response, if it was written with ``Surv``."""
        if self.variables is None or self.response is None:
            return None
        name = self.variables.name(self.response)
        is_computed = not isinstance(self.variables.sources[self.response], str)
        return name if is_computed and name.startswith("Surv(") else None

    @property
    def has_offset(self) -> bool:
        """Apart from an exposure."""
        return self.needs_offset or bool(self.offsets)

    def transform(
        self,
        new: Any,
        offset: Any = None,
        exposure: Any = None,
        *,
        response: bool = False,
    ) -> NewRows:
        """Read new rows. ``offset`` replaces the fit's ``offset=``, but no offset() term."""
        if response and self.response is None:
            raise ValueError("The model was fitted without a formula, so it names no response.")
        table, X = read_new(new, self.names, self.variables, self.response is None)
        rows = RowFilter(table.index)
        total = self.read_offset(table, offset, exposure, rows)
        observed = strata = None
        if X is not None:
            rows.scan(X, self.names.__getitem__)
            rows.check_finite()
        else:
            assert self.variables is not None
            numbers = range(self.variables.n_plain, len(self.variables.sources))
            wanted = [number for number in numbers if response or number != self.response]
            values = self.variables.read(table, rows, wanted)
            rows.check_finite()
            X = self._build(values, np.flatnonzero(rows.keep), len(table))
            total = total + sum_offsets(self.variables, values, self.offsets)
            strata = join_strata(values, self.strata)
            if response and self.response is not None:
                observed = as_response(values.others[self.response])
                observed = observed.set_axis(table.index)
        return NewRows(X, np.where(rows.keep, total, np.nan), table.index, observed, strata)

    def read_strata(self, new: Any) -> pd.Series | None:
        """Each row's stratum, from no more columns than that takes."""
        if self.variables is None or not self.strata:
            return None
        table, _ = read_new(new, self.names, self.variables, by_position=False)
        values = self.variables.read(
            table, RowFilter(table.index), self.strata, np.zeros(0, np.intp)
        )
        return join_strata(values, self.strata)

    def _build(self, values: Values, kept: Indices, n_rows: int) -> Matrix:
        """The rows that are not kept are zero."""
        assert self.variables is not None
        assert self.encoding is not None
        shape = n_rows, len(self.names)
        if kept.size == 0:
            return np.zeros(shape) if n_rows * shape[1] <= SMALL_ENTRIES else sp.csc_array(shape)
        complete = self.encoding.build(self.variables, values, kept, {})
        if len(kept) == n_rows:
            return complete
        if sp.issparse(complete):
            return sp.csc_array((complete.data, kept[complete.indices], complete.indptr), shape)
        X = np.zeros(shape)
        X[kept] = complete
        return X

    def read_offset(
        self, table: Table, offset: Any, exposure: Any, rows: RowFilter
    ) -> Floats | float:
        if table.names:
            offset = self.offset_column if offset is None else offset
            exposure = self.exposure_column if exposure is None else exposure
        if offset is None and self.needs_offset:
            raise ValueError("The model was fitted with an offset, so new rows need offset= too.")
        if exposure is None and self.needs_exposure:
            raise ValueError(
                "The model was fitted with an exposure, so new rows need exposure= too. For "
                "rates, give exposure=1."
            )
        total = 0.0 if offset is None else read_numbers(offset, "offset", table, rows)
        return total if exposure is None else total + read_log_exposure(exposure, table, rows)


def read_new(
    new: Any,
    names: Labels,
    variables: Variables | None,
    by_position: bool,
    columns: Indices | None = None,
) -> tuple[Table, Matrix | None]:
    """New rows as a table, and as a matrix too when there are no variables to work through.

    A table that is read by name needs only the ``columns`` in use, if those are given.
    """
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
    if len(names.given) and columns is not None:
        some = sp.csr_array(_frame_as_matrix(table.select(names.take(columns))))
        return table, some @ sp.eye_array(len(names), format="csr")[columns]
    frame = table.frame
    if len(names.given) or all(names[j] in table for j in range(len(names))):
        frame = table.select(names.to_index().tolist())
    return table, _check_width(_frame_as_matrix(frame), names)


def _frame_as_matrix(frame: pd.DataFrame) -> Matrix:
    X = frame.sparse.to_coo() if is_sparse_frame(frame) else as_numbers(frame, "The new data")
    return as_matrix(X, "The new data")


def _check_width(X: Matrix, names: Labels) -> Matrix:
    if X.shape[1] != len(names):
        raise ValueError(
            f"The new data has {X.shape[1]:,} columns, but the model was fitted to {len(names):,}."
        )
    return X


def read_numbers(value: Any, argument: str, table: Table, rows: RowFilter) -> Floats:
    """A numeric argument with a value per row. A row is dropped if its value is missing."""
    is_number = type(value) in (int, float, np.float64) and str(value) not in table
    if is_number and argument in ("offset", "exposure"):
        value = np.full(len(table), value)
    numbers = np.array(as_numbers(table.argument(value, argument), argument))
    rows.scan(numbers[:, np.newaxis], lambda _: value if isinstance(value, str) else argument)
    return numbers


def read_log_exposure(value: Any, table: Table, rows: RowFilter) -> Floats:
    exposure = read_numbers(value, "exposure", table, rows)
    if (exposure <= 0).any():
        row = int(np.argmax(exposure <= 0))
        raise ValueError(
            f"exposure must be positive; got {exposure[row]:g} in row {show(rows.index[row])}. "
            "Give it as it is, not as a logarithm, and leave out rows that were never at risk."
        )
    return np.log(exposure)


def join_strata(values: Values, numbers: list[int]) -> pd.Series | None:
    if not numbers:
        return None
    labels = pd.concat([values.others[k].reset_index(drop=True) for k in numbers], axis=1)
    joined = [", ".join(map(str, row)) for row in labels.to_numpy(object)]
    return pd.Series(joined, dtype=object).mask(labels.isna().any(axis=1))


def sum_offsets(variables: Variables, values: Values, numbers: list[int]) -> Floats | float:
    total: Floats | float = 0.0
    for number in numbers:
        what = f"The offset {show(variables.name(number))}"
        if number < variables.n_plain:
            total = total + values.block[:, number]
        else:
            total = total + as_numbers(as_column(values.others[number], what), what)
    return total
