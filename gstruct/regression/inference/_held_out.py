"""New rows with their response, read as the training rows were."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct.formula._labels import show
from gstruct.formula.design._design import check_weights
from gstruct.formula.design._responses import read_response
from gstruct.formula.design._spec import read_numbers
from gstruct.formula.frames._columns import Variable, missing_rows
from gstruct.formula.frames._levels import code_levels
from gstruct.formula.frames._rows import RowFilter, take_rows
from gstruct.formula.frames._table import Table, is_table
from gstruct.regression._cases import join_trials, scale_weights
from gstruct.regression._data import TrainingData
from gstruct.regression._model import Model
from gstruct.regression.families._base import Cases
from gstruct.report.tables._notes import count_of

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
    response = read_response(y, table) if new.response is None else new.response
    rows.mark("the predictors", np.isnan(new.offset))
    rows.mark("y", missing_rows(response))
    by_row, given_frequencies = {}, None if model.has_trials else model.data.frequencies
    for argument, value, column, fitted in (
        ("weights", weights, model.weights_column, model.data.weights),
        ("freq_weights", freq_weights, model.frequencies_column, given_frequencies),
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
    strata = None if new.strata is None else new.strata.iloc[kept]
    cases = Cases(strata, checked.get("weights"), checked.get("freq_weights"))
    coded, trials = _code_like_fit(model, response.iloc[kept], cases)
    held_out = TrainingData(
        take_rows(new.X, kept),
        coded,
        checked.get("weights"),
        new.offset[kept] if has_offset else None,
        index,
        frequencies=join_trials(checked.get("freq_weights"), trials),
    )
    model.family.check_rows(held_out.y, held_out.row_weights)
    return scale_weights(held_out, model.family)


def _code_like_fit(model: Model, response: Variable, cases: Cases) -> tuple[Floats, Floats | None]:
    """The numbers, and the trials if the response counts them."""
    labels, what = model.class_labels, f"The response {show(model.response_name)}"
    if (family := model.family).is_survival:
        return family.complete(family.read(response, what, None), cases).y, None
    expected = 1
    if model.has_trials or labels is None:
        expected = len(labels or model.responses or [what])
    if (found := response.shape[1] if response.ndim == 2 else 1) != expected:
        raise ValueError(
            f"The held-out response needs {count_of(expected, 'column')}; got {found}."
        )
    if response.ndim == 2:
        y, trials = _read_columns(model, response)
    elif labels is None or (labels == [0, 1] and model.classes and _holds_shares(response)):
        y, trials = model.family.code_response(response, what, None)[0], None
    else:
        codes = code_levels(response, labels, model.response_name)
        return (codes if model.classes else np.eye(len(labels))[codes]).astype(np.float64), None
    if not np.isfinite(y).all():
        raise ValueError("The held-out response has an infinite value.")
    return y, trials


def _holds_shares(response: pd.Series) -> bool:
    return bool(response.dtype.kind == "f" and response.between(0, 1).all())


def _read_columns(model: Model, response: pd.DataFrame) -> tuple[Floats, Floats | None]:
    """By name if they have the names that the fit saw, and otherwise by position."""
    names = model.responses or (model.classes or [])[::-1]
    if set(response.columns) == set(names):
        response = response[names]
    if not model.has_trials:
        return response.to_numpy(np.float64), None
    coded = model.family.read_columns(response, "The held-out response")
    return coded.y, coded.trials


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
    codes, twins = np.unique(old.y, axis=0, return_inverse=True)[1].ravel(), np.unique(twins)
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
