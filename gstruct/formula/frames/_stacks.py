"""A list or dict with a table for each class, as one table and the class of each row."""

from collections.abc import Collection, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._checks import is_mapping
from gstruct._support._findings import warn_of_data
from gstruct.formula._labels import index_of, name_of, show, show_some
from gstruct.formula.frames._matrices import as_matrix
from gstruct.formula.frames._table import Table, is_partitioned, is_table


def holds_tables(data: Any, variables: Collection[str]) -> bool:
    """A dict of columns may hold matrices too, but then the model's ``variables`` name them."""
    if isinstance(data, list | tuple):
        return len(data) > 0 and _is_rectangular(data[0])
    if not (is_mapping(data) and all(map(_is_rectangular, data.values()))):
        return False
    if all(item.shape[1:] == (1,) for item in data.values()):
        return False
    columns = {name_of(label) for label in getattr(next(iter(data.values())), "columns", ())}
    return not any(name in variables and name not in columns for name in map(name_of, data))


def _is_rectangular(item: Any) -> bool:
    return (is_table(item) and not is_mapping(item)) or getattr(item, "ndim", 0) == 2


def stack_tables(tables: Any, known: Sequence[Hashable] | None = None) -> tuple[Any, pd.Series]:
    """The classes are a dict's keys. For a list they are those ``known``, or else 0, 1, ..."""
    if not is_mapping(tables):
        if known is not None and len(known) != len(tables):
            raise ValueError(
                f"A list needs a table for each of the {len(known):,} classes, in order; got "
                f"{len(tables):,}. For only some of them, give a dict by class."
            )
        tables = dict(zip(range(len(tables)) if known is None else known, tables, strict=True))
    for label, item in tables.items():
        _check_table(label, item)
    named = {is_table(item) for item in tables.values()}
    if len(named) > 1:
        raise TypeError(
            "Some of the tables name their columns and some do not, so the columns cannot be "
            "matched. Give only DataFrames, or only arrays."
        )
    stack = _stack_frames(tables) if named.pop() else _stack_matrices(tables)
    sizes = [item.shape[0] for item in tables.values()]
    codes = np.repeat(np.arange(len(sizes)), sizes)
    labels = pd.Categorical.from_codes(codes, index_of(tables))
    # An error then gives a row as its table and its position there.
    positions = np.concatenate([np.arange(size) for size in sizes])
    index = pd.MultiIndex([labels.categories, index_of(range(max(sizes)))], [codes, positions])
    if isinstance(stack, pd.DataFrame):
        stack = stack.set_axis(index)
    return stack, pd.Series(labels, index=index)


def _check_table(label: Hashable, item: Any) -> None:
    if is_partitioned(item):
        raise TypeError(
            "Dask input must be one table. Give each a column for its class, join them with "
            "dask.dataframe.concat, and name that column as by=."
        )
    if not _is_rectangular(item):
        raise TypeError(
            f"Table {show(label)} must be a DataFrame or a matrix; got {type(item).__name__}."
        )
    if item.shape[0] == 0:
        raise ValueError(f"Table {show(label)} has no rows.")


def _stack_frames(frames: dict[Hashable, Any]) -> pd.DataFrame:
    tables = {label: Table.of(frame) for label, frame in frames.items()}
    first_label, first = next(iter(tables.items()))
    for label, table in tables.items():
        absent = [name for name in first.names if name not in table]
        extra = [name for name in table.names if name not in first]
        if absent or extra:
            faults = [f"lacks {show_some(absent)}"] if absent else []
            faults += [f"adds {show_some(extra)}"] if extra else []
            raise ValueError(
                f"The tables must have the same columns. Beside table {show(first_label)}, table "
                f"{show(label)} {' and '.join(faults)}. Rename or drop those columns."
            )
    columns = first.frame.columns
    aligned = [table.select(first.names).set_axis(columns, axis=1) for table in tables.values()]
    _warn_if_symmetric(aligned)
    return pd.concat(aligned, ignore_index=True)


def _stack_matrices(arrays: dict[Hashable, Any]) -> np.ndarray:
    first_label, first = next(iter(arrays.items()))
    matrices = []
    for label, array in arrays.items():
        if array.shape[1] != first.shape[1]:
            raise ValueError(
                f"The tables must have the same columns, but table {show(first_label)} has "
                f"{first.shape[1]:,} and table {show(label)} has {array.shape[1]:,}."
            )
        matrix = as_matrix(array, f"Table {show(label)}")
        matrices.append(matrix.toarray() if sp.issparse(matrix) else matrix)
    _warn_if_symmetric(matrices)
    return np.concatenate(matrices)


def _warn_if_symmetric(tables: list[Any]) -> None:
    if all(len(table) == table.shape[1] > 2 for table in tables):
        squares = [np.asarray(table) for table in tables]
        if all(x.dtype.kind == "f" and np.allclose(x, x.T, atol=0) for x in squares):
            warn_of_data(
                "The tables are symmetric matrices, and were read as rows of observations. Give "
                "covariance or correlation matrices as cov=."
            )
