"""How a regression is scored on held-out rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_option
from gstruct.regression.families._base import Family


@dataclass(frozen=True)
class Loss:
    """``score(family, y, eta, weights)`` gives a value for each column of ``eta``."""

    label: str
    score: Callable[[Family, Floats, Floats, Floats], Floats]
    sign: int = 1  # -1 when larger is better
    needs_classes: bool = False


def _deviance(family: Family, y: Floats, eta: Floats, weights: Floats) -> Floats:
    return np.average(family.unit_deviance(y[:, None], eta), axis=0, weights=weights)


def _squared_error(family: Family, y: Floats, eta: Floats, weights: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.average((y[:, None] - family.mean(eta)) ** 2, axis=0, weights=weights)


def _absolute_error(family: Family, y: Floats, eta: Floats, weights: Floats) -> Floats:
    return np.average(np.abs(y[:, None] - family.mean(eta)), axis=0, weights=weights)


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


LOSSES = {
    "deviance": Loss("Mean deviance", _deviance),
    "mse": Loss("Mean squared error", _squared_error),
    "mae": Loss("Mean absolute error", _absolute_error),
    "misclassification": Loss("Misclassification rate", _misclassification, needs_classes=True),
    "auc": Loss("Area under the ROC curve", _area_under_curve, sign=-1, needs_classes=True),
}


def resolve_loss(loss: str | None, family: Family) -> str:
    if loss is None:
        return "mse" if family.name == "gaussian" else "deviance"
    name = check_option("loss", loss, list(LOSSES))
    if LOSSES[name].needs_classes and family.name != "binomial":
        raise ValueError(
            f"loss={name!r} needs family='binomial'. For a {family.name} response use "
            "'deviance', 'mse' or 'mae'."
        )
    return name
