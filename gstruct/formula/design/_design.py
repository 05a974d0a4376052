"""From ``(formula, data)`` or ``(X, y)`` to everything that a regression needs."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._checks import check_flag, check_option
from gstruct._support._findings import warn_of_data
from gstruct.formula._labels import Labels, name_of, show
from gstruct.formula.checks._stray_values import Column
from gstruct.formula.design._catalogue import Catalogue
from gstruct.formula.design._encoding import is_draft
from gstruct.formula.design._groups import (
    Grouping,
    resolve_group_weights,
    resolve_groups,
    resolve_l1_weights,
)
from gstruct.formula.design._predictors import Predictors, from_matrix, from_terms
from gstruct.formula.design._responses import as_response, name_response, read_response
from gstruct.formula.design._screening import (
    screen_precision,
    suspects_in,
)
from gstruct.formula.design._sources import open_formula, other_columns, read_extras
from gstruct.formula.design._spec import DesignSpec, read_log_exposure, read_numbers
from gstruct.formula.frames._columns import Variable, is_numeric, missing_rows, recast
from gstruct.formula.frames._matrices import as_matrix, is_sparse_frame
from gstruct.formula.frames._rows import NoRowsError, RowFilter, take_rows
from gstruct.formula.frames._table import Table, is_name, is_table
from gstruct.formula.syntax._code import factor_name
from gstruct.formula.syntax._parser import Formula
from gstruct.formula.transforms._scope import Scope


@dataclass(frozen=True, eq=False)
class Design:
    """A regression's data, finite and on the kept rows only.

    There is one coefficient per column of X, unless groups overlap: ``columns`` then gives the
    column of each latent coefficient, and ``group_of`` and ``l1_weights`` follow it.
    """

    X: Matrix  # float64, contiguous or CSR or CSC, with no intercept; may be the caller's own
    response: Variable  # as given: numbers, booleans, text, a categorical, or a table of numbers
    response_name: str
    names: Labels  # of the columns of X
    group_labels: Labels
    group_of: Indices
    group_weights: Floats
    l1_weights: Floats
    columns: Indices | None
    weights: Floats | None  # on the scale given
    frequencies: Floats | None
    offset: Floats | None  # offset=, any offset() terms and the log of exposure=, summed
    strata: pd.Series | None  # from the strata() terms
    extras: dict[str, pd.Series]
    index: pd.Index  # the kept rows' labels
    positions: Indices  # and their positions in the input
    n_dropped: int
    intercept: bool
    formula: str | None
    spec: DesignSpec
    catalogue: Catalogue  # finds columns by name
    grouping: Grouping  # finds columns by group


def build_design(
    first: Any,
    second: Any = None,
    *,
    scope: Scope | None = None,
    groups: Any = None,
    group_weights: Any = None,
    l1_weights: Any = None,
    weights: Any = None,
    freq_weights: Any = None,
    offset: Any = None,
    exposure: Any = None,
    extras: Mapping[str, Any] | None = None,
    intercept: bool = True,
    contrasts: str = "treatment",
    missing: str = "drop",
    overlap: str | None = None,
    takes_strata: bool = False,
) -> Design:
    """Build the design for ``(formula, data)`` or ``(X, y)``.

    ``scope`` holds the caller's names, from ``caller_scope()``. ``extras`` are other arguments
    that name a column or have a value per row, such as ``{"folds": "site"}``; they lose the same
    rows as the data. The other keywords are those of ``sgl``.
    """
    may_overlap = check_option("overlap", overlap, [None, "latent", "sum"]) is not None
    full = check_option("contrasts", contrasts, ["treatment", "full"]) == "full"
    if is_draft.get():
        full, groups, group_weights, l1_weights = True, None, None, None
    numeric = {
        "weights": weights,
        "freq_weights": freq_weights,
        "offset": offset,
        "exposure": exposure,
    }
    reader = _Reader(numeric, extras or {}, check_flag("intercept", intercept), missing)
    if isinstance(first, str):
        predictors = reader.read_formula(
            first, screen_precision(second), scope or {}, full, takes_strata
        )
    else:
        predictors = reader.read_arrays(screen_precision(first), second, full)
    catalogue, positions = predictors.catalogue, predictors.positions
    _check_columns(catalogue.names, reader.intercept, reader.is_null)
    grouping = resolve_groups(groups, predictors.terms, catalogue, may_overlap)
    index = take_rows(reader.rows.index, positions)
    response = as_response(take_rows(reader.response, positions)).set_axis(index).copy()
    kept = {argument: values[positions] for argument, values in reader.numbers.items()}
    return Design(
        X=predictors.X,
        response=response,
        response_name=predictors.spec.survival_name or name_response(response),
        names=catalogue.names,
        group_labels=grouping.labels,
        group_of=grouping.group_of,
        group_weights=resolve_group_weights(group_weights, grouping, catalogue),
        l1_weights=resolve_l1_weights(l1_weights, grouping, catalogue),
        columns=grouping.columns,
        weights=check_weights(kept.get("weights"), index),
        frequencies=check_weights(kept.get("freq_weights"), index, "freq_weights"),
        offset=kept.get("offset"),
        strata=None if predictors.strata is None else predictors.strata.iloc[positions],
        extras={name: take_rows(values, positions) for name, values in reader.extras.items()},
        index=index,
        positions=positions,
        n_dropped=len(reader.rows.index) - len(positions),
        intercept=reader.intercept,
        formula=first if isinstance(first, str) else None,
        spec=dataclasses.replace(
            predictors.spec,
            offset_column=reader.named.get("offset"),
            needs_offset=offset is not None,
            exposure_column=reader.named.get("exposure"),
            needs_exposure=exposure is not None,
        ),
        catalogue=catalogue,
        grouping=grouping,
    )


class _Reader:
    """Reads the data, replacing each argument that has a value per row with those values."""

    rows: RowFilter
    response: Variable
    is_null = False  # whether a formula asks for the intercept alone

    def __init__(
        self, numeric: Mapping[str, Any], extras: Mapping[str, Any], intercept: bool, missing: str
    ) -> None:
        self._numeric = {argument: v for argument, v in numeric.items() if v is not None}
        self.extras = extras
        self.intercept, self.missing = intercept, missing
        self.numbers: dict[str, Floats] = {}  # by argument; "offset" sums all that add to it
        self.named: dict[str, str] = {}  # the column, for an argument that names one
        self._arguments = [*numeric.values(), *extras.values()]

    def read_formula(
        self, text: str, data: Any, scope: Scope, full: bool, takes_strata: bool
    ) -> Predictors:
        with open_formula(text, data, scope, self._arguments, takes_strata) as (formula, table):
            _check_regression(formula)
            self.intercept = self.intercept and formula.intercept is not False
            is_meant = bool(
                formula.intercept or formula.offsets or formula.strata
            )  # unlike a dot that is empty
            self.is_null = self.intercept and is_meant and not formula.terms
            self._read_arguments(table)
            predictors = from_terms(formula, table, self.rows, scope, self.intercept, full)
        self.response = predictors.response
        if predictors.offset is not None:
            self._add_offset(predictors.offset)
        return predictors

    def read_arrays(self, X: Any, y: Any, full: bool) -> Predictors:
        if y is None or (isinstance(y, str) and "~" in y):
            raise TypeError("Give a formula and then its data, or X and then y.")
        if isinstance(X, pd.Series):
            X = X.to_frame("x0" if X.name is None else X.name)
        if not is_table(X):
            matrix = as_matrix(X, "X")
            table = Table.of_rows(matrix.shape[0], y)
            self._read_arguments(table, y)
            return from_matrix(
                matrix, Labels.numbered(matrix.shape[1]), table, self.rows, self._suspects()
            )
        table = Table.of(X, "X")
        self._read_arguments(table, y)
        names = other_columns(table, [*self._arguments, y])
        _warn_if_response_is_column(self.response, names, table)
        if is_sparse_frame(table.frame):
            matrix = as_matrix(table.select(names).sparse.to_coo(), "X")
            return from_matrix(matrix, Labels.of(names), table, self.rows, self._suspects())
        formula = Formula.of_columns([*names, *table.added])
        return from_terms(formula, table, self.rows, {}, self.intercept, full, self._suspects())

    def _add_offset(self, values: Floats) -> None:
        self.numbers["offset"] = values + self.numbers.get("offset", 0.0)

    def _suspects(self) -> Iterator[Column]:
        response = self.response
        columns = (
            dict(response.items()) if response.ndim == 2 else {name_response(response): response}
        )
        return suspects_in(columns, self.rows)

    def _read_arguments(self, table: Table, y: Any = None) -> None:
        rows = self.rows = RowFilter(table.index, self.missing)
        if y is not None:
            self.response = read_response(y, table)
            if is_numeric(self.response):
                rows.scan(np.atleast_2d(self.response.to_numpy(np.float64).T).T, lambda _: "y")
            else:
                rows.mark("y", missing_rows(self.response))
        for argument, value in self._numeric.items():
            if is_name(value) and name_of(value) in table:
                self.named[argument] = name_of(value)
            if argument == "exposure":
                self._add_offset(read_log_exposure(value, table, rows))
            else:
                self.numbers[argument] = read_numbers(value, argument, table, rows)
        self.extras = read_extras(self.extras, table, rows)


def _check_regression(formula: Formula) -> None:
    if formula.response is None:
        raise ValueError("The formula needs a response on the left of ~, as in 'y ~ x1 + x2'.")
    if formula.classes:
        raise ValueError(
            "A bar gives a network's classes, and has no meaning in a regression. For 'or', "
            "write I(a | b)."
        )
    if any(formula.response in term.factors for term in formula.terms):
        raise ValueError(
            f"The response {show(factor_name(formula.response))} is on both sides of ~."
        )


def _warn_if_response_is_column(response: Variable, names: list[str], table: Table) -> None:
    for label, column in response.items() if response.ndim == 2 else [(response.name, response)]:
        name = name_of(label)
        if name in names and _is_same(column, table[name]):
            warn_of_data(
                f"X includes the response, {show(name)}, which will predict itself. Drop it from X."
            )


def _is_same(response: pd.Series, column: Variable) -> bool:
    """A response among several has become floats."""
    is_converted = response.dtype.kind == "f" and column.ndim == 1 and is_numeric(column)
    return bool(response.equals(recast(column, np.float64) if is_converted else column))


def _check_columns(names: Labels, intercept: bool, is_null: bool) -> None:
    if len(names) == 0 and not is_null:
        raise ValueError(
            "The model has no predictors: there is no column to select from. For the intercept "
            "alone, write a formula such as 'y ~ 1'."
        )
    if intercept and "Intercept" in names.given:
        raise ValueError(
            "A column is named 'Intercept', as the model's own intercept is. Leave it out if it "
            "is a column of ones, and otherwise rename it."
        )


def check_weights(
    weights: Floats | None, index: pd.Index, argument: str = "weights"
) -> Floats | None:
    if weights is None:
        return None
    if (weights < 0).any():
        row = int(np.argmax(weights < 0))
        raise ValueError(
            f"{argument} must not be negative; got {weights[row]:g} in row {show(index[row])}."
        )
    if not weights.any():
        raise NoRowsError(f"{argument} are all zero, so no rows are left to fit.")
    return weights
