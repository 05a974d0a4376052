"""From a formula, a DataFrame or an array to the nodes and classes of a network."""

import dataclasses
import functools
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices
from gstruct._support._checks import is_mapping
from gstruct._support._persistence import Persistent
from gstruct.formula._labels import Labels, name_of, show
from gstruct.formula.design._node_values import (
    check_numeric_nodes,
    find_two_levels,
    node_numbers,
    read_node,
)
from gstruct.formula.design._screening import screen_precision, screen_rows, screen_variables
from gstruct.formula.design._sources import list_variables, open_formula, other_columns, read_extras
from gstruct.formula.design._spec import read_new
from gstruct.formula.design._variables import Values, Variables, learn_variables
from gstruct.formula.frames._classes import (
    ClassRule,
    code_classes,
    find_classes,
    list_keys,
    read_by,
    warn_of_odd_classes,
)
from gstruct.formula.frames._columns import as_column, check_separator
from gstruct.formula.frames._levels import code_levels, warn_of_row_numbers
from gstruct.formula.frames._matrices import as_matrix
from gstruct.formula.frames._rows import RowFilter, take_rows
from gstruct.formula.frames._stacks import holds_tables, stack_tables
from gstruct.formula.frames._table import Table, is_table
from gstruct.formula.syntax._code import factor_name
from gstruct.formula.syntax._parser import Formula
from gstruct.formula.transforms._scope import Scope

_CLASS_TWICE = "The class is given twice: by a table for each, and {}."


@dataclass(frozen=True, eq=False)
class NodeData:
    """A network's data, finite and on the kept rows only."""

    X: Floats  # a column per node; may be the caller's own array
    nodes: pd.Index  # a frame's own labels, or x0, x1, ... for an array
    classes: pd.Index | None  # in order
    class_of: Indices  # all zero without classes
    class_name: str | None
    extras: dict[str, pd.Series]
    index: pd.Index  # the kept rows' labels
    positions: Indices  # and their positions in the input
    n_dropped: int
    formula: str | None
    spec: "NodeSpec"


@dataclass(frozen=True, eq=False)
class NodeSpec(Persistent, kind="formula.nodes"):
    """What a network remembers of its input, to read new rows in the same way."""

    nodes: pd.Index
    formula: str | None = None
    variables: Variables | None = None  # None if the fit was given an array
    numbers: list[int] = field(default_factory=list)  # each node's variable
    levels: dict[int, list[Hashable]] = field(default_factory=dict)  # binary nodes' 0 and 1
    classes: pd.Index | None = None
    class_name: str | None = None
    class_numbers: list[int] = field(default_factory=list)  # the variables after the bar
    class_rules: list[ClassRule] = field(default_factory=list)  # or what by= named

    @classmethod
    def of_names(cls, nodes: pd.Index, classes: pd.Index | None = None) -> "NodeSpec":
        """For a fit that saw no rows, such as one to a covariance with these labels."""
        variables = Variables([name_of(node) for node in nodes], len(nodes))
        return cls(nodes, None, variables, list(range(len(nodes))), {}, classes)

    def without_classes(self) -> "NodeSpec":
        return NodeSpec(self.nodes, self.formula, self.variables, self.numbers, self.levels)

    def transform(self, data: Any, by: Any = None, *, relearn_classes: bool = False) -> NodeData:
        """New rows, with the fit's nodes. ``by`` stands in for the fit's.

        The classes are the fit's too, or with ``relearn_classes`` those that these rows have.
        """
        if by is not None and self.classes is None:
            raise ValueError("The model has no classes, so by= does not apply.")
        if holds_tables(data, self._list_inputs()):
            if self.classes is None:
                raise ValueError("The model has no classes, so new rows must be one table.")
            if by is not None:
                raise ValueError(_CLASS_TWICE.format("as by="))
            data, by = stack_tables(data, self.classes.tolist())
        names = Labels.numbered(len(self.nodes))
        table, X = read_new(data, names, self.variables, self.formula is None)
        rows = RowFilter(table.index)
        labels = read_by(by, table, rows, self.class_rules)[1]
        if X is None:
            assert self.variables is not None
            class_numbers = [] if labels else self.class_numbers
            values = self.variables.read(table, rows, self.numbers + class_numbers)
            labels = labels or [as_column(values.others[k], "The class") for k in class_numbers]
            X = self.build(values, rows.finish())
        else:
            X = take_rows(_scan_matrix(X, rows), rows.finish())
            if self.levels:
                X = self.build(Values(X), np.arange(len(X)))
        if self.classes is not None and not labels:
            raise ValueError(
                "The model has classes, so new rows need by= to say which is whose, or else a "
                "table for each class."
            )
        spec = self
        if relearn_classes and labels:
            classes = find_classes([column[rows.keep] for column in labels], str(self.class_name))
            spec = dataclasses.replace(self, classes=classes)
        return _assemble(X, spec, labels, {}, rows)

    def _list_inputs(self) -> set[str]:
        if self.variables is None:
            return set()
        computed = range(self.variables.n_plain, len(self.variables.sources))
        inputs = (name for number in computed for name in self.variables.inputs(number))
        return {*self.variables.plain_names, *inputs}

    def build(self, values: Values, rows: Indices) -> Floats:
        if not self.levels and self.numbers == list(range(values.block.shape[1])):
            return take_rows(values.block, rows)
        X = np.empty((len(rows), len(self.nodes)), order="F")
        for node, number in enumerate(self.numbers):
            name = name_of(self.nodes[node])
            column = read_node(values, number, rows, name)
            if self.levels:
                X[:, node] = code_levels(column, self.levels[node], name)
            else:
                X[:, node] = node_numbers(column)
        return X


def build_nodes(
    first: Any,
    data: Any = None,
    *,
    scope: Scope | None = None,
    by: Any = None,
    extras: Mapping[str, Any] | None = None,
    missing: str = "drop",
    binary: bool = False,
    takes_classes: bool = True,
) -> NodeData:
    """Read ``(formula, data)``, a DataFrame or an array.

    The class follows a bar in the formula, or is ``by``: a column's name, a label per row, a
    ``pd.Grouper`` or a list of names. Or the data are a list or dict with a table for each class.
    ``extras`` are other arguments that name a column or have a value per row, such as
    ``{"folds": "site"}``. With ``binary``, each node has at most two values of any type, coded 0
    and 1 in the order of ``spec.levels``. Without ``takes_classes``, no error advises a class.
    """
    scope, extras = scope or {}, extras or {}
    if data is not None and not isinstance(first, str):
        raise TypeError("Data goes second only after a formula. Give the classes as by=.")
    text, data = (first, data) if isinstance(first, str) else (None, first)
    is_stack = holds_tables(data, list_variables(text) if text and is_mapping(data) else ())
    if is_stack:
        data, by = _stack_classes(data, by, extras)
    data, arguments = screen_precision(data), [*list_keys(by), *extras.values()]
    reader = functools.partial(
        _Reader, by=by, extras=extras, missing=missing, binary=binary, takes_classes=takes_classes
    )
    if text is not None:
        with open_formula(text, data, scope, arguments) as (formula, table):
            if is_stack and formula.classes:
                raise ValueError(_CLASS_TWICE.format("after the bar"))
            _check_network(formula, by)
            nodes = reader(table).read_terms(formula, text, scope)
    elif is_table(data):
        table = Table.of(data)
        formula = Formula.of_columns(other_columns(table, arguments))
        nodes = reader(table).read_terms(formula, None, scope)
    else:
        X = as_matrix(data, "The data")
        nodes = reader(Table.of_rows(X.shape[0], by)).read_matrix(X)
    if is_stack and (lost := set(by.cat.categories) - set(by.iloc[nodes.positions].unique())):
        raise ValueError(f"Table {show(min(lost, key=str))} has no complete rows.")
    return nodes


class _Reader:
    """Reads the arguments that have a value per row, and then the nodes."""

    def __init__(
        self,
        table: Table,
        by: Any,
        extras: Mapping[str, Any],
        missing: str,
        binary: bool,
        takes_classes: bool,
    ) -> None:
        if not table.added:
            check_separator(table.frame)
        self.table, self.binary, self.takes_classes = table, binary, takes_classes
        self.rows = RowFilter(table.index, missing)
        self.rules, self.labels = read_by(by, table, self.rows, [])
        self.extras = read_extras(extras, table, self.rows)

    def read_matrix(self, X: Any) -> NodeData:
        X = _scan_matrix(X, self.rows)
        X = take_rows(X, screen_rows(X, "x{}".format, self.rows))
        spec = NodeSpec(Labels.numbered(X.shape[1]).to_index(), numbers=list(range(X.shape[1])))
        return self._learn(spec, Values(X), np.arange(len(X)))

    def read_terms(self, formula: Formula, text: str | None, scope: Scope) -> NodeData:
        table, rows = self.table, self.rows
        factors = [term.factors[0] for term in formula.terms]
        variables, values, numbers = learn_variables(factors, table, rows, scope, formula.classes)
        classes = [numbers[factor] for factor in formula.classes]
        positions = screen_variables(variables, values, table, rows, classes)
        warn_of_row_numbers(values.block, positions, variables.unnamed(formula.written))
        for factor in formula.classes:
            name = factor_name(factor)
            self.labels.append(as_column(values.others[numbers[factor]], name).rename(name))
        nodes = [table.label(f) if isinstance(f, str) else f.name for f in factors]
        spec = NodeSpec(
            pd.Index(nodes, tupleize_cols=False),
            text,
            variables,
            [numbers[factor] for factor in factors],
            class_numbers=classes,
            class_rules=self.rules,
        )
        return self._learn(spec, values, positions)

    def _learn(self, spec: NodeSpec, values: Values, positions: Indices) -> NodeData:
        """Add the classes and any binary levels to the spec. ``positions`` index ``values``."""
        if spec.nodes.empty:
            raise ValueError("The network has no nodes: the data has no columns left to use.")
        nodes = zip(spec.numbers, map(name_of, spec.nodes), strict=True)
        if self.binary:
            columns = (read_node(values, number, positions, name) for number, name in nodes)
            spec = dataclasses.replace(spec, levels=dict(enumerate(map(find_two_levels, columns))))
        elif values.others:
            names = {number: name for number, name in nodes if number in values.others}
            check_numeric_nodes(values, names, positions, self.takes_classes and not self.labels)
        if self.labels:
            name = ", ".join("class" if c.name is None else name_of(c.name) for c in self.labels)
            kept = [column[self.rows.keep] for column in self.labels]
            spec = dataclasses.replace(spec, classes=find_classes(kept, name), class_name=name)
            if not values.declared.keys() & set(spec.class_numbers):
                warn_of_odd_classes(kept)
        return _assemble(spec.build(values, positions), spec, self.labels, self.extras, self.rows)


def _assemble(
    X: Floats, spec: NodeSpec, labels: list[pd.Series], extras: dict[str, Any], rows: RowFilter
) -> NodeData:
    positions = np.flatnonzero(rows.keep)
    class_of = np.zeros(len(positions), dtype=np.intp)
    if spec.classes is not None:
        kept = [take_rows(column, positions) for column in labels]
        class_of = code_classes(kept, spec.classes, spec.class_name or "class")
    return NodeData(
        X=X,
        nodes=spec.nodes,
        classes=spec.classes,
        class_of=class_of,
        class_name=spec.class_name,
        extras={name: take_rows(column, positions) for name, column in extras.items()},
        index=take_rows(rows.index, positions),
        positions=positions,
        n_dropped=len(rows.index) - len(positions),
        formula=spec.formula,
        spec=spec,
    )


def _scan_matrix(X: Any, rows: RowFilter) -> Floats:
    X = X.toarray() if sp.issparse(X) else X
    rows.scan(X, "x{}".format)
    return X


def _stack_classes(tables: Any, by: Any, extras: Mapping[str, Any]) -> tuple[Any, pd.Series]:
    if by is not None:
        raise ValueError(_CLASS_TWICE.format("as by="))
    for argument in extras:
        raise ValueError(
            f"With a table for each class, {argument} cannot name a column. Give an array with a "
            "label for each row of the tables, in their order."
        )
    return stack_tables(tables)


def _check_network(formula: Formula, by: Any) -> None:
    if formula.response is not None:
        raise ValueError("A network has no response. Start the formula with ~, as in '~ a + b'.")
    if formula.classes and by is not None:
        raise ValueError("The class is given twice: after the bar, and as by=.")
    if formula.offsets or any(term.groups or term.free for term in formula.terms):
        raise ValueError("group(), free() and offset() have no meaning in a network's formula.")
    for term in formula.terms:
        if len(term.factors) > 1:
            raise ValueError(
                f"A network's formula lists its nodes, so {show(term.name)} cannot be an "
                "interaction. For a product, write I(a * b)."
            )
        if term.factors[0] in formula.classes:
            raise ValueError(f"{show(term.name)} cannot be both a node and the class.")
