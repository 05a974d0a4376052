"""The chance of surviving past each time, under a Cox model."""

from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._memory import check_memory
from gstruct.formula._labels import show, show_some
from gstruct.regression._solved import Solved
from gstruct.solvers.regression._survival import STOP, STRATUM, PartialLikelihood


def survival_curves(solved: Solved, new: Any, offset: Any, unseen: str) -> pd.DataFrame:
    """A row for each event time, and a column for each new row."""
    model, family = solved.model, solved.model.family
    if not isinstance(family, PartialLikelihood):
        raise ValueError(f"Survival curves need family='cox'; this model is {family.name}.")
    if new is None:
        raise TypeError("Give the rows whose survival curves you want.")
    fitted, _ = solved.predict(None, "link", None, None, "raise")
    y, weights = model.data.y, model.data.row_weights
    weights = np.ones(len(y)) if weights is None else weights
    events = family.list_times(y, weights)
    hazards, times = events.hazards(fitted[:, 0]), np.union1d(0, events.times)
    risks, index = solved.predict(new, "response", offset, None, unseen)
    check_memory(
        3 * 8 * len(times) * len(risks),
        f"Curves for {len(risks):,} rows at {len(times):,} times",
        "Ask for fewer rows at once.",
    )
    strata = _number_strata(model.spec.read_strata(new), family.strata, len(risks), unseen)
    curves = np.full((len(times), len(risks)), np.nan)
    for stratum in np.unique(strata[strata >= 0]):
        own, columns = events.strata == stratum, strata == stratum
        rises = np.bincount(times.searchsorted(events.times[own]), hazards[own], len(times))
        # Past a stratum's last row, nothing is known of it.
        is_seen = times <= y[(y[:, STRATUM] == stratum) & (weights > 0), STOP].max(initial=-np.inf)
        curves[np.ix_(is_seen, columns)] = np.exp(
            -np.cumsum(rises)[is_seen, None] * risks[columns, 0]
        )
    return pd.DataFrame(curves, pd.Index(times, name="time"), index)


def _number_strata(
    labels: pd.Series | None, known: tuple[str, ...], n_rows: int, unseen: str
) -> np.ndarray:
    """-1 for one that is missing."""
    if labels is None:
        return np.zeros(n_rows, dtype=np.intp)
    numbers = pd.Index(known, dtype=object).get_indexer(labels)
    is_new = (numbers < 0) & labels.notna().to_numpy()
    if is_new.any() and unseen != "nan":
        raise ValueError(
            f"The stratum {show(labels[is_new].iloc[0])} has no baseline: the fit saw "
            f"{show_some(known)}. For NaN, give unseen='nan'."
        )
    return numbers
