"""Rows that stand for several cases: counting them, and sharing them out among folds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats, Indices
from gstruct._support._memory import check_memory
from gstruct.regression._data import TrainingData
from gstruct.regression.families._base import Family
from gstruct.selection._folds import Fold, Folds, Rows, make_folds

NEAR_ONE = 1.25  # scaling the weights by less moves a standard error by about a tenth at most
BYTES_PER_CASE = 64  # about, for the arrays that draw a fold or a resample


def tidy_count(count: float) -> float:
    return int(count) if count == round(count) else float(count)


def count_rows(n_rows: int, weights: Floats | None, frequencies: Floats | None) -> float:
    """How many have a positive weight, with each counted as often as its frequency."""
    if frequencies is None:
        return n_rows if weights is None else int(np.count_nonzero(weights))
    return tidy_count(frequencies.sum() if weights is None else frequencies[weights > 0].sum())


def join_trials(frequencies: Floats | None, trials: Floats | None) -> Floats | None:
    """Each row's cases: as given, or the total of a response of counts."""
    if trials is None:
        return frequencies
    if frequencies is not None:
        raise ValueError(
            "A response of counts already says how many cases each row stands for. Leave out "
            "freq_weights=, or multiply the counts by it."
        )
    if not trials.any():
        raise ValueError("The counts of the response are all zero, so no rows are left to fit.")
    return trials


def scale_weights(rows: TrainingData, family: Family) -> TrainingData:
    """With weights of mean one, and with their sum as given if losing that can mislead.

    It cannot if an estimated variance takes up the scale, or if they are shares of one.
    """
    if rows.weights is None:
        return rows
    times = 1.0 if rows.frequencies is None else rows.frequencies
    nobs = count_rows(len(rows.y), rows.weights, rows.frequencies)
    largest = float(rows.weights.max())
    weights = rows.weights / largest
    total = float((weights * times).sum())
    given = total * largest
    is_harmless = 1 / NEAR_ONE < given / nobs < NEAR_ONE or abs(given - 1) < 1e-6
    n_cases = None if is_harmless or family.has_free_scale else given
    return replace(rows, weights=weights * (nobs / total), n_cases=n_cases)


def describe_lost_total(nobs: float, n_cases: float) -> str:
    total = f"{n_cases:,.0f}" if 100 <= n_cases < 1e15 else f"{n_cases:.3g}"
    return f"{nobs:,.0f} rows, not the {total} that the weights add up to"


def advise_on_weights(family: Family) -> str:
    advice = "If they are trials or frequencies, give them as freq_weights=."
    if family.takes_exposure:
        advice += " If they are times at risk, fit the counts and give them as exposure=."
    return advice


def list_cases(data: TrainingData, family: Family) -> Indices | None:
    """Each case's row, or None if folds and resamples must take rows whole.

    The cases of a proportion or a rate would all carry the same noise, so those are not parted.
    """
    frequencies = data.frequencies
    if frequencies is None or (frequencies % 1).any() or family.holds_averages(data.y):
        return None
    check_memory(
        int(BYTES_PER_CASE * frequencies.sum()),
        f"Drawing from the {frequencies.sum():,.0f} cases of freq_weights",
        "To draw whole rows, give them as weights=.",
    )
    return np.repeat(np.arange(len(frequencies)), frequencies.astype(np.intp))


@dataclass(frozen=True, eq=False)
class CaseFold(Fold):
    """A fold that holds out only some of the cases of its test rows."""

    shares: Floats  # one for each test row


def fold_cases(count: Any, cases: Indices, n_rows: int, seed: int, strata: Indices | None) -> Folds:
    """The folds that the repeated rows would get."""
    repeated = Rows(len(cases), np.arange(len(cases)))
    made = make_folds(count, repeated, seed=seed, strata=None if strata is None else strata[cases])
    frequencies, folds = np.bincount(cases), []
    for fold in made:
        test, held = np.unique(cases[fold.test], return_counts=True)
        folds.append(CaseFold(fold.label, test, test, n_rows, held / frequencies[test]))
    return replace(made, folds=[*folds])


def held_out_shares(fold: Fold) -> Floats:
    return fold.shares if isinstance(fold, CaseFold) else np.ones(len(fold.test))
