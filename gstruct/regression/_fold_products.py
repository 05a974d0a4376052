"""What the folds of tall least-squares data share: each row is multiplied out only once."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from gstruct._support._arrays import Indices
from gstruct._support._parallel import run_tasks
from gstruct.regression._cases import held_out_shares
from gstruct.regression._model import Model
from gstruct.selection._folds import Fold, Folds
from gstruct.solvers.regression._cross_products import RowSummary, is_tall
from gstruct.solvers.regression._row_products import RowProducts, add_up

# All the folds' products may take this many numbers, or as many as X if that is more.
SMALL_ENTRIES = 1 << 24


@dataclass(frozen=True, eq=False)
class FoldProducts:
    held_out: dict[Hashable, RowProducts]  # by the fold's label

    def training(self, fold: Fold | None = None) -> RowSummary | None:
        """Of the rows outside this fold, or of all; None unless that keeps enough digits."""
        left_out = [] if fold is None else [fold.label]
        parts = [part for label, part in self.held_out.items() if label not in left_out]
        return add_up(parts).summary()


def multiply_folds(model: Model, folds: Folds) -> FoldProducts | None:
    """None unless the model can be solved from products, and the folds share out its rows."""
    data, X = model.data, model.data.matrix()
    if not (model.family.is_least_squares and is_tall(X, for_path=True) and _is_partition(folds)):
        return None
    n, p = X.shape
    # Each fold adds up all the others, which for many small folds costs more than subtracting.
    if len(folds) ** 2 > n or len(folds) * p**2 > max(X.size, SMALL_ENTRIES):
        return None
    weights = np.ones(n) if data.row_weights is None else data.row_weights
    response = data.y if data.offset is None else data.y - data.offset
    tests = [fold.test[weights[fold.test] > 0] for fold in folds]
    if not all(map(len, tests)):
        return None

    def multiply(_: None, rows: Indices) -> RowProducts:
        return RowProducts.of(X, response, weights, rows)

    parts = run_tasks(multiply, None, tests, n_jobs=model.n_jobs, in_process=True)
    return FoldProducts({fold.label: part for fold, part in zip(folds, parts, strict=True)})


def _is_partition(folds: Folds) -> bool:
    """Whether each row is held out whole by one fold, and trained on by all the others."""
    times = np.zeros(folds.folds[0].n_rows, dtype=np.intp)
    for fold in folds:
        if not np.array_equal(fold.test, fold.left_out) or (held_out_shares(fold) < 1).any():
            return False
        times[fold.test] += 1
    return bool((times == 1).all())
