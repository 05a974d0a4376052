"""New rows with their response, read as the training rows were."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct.formula._labels import show
from gstruct.formula.design._design import check_weights
from gstruct.formula.design._spec import read_numbers
from gstruct.formula.frames._columns import missing_rows
from gstruct.formula.frames._levels import code_levels
from gstruct.formula.frames._rows import RowFilter, take_rows
from gstruct.formula.frames._table import Table, is_table
from gstruct.regression._cases import scale_weights
from gstruct.regression._data import TrainingData
from gstruct.regression._model import Model

FEWEST_REPEATS = 5  # that are taken for the same rows, and not for chance
LEAST_SHARE = 0.2  # of the rows that must recur, since real data holds a few duplicate records
COINCIDENCE = 1e-6  # responses that are less likely to agree by chance are taken for copies


def read_held_out(
    model: Model, data: Any, y: Any, weights: Any, freq_weights: Any, offset: Any, exposure: Any
) -> TrainingData:
    """The complete rows. Columns that the fit found by name are found by name again."""
    if y is None and model.spec.response is None:
        raise TypeError("The model was fitted to X and y, so held-out rows need y= too.")
    model.family.check_exposure(exposure)
    new = model.spec.transform(data, offset, exposure, response=y is None)
    table = Table.of(data) if is_table(data) else Table.of_rows(len(new.index), y)
    rows = RowFilter(table.index)
    response = table.argument(y, "y") if new.response is None else new.response
    rows.mark("the predictors", np.isnan(new.offset))
    rows.mark("y", missing_rows(response))
    by_row = {}
    for argument, value, column, fitted in (
        ("weights", weights, model.weights_column, model.data.weights),
        ("freq_weights", freq_weights, model.frequencies_column, model.data.frequencies),
    ):
        value = column if value is None else value
        if value is not None:
            by_row[argument] = read_numbers(value, argument, table, rows)
        elif fitted is not None:
            raise ValueError(
                f"The model was fitted with {argument}, so held-out rows need {argument}= too."
            )
    kept = rows.finish()
    index = table.index[kept]
    checked = {name: check_weights(values[kept], index, name) for name, values in by_row.items()}
    has_offset = any(each is not None for each in (model.data.offset, offset, exposure))
    held_out = TrainingData(
        take_rows(new.X, kept),
        _code_like_fit(model, response.iloc[kept]),
        checked.get("weights"),
        new.offset[kept] if has_offset else None,
        index,
        frequencies=checked.get("freq_weights"),
    )
    model.family.check_rows(held_out.y, held_out.row_weights)
    return scale_weights(held_out, model.family)


def _code_like_fit(model: Model, response: pd.Series) -> Floats:
    is_share = model.classes == [0, 1] and response.dtype.kind == "f"
    if model.classes is not None and not (is_share and response.between(0, 1).all()):
        return code_levels(response, model.classes, model.response_name).astype(np.float64)
    y = model.family.code_response(response, f"The response {show(model.response_name)}", None)[0]
    if not np.isfinite(y).all():
        raise ValueError("The held-out response has an infinite value.")
    return y


def repeats_training_rows(model: Model, rows: TrainingData, columns: Indices) -> bool:
    """Whether some of the rows are training rows, under their own labels or under new ones."""
    old = model.data
    if old.absence is not None or not old.is_intact():
        return False
    return _repeats_labels(old, rows, columns) or _repeats_values(old, rows, columns)


def _repeats_labels(old: TrainingData, rows: TrainingData, columns: Indices) -> bool:
    if old.index is None or rows.index is None or not old.index.is_unique:
        return False
    places = old.index.get_indexer(rows.index)
    shared = np.flatnonzero(places >= 0)
    if len(shared) < FEWEST_REPEATS or (old.y[places[shared]] != rows.y[shared]).any():
        return False
    first, second = (
        sp.csr_array(data.matrix()[:, columns][at])
        for data, at in ((old, places[shared]), (rows, shared))
    )
    return bool(abs(first - second).sum() <= 1e-9 * abs(first).sum())


def _repeats_values(old: TrainingData, rows: TrainingData, columns: Indices) -> bool:
    """Whether rows with the same predictors have the same response, too often for chance."""
    if not columns.size:
        return False
    first, second = (_hash_rows(data.matrix()[:, columns]) for data in (old, rows))
    distinct = np.flatnonzero(~first.duplicated(keep=False))
    places = first[distinct].get_indexer(second)
    twins = distinct[places[places >= 0]]
    if (old.y[twins] != rows.y[places >= 0]).any():
        return False
    codes, twins = pd.factorize(old.y)[0], np.unique(twins)
    chance = np.prod(np.bincount(codes)[codes[twins]] / len(codes))
    fewest = max(FEWEST_REPEATS, LEAST_SHARE * min(len(distinct), len(second)))
    return bool(len(twins) >= fewest and chance < COINCIDENCE)


def _hash_rows(X: Matrix) -> pd.Index:
    """A sum over each row's non-zero entries, so that dense and sparse rows hash alike."""
    rows = sp.csr_array(X, copy=True)
    rows.eliminate_zeros()
    hashes = pd.util.hash_array(pd.util.hash_array(rows.data) + rows.indices.astype(np.uint64))
    sums = np.append(np.uint64(0), np.cumsum(hashes))
    return pd.Index(np.diff(sums[rows.indptr]))
