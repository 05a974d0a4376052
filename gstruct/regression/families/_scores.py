"""The scores on held-out rows that suit any family."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats


@dataclass(frozen=True)
class Score:
    """``compute(family, y, eta, weights)`` gives a value for each column of ``eta``.

    Several responses make a last axis, over which a row's errors are summed.
    """

    label: str
    compute: Callable[[Any, Floats, Floats, Floats], Floats]
    sign: int = 1  # -1 when larger is better
    # What a fold must hold to be scored, and the test of that on its y and weights.
    needs: tuple[str, Callable[[Floats, Floats], bool]] | None = None
    # Whether it is a total that no row has by itself. A fold then scores what its rows add to
    # the total of the training rows.
    is_joint: bool = False


def _average(errors: Floats, weights: Floats) -> Floats:
    means = np.average(errors, axis=0, weights=weights)
    return means if means.ndim == 1 else means.sum(axis=1)


def _deviance(family: Any, y: Floats, eta: Floats, weights: Floats) -> Floats:
    return np.average(family.unit_deviance(y[:, None], eta), axis=0, weights=weights)


def _squared_error(family: Any, y: Floats, eta: Floats, weights: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return _average((y[:, None] - family.mean(eta)) ** 2, weights)


def _absolute_error(family: Any, y: Floats, eta: Floats, weights: Floats) -> Floats:
    return _average(np.abs(y[:, None] - family.mean(eta)), weights)


COMMON_SCORES = {
    "deviance": Score("Mean deviance", _deviance),
    "mse": Score("Mean squared error", _squared_error),
    "mae": Score("Mean absolute error", _absolute_error),
}
