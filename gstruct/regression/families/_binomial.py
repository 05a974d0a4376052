"""The binomial family with the logit link: two classes, or proportions."""

from typing import Any

import numpy as np
import pandas as pd

from gstruct._cython.regression import BinomialLoss
from gstruct._support._arrays import Floats, Indices
from gstruct.formula._labels import show, show_some
from gstruct.regression.families._base import (
    Family,
    LikelihoodFamily,
    Response,
    read_counts,
    x_log_x,
)
from gstruct.regression.families._scores import COMMON_SCORES, Score


def _misclassification(family: Family, y: Floats, eta: Floats, weights: Floats) -> Floats:
    return np.average(np.abs(y[:, None] - (eta > 0)), axis=0, weights=weights)


def _area_under_curve(family: Family, y: Floats, eta: Floats, weights: Floats) -> Floats:
    """The chance that an event outranks a non-event, with ties counting half."""
    events, others = weights * y, weights * (1 - y)
    wins = []
    for column in eta.T:
        rank = np.unique(column, return_inverse=True)[1]
        tied = np.bincount(rank, others)
        wins.append(np.bincount(rank, events) @ (np.cumsum(tied) - tied / 2))
    return np.array(wins) / (events.sum() * others.sum())


def _has_both(y: Floats, weights: Floats) -> bool:
    return bool(min(weights @ y, weights @ (1 - y)) > 0)


class Binomial(LikelihoodFamily, kind="family.binomial"):
    name, link = "binomial", "logit"
    core, largest_mean = BinomialLoss, 1.0
    separable = "the classes"
    scores = COMMON_SCORES | {
        "misclassification": Score("Misclassification rate", _misclassification),
        "auc": Score(
            "Area under the ROC curve", _area_under_curve, -1, ("both classes", _has_both)
        ),
    }

    def code_response(self, response: pd.Series, what: str, event: Any) -> tuple[Floats, list[Any]]:
        codes, found = pd.factorize(response, sort=True)
        levels = found.tolist()
        is_share = response.dtype.kind == "f" and levels[0] >= 0 and levels[-1] <= 1
        if is_share and levels != [0, 1] and event is None:
            return response.to_numpy(np.float64, copy=True), [0, 1]
        if len(levels) == 1:
            raise ValueError(f"{what} has only one class, {show(levels[0])}; both are needed.")
        if len(levels) > 2:
            raise ValueError(
                f"{what} has {len(levels):,} values ({show_some(levels)}), but the binomial family "
                "needs two classes, or proportions from 0 to 1. For more classes, use "
                "family='multinomial'; for counts, cbind(successes, failures)."
            )
        if event is None or event == levels[1]:
            return codes.astype(np.float64), levels
        if event != levels[0]:
            raise ValueError(f"event={show(event)} is not one of the classes, {show_some(levels)}.")
        return 1.0 - codes, levels[::-1]

    def read_columns(self, response: pd.DataFrame, what: str) -> Response:
        if response.shape[1] > 2:
            raise ValueError(
                f"{what} has {response.shape[1]} columns, but the binomial family takes two: "
                "successes and failures. For more classes, use family='multinomial'."
            )
        shares, trials = read_counts(response)
        return Response(self, shares[:, 0].copy(), list(response.columns[::-1]), trials=trials)

    def stratify(self, y: Floats) -> Indices:
        return (y > 0.5).astype(np.intp)

    def classify(self, eta: Floats) -> Indices:
        return (eta > 0).astype(np.intp)

    def check_varies(self, y: Floats) -> None:
        if y.max() == 0 or y.min() == 1:
            raise ValueError(
                "The rows to fit hold only one class of the response; both are needed."
            )

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(invalid="ignore"):  # an incomplete row is predicted as NaN
            return np.exp(-np.logaddexp(0, -eta))

    def variance(self, mean: float) -> float:
        return mean * (1 - mean)

    def null_intercept(self, y: Floats, mean: float, offset: Floats, shares: Floats) -> float:
        logit = np.log(mean / (1 - mean))
        if offset.min() == offset.max():
            return float(logit - offset[0])
        from scipy.optimize import brentq
        from scipy.special import expit

        low, high = logit - offset.max() - 1, logit - offset.min() + 1
        return float(brentq(lambda b: shares @ expit(b + offset) - mean, low, high, xtol=1e-14))

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        loss = y * np.logaddexp(0, -eta) + (1 - y) * np.logaddexp(0, eta)
        return 2 * (loss + x_log_x(y) + x_log_x(1 - y))

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        from scipy.special import gammaln

        return float(weights @ (x_log_x(y) + x_log_x(1 - y) - gammaln(1 + y) - gammaln(2 - y)))

    def statsmodels_family(self) -> Any:
        from statsmodels.genmod import families

        return families.Binomial()
