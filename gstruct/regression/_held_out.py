"""New rows with their response, read as the training rows were."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices
from gstruct.formula._columns import gaps_of
from gstruct.formula._design import check_weights
from gstruct.formula._levels import code_levels
from gstruct.formula._rows import RowFilter, take_rows
from gstruct.formula._spec import read_numbers
from gstruct.formula._table import Table, is_table
from gstruct.regression._data import TrainingData
from gstruct.regression._model import Model
from gstruct.regression._response import code_response

FEWEST_REPEATS = 5  # that are taken for the same rows, and not for chance


def read_held_out(model: Model, data: Any, y: Any, weights: Any, offset: Any) -> TrainingData:
    """The complete rows. Columns that the fit found by name are found by name again."""
    if y is None and model.spec.response is None:
        raise TypeError("The model was fitted to X and y, so held-out rows need y= too.")
    new = model.spec.transform(data, offset, response=y is None)
    table = Table.of(data) if is_table(data) else Table.of_rows(len(new.index), y)
    rows = RowFilter(table.index)
    response = table.argument(y, "y") if new.response is None else new.response
    rows.mark("the predictors", np.isnan(new.offset))
    rows.mark("y", gaps_of(response))
    weights = model.weights_column if weights is None else weights
    if weights is None and model.data.weights is not None:
        raise ValueError("The model was fitted with weights, so held-out rows need weights= too.")
    if weights is not None:
        weights = read_numbers(weights, "weights", table, rows)
    kept = rows.finish()
    index = table.index[kept]
    if weights is not None:
        weights = check_weights(weights[kept], index)
        weights /= weights[weights > 0].mean()
    offset = None if model.data.offset is None and offset is None else new.offset[kept]
    coded = _code_like_fit(model, response.iloc[kept])
    return TrainingData(take_rows(new.X, kept), coded, weights, offset, index)


def _code_like_fit(model: Model, response: pd.Series) -> Floats:
    is_share = model.classes == [0, 1] and response.dtype.kind == "f"
    if model.classes is not None and not (is_share and response.between(0, 1).all()):
        return code_levels(response, model.classes, model.response_name).astype(np.float64)
    y = code_response(response, model.response_name, model.family, None)[0]
    if not np.isfinite(y).all():
        raise ValueError("The held-out response has an infinite value.")
    return y


def repeats_training_rows(model: Model, rows: TrainingData, columns: Indices) -> bool:
    """Whether the rows that share a label with training rows are those rows."""
    old = model.data
    if not old.is_intact() or old.index is None or rows.index is None or not old.index.is_unique:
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
