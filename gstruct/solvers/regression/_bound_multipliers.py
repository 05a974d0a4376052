"""The least multipliers of the bounds that make a solution optimal: their shadow prices."""

import numpy as np

from gstruct._cython.regression import Point
from gstruct._support._arrays import Floats
from gstruct.solvers.regression._scaled_problem import ScaledProblem


def least_multipliers(problem: ScaledProblem, point: Point, slope: Floats) -> Floats:
    """At a bound of zero the penalty itself holds a coefficient back; the bound does the rest."""
    x = problem.dense(point)
    multipliers = problem.penalty.bound_multipliers(x, slope, point.lam)
    thresholds = np.where(x == 0, point.lam * problem.l1_weights, 0)
    used = _soft_threshold(slope + multipliers, thresholds)
    multipliers = _soft_threshold(multipliers, thresholds)
    group_of = np.repeat(np.arange(len(problem.group_weights)), np.diff(problem.starts))

    def squares(values: Floats) -> Floats:
        return np.bincount(group_of, values**2, len(problem.group_weights)).astype(float)

    spare = np.sqrt(np.maximum((point.lam * problem.group_weights) ** 2 - squares(used), 0))
    needed = np.sqrt(squares(multipliers))
    shares = np.maximum(needed - spare, 0) / np.where(needed > 0, needed, 1)
    return multipliers * np.where(squares(x) == 0, shares, 1)[group_of]


def _soft_threshold(values: Floats, thresholds: Floats) -> Floats:
    return values - np.clip(values, -thresholds, thresholds)
