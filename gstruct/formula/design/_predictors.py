"""The columns of a regression, from a formula, a DataFrame or a matrix."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct.formula._labels import Labels, show
from gstruct.formula.checks._stray_values import Column
from gstruct.formula.design._catalogue import Catalogue
from gstruct.formula.design._encoding import Encoder
from gstruct.formula.design._responses import as_response
from gstruct.formula.design._screening import screen_rows, screen_variables
from gstruct.formula.design._spec import DesignSpec, join_strata, sum_offsets
from gstruct.formula.design._variables import Values, Variables, learn_variables
from gstruct.formula.frames._columns import Variable, as_numbers, is_boolean
from gstruct.formula.frames._levels import code_levels, find_levels, warn_of_row_numbers
from gstruct.formula.frames._rows import RowFilter, take_rows
from gstruct.formula.frames._table import Table
from gstruct.formula.syntax._parser import Formula
from gstruct.formula.syntax._terms import Term
from gstruct.formula.transforms._scope import Scope


@dataclass(frozen=True, eq=False)
class Predictors:
    """X on the kept rows. A formula's response, offset and strata are on all the rows."""

    X: Matrix
    positions: Indices
    catalogue: Catalogue
    spec: DesignSpec
    terms: list[Term] = field(default_factory=list)
    response: Variable | None = None
    offset: Floats | None = None
    strata: pd.Series | None = None


def from_matrix(
    X: Matrix, names: Labels, table: Table, rows: RowFilter, others: Iterable[Column]
) -> Predictors:
    rows.scan(X, names.__getitem__)
    positions = screen_rows(X, names.__getitem__, rows, others)
    catalogue = Catalogue(names, names, by_position=_is_by_position(table))
    return Predictors(take_rows(X, positions), positions, catalogue, DesignSpec(names))


def from_terms(
    formula: Formula,
    table: Table,
    rows: RowFilter,
    scope: Scope,
    intercept: bool,
    full: bool,
    others: Iterable[Column] = (),
) -> Predictors:
    factors = [factor for term in formula.terms for factor in term.factors] + formula.offsets
    apart = formula.strata if formula.response is None else [formula.response, *formula.strata]
    variables, values, numbers = learn_variables(factors, table, rows, scope, apart)
    positions = screen_variables(variables, values, table, rows, others=others)
    if formula.response is None:
        _count_booleans(values)
    warn_of_row_numbers(values.block, positions, variables.unnamed(formula.written))
    terms = [tuple(map(numbers.__getitem__, term.factors)) for term in formula.terms]
    encoder = Encoder(variables, values, positions, full)
    encoding = encoder.learn(terms, intercept)
    X = encoding.build(variables, values, positions, encoder.codes)
    catalogue = _catalogue(formula, terms, encoder, table)
    response = None if formula.response is None else numbers[formula.response]
    offsets = [numbers[factor] for factor in formula.offsets]
    strata = [numbers[factor] for factor in formula.strata]
    return Predictors(
        X,
        positions,
        catalogue,
        DesignSpec(catalogue.names, variables, encoding, response, offsets, strata=strata),
        formula.terms,
        None if response is None else _read_response(variables, values, response),
        np.asarray(sum_offsets(variables, values, offsets)) if offsets else None,
        join_strata(values, strata),
    )


def _count_booleans(values: Values) -> None:
    """Without a formula, a boolean column is a dummy that keeps its name."""
    for number, variable in values.others.items():
        if variable.ndim == 1 and is_boolean(variable):
            values.others[number] = pd.Series(as_numbers(variable, "X"))


def _read_response(variables: Variables, values: Values, number: int) -> Variable:
    source = variables.sources[number]
    written = source if isinstance(source, str) else source.source
    response = as_response(values.others[number], written)
    if response.ndim == 2:
        return response
    response = response.rename(variables.name(number))
    declared = values.declared.get(number)
    if declared is None:
        return response
    levels = find_levels(response, "The response") if declared.levels is None else declared.levels
    code_levels(response.dropna(), list(levels), str(response.name))
    return response.astype(pd.CategoricalDtype(levels))


def _catalogue(
    formula: Formula, terms: list[tuple[int, ...]], encoder: Encoder, table: Table
) -> Catalogue:
    variables, names = encoder.variables, encoder.name_columns()
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise ValueError(f"Two columns of the model would be named {show(repeated)}. Rename one.")
    labels = Labels.of(names)
    if encoder.all_plain:
        return Catalogue(labels, labels, None, _is_by_position(table), {}, table.positions)
    made_from: dict[str, list[int]] = {}
    for position, term in enumerate(terms):
        if len(term) == 1 and term[0] >= variables.n_plain and len(variables.inputs(term[0])) == 1:
            made_from.setdefault(variables.inputs(term[0])[0], []).append(position)
    sizes = np.array(encoder.sizes, dtype=np.intp)
    return Catalogue(
        labels,
        Labels.of([term.name for term in formula.terms]),
        None if (sizes == 1).all() else sizes,
        _is_by_position(table),
        made_from,
        table.positions,
    )


def _is_by_position(table: Table) -> bool:
    return int not in set(map(type, table.labels))
