"""Cross-validation of Dask input, where each fold's rows have been reduced to cross-products."""

import numbers
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_count
from gstruct.formula.frames._levels import find_levels
from gstruct.networks._cv_folds import FoldJob, score_held_out
from gstruct.networks._partitioned import measure_reduced
from gstruct.partitions._folds import Dealer
from gstruct.regression._model import Model
from gstruct.regression._partitioned import on_reduced
from gstruct.selection._folds import Fold, Folds, is_labelling
from gstruct.selection._validation import FoldScore
from gstruct.solvers.regression._merging import Cells, Reduced, merge


def make_dealer(folds: Any, fold_groups: Any, seed: int) -> Dealer:
    if isinstance(folds, numbers.Number):
        groups = {} if fold_groups is None else {"fold_groups": fold_groups}
        return Dealer(check_count("folds", folds, minimum=2), seed, groups)
    if folds is None or not is_labelling(folds):
        raise ValueError(
            "With Dask input, folds must be a count, a column's name or a Dask Series of labels. "
            "A splitter needs all the rows at once."
        )
    if fold_groups is not None:
        raise ValueError("With Dask input, fold_groups needs folds to be a count.")
    return Dealer(arguments={"folds": folds})


def list_folds(dealer: Dealer, labels: Iterable[Hashable]) -> Folds:
    """Only their labels count, since there are no rows to point at."""
    ordered = find_levels(pd.Series(list(labels), dtype=object), "folds")
    if len(ordered) < 2:
        raise ValueError(
            f"folds must give at least two folds with rows to test; got {len(ordered)}."
        )
    no_rows = np.zeros(0, dtype=np.intp)
    folds = [Fold(label, no_rows, no_rows, 0) for label in ordered]
    if (given := dealer.arguments.get("folds")) is not None:
        return Folds(folds, f"by {given}" if isinstance(given, str) else "given")
    return Folds(folds, "grouped" if dealer.arguments else "random", dealer.seed)


def score_regression_fold(job: tuple[list[tuple[Model, Floats]], Cells], fold: Fold) -> FoldScore:
    grids, cells = job
    train = merge([rows for label, rows in cells.items() if label != fold.label])
    test, losses, converged = cells[fold.label], [], []
    for model, lams in grids:
        part = on_reduced(model, train)
        with (part.adapted() if model.adaptive else part).learner() as learner:
            solution = learner.solve(lams)
        losses.append(test.mean_squared_errors(solution.coef, solution.intercepts))
        converged.append(solution.converged)
    return FoldScore(np.concatenate(losses), np.concatenate(converged), test.weight)


def score_network_fold(
    job: tuple[FoldJob, dict[Hashable, dict[int, Reduced]]], fold: Fold
) -> FoldScore:
    fold_job, cells = job
    train = [part for label, part in cells.items() if label != fold.label]
    posed, constant = fold_job.pose(measure_reduced(fold_job.model, train))
    means, test = posed.margins.means, cells[fold.label]
    assert means is not None
    held_out = {k: rows.about(np.append(means[k], 0))[:, :-1] for k, rows in test.items()}
    counts = {k: rows.count for k, rows in test.items()}
    return score_held_out(posed, fold_job.points, held_out, counts, constant)
