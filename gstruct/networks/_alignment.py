"""Line up arguments with the nodes and classes, by name wherever they have names."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_number, is_mapping, suggest
from gstruct._support._findings import warn_of_data
from gstruct.report.tables._notes import list_briefly


def name_class(classes: Sequence[Hashable] | None, k: int) -> str:
    """Words that place something in a class; none when there are no classes."""
    if classes is None:
        return ""
    label = classes[k]
    return f" in class {label!r}" if isinstance(label, str) else f" in class {title_of(label)}"


def title_of(label: Hashable) -> str:
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.date().isoformat()
    return str(label)


def titles_of(classes: Sequence[Hashable]) -> list[str]:
    """Dates that all begin a year, or all end one, stand for their years."""
    titles = [title_of(label) for label in classes]
    dated = all(isinstance(label, pd.Timestamp) for label in classes)
    yearly = dated and {title[4:] for title in titles} in ({"-01-01"}, {"-12-31"})
    return [title[:4] for title in titles] if yearly else titles


def find_class(classes: Sequence[Hashable], label: Any) -> int:
    """The position of a class, given as itself or, for dates and the like, as it is printed."""
    titles = titles_of(classes)
    forms: list[list[Any]] = [list(classes), titles, [title_of(each) for each in classes]]
    for known in forms:
        if isinstance(label, Hashable) and label in known:
            return known.index(label)
    raise KeyError(f"{label!r} is not a class. The classes are {list_briefly(titles, 12)}.")


def check_chain(classes: Sequence[Hashable]) -> None:
    """Warn if sorting as text has put "week 10" before "week 2"."""
    names = [label for label in classes if isinstance(label, str)]
    if len(names) > 2 and names == sorted(names) != sorted(names, key=_pad_numbers):
        warn_of_data(
            f"The classes are fused in the order of their text: {list_briefly(names, 12)}. To "
            "follow the numbers in them, give the class as numbers or as a pd.Categorical."
        )


def _pad_numbers(name: str) -> str:
    return re.sub(r"(?<![\d.])\d+", lambda number: number[0].zfill(20), name)


def by_class(name: str, values: Any, classes: Sequence[Hashable] | None) -> list[Any]:
    """One value for each class, from a mapping or a sequence."""
    if isinstance(values, Mapping | pd.Series) and classes is not None:
        lookup = dict(values.items())
        if absent := [title_of(label) for label in classes if label not in lookup]:
            raise ValueError(
                f"{name} has no value for class {list_briefly(absent)}; it names "
                f"{list_briefly(map(repr, lookup))}."
            )
        return [lookup[label] for label in classes]
    count = 1 if classes is None else len(classes)
    if np.shape(values) != (count,):
        raise ValueError(
            f"{name} must hold one number for each of {count} classes; got {values!r}."
        )
    return list(values)


def check_unique(name: str, labels: pd.Index) -> None:
    if labels.has_duplicates:
        repeated = list_briefly(map(repr, labels[labels.duplicated()].unique()))
        raise ValueError(f"{name} has the label {repeated} more than once.")


def to_floats(name: str, values: Any) -> Floats:
    if not np.iscomplexobj(values):
        try:
            return np.asarray(values, dtype=float)
        except (TypeError, ValueError) as error:
            raise TypeError(f"{name} must hold numbers only: {error}.") from None
    raise TypeError(f"{name} must hold real numbers, not complex ones.")


def align_matrix(name: str, matrix: Any, nodes: Sequence[Hashable]) -> np.ndarray:
    """A square array in the order of the nodes. A frame may name other nodes too."""
    if isinstance(matrix, pd.DataFrame):
        if isinstance(matrix.index, pd.RangeIndex) and len(matrix) == matrix.shape[1]:
            unnamed_rows = not matrix.columns.isin(matrix.index).all()
            matrix = matrix.set_axis(matrix.columns) if unnamed_rows else matrix
        rows = _locate(name, "row", matrix.index, nodes)
        return matrix.to_numpy()[np.ix_(rows, _locate(name, "column", matrix.columns, nodes))]
    values = matrix.toarray() if sp.issparse(matrix) else np.asarray(matrix)
    if values.shape != (len(nodes),) * 2:
        raise ValueError(
            f"{name} must have a row and a column for each of the {len(nodes):,} nodes; "
            f"got shape {values.shape}."
        )
    return values


def _locate(name: str, side: str, labels: pd.Index, nodes: Sequence[Hashable]) -> list[int]:
    check_unique(name, labels)
    place = {label: i for i, label in enumerate(labels)}
    if absent := [node for node in nodes if node not in place]:
        hint = suggest(absent[0], set(place) - set(nodes))
        raise ValueError(f"{name} has no {side} for {list_briefly(map(repr, absent))}.{hint}")
    return [place[node] for node in nodes]


def read_class_weights(value: Any, classes: Sequence[Hashable] | None) -> str | Floats:
    if isinstance(value, str) and value in ("equal", "size"):
        return value
    if not pd.api.types.is_list_like(value):
        raise ValueError(
            f"class_weights must be 'equal', 'size' or a number for each class; got {value!r}."
        )
    weights = by_class("class_weights", value, classes)
    return np.array([check_number("class_weights", weight, strict=True) for weight in weights])


def read_edge_weights(value: Any, nodes: Sequence[Hashable]) -> Floats | None:
    """From a matrix, a labelled frame, or a mapping from pairs of nodes (the rest weigh one)."""
    if value is None:
        return None
    if is_mapping(value) or isinstance(value, pd.Series):
        weights = _fill_pairs(value, nodes)
    else:
        weights = to_floats("edge_weights", align_matrix("edge_weights", value, nodes)).copy()
    np.fill_diagonal(weights, 1.0)
    if not (weights >= 0).all():
        i, j = np.argwhere(~(weights >= 0))[0]
        raise ValueError(
            f"edge_weights must be at least 0; got {weights[i, j]} at ({nodes[i]!r}, {nodes[j]!r})."
        )
    if (lopsided := ~np.isclose(weights, weights.T, rtol=1e-6, atol=0)).any():
        i, j = np.argwhere(lopsided)[0]
        raise ValueError(
            f"edge_weights must be symmetric, but it is {weights[i, j]:g} at ({nodes[i]!r}, "
            f"{nodes[j]!r}) and {weights[j, i]:g} at ({nodes[j]!r}, {nodes[i]!r})."
        )
    return weights / 2 + weights.T / 2


def _fill_pairs(pairs: Any, nodes: Sequence[Hashable]) -> Floats:
    place = {node: i for i, node in enumerate(nodes)}
    given = {}
    for pair, weight in pairs.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise ValueError(f"The keys of edge_weights must be pairs of two nodes; got {pair!r}.")
        for node in pair:
            if node not in place:
                raise ValueError(
                    f"edge_weights names {node!r}, which is not a node.{suggest(node, nodes)}"
                )
        given[place[pair[0]], place[pair[1]]] = to_floats("edge_weights", weight)
    weights = np.ones((len(nodes),) * 2)
    for (i, j), weight in given.items():
        weights[i, j], weights[j, i] = weight, given.get((j, i), weight)
    return weights
