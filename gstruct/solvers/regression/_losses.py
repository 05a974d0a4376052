"""Each loss in the solver's units, in which the null model's curvature is about one."""

from dataclasses import dataclass

import numpy as np

from gstruct._cython.regression import (
    BinomialLoss,
    LikelihoodLoss,
    Loss,
    PoissonLoss,
    SquaredLoss,
    SquareRootLoss,
)
from gstruct._support._arrays import Floats
from gstruct.solvers.regression._observations import Observations
from gstruct.solvers.regression._problem import RegressionProblem

LEAST_SQUARES = ("gaussian", "sqrt")
# Shares of the null model's loss below which an objective is rounding.
SQUARED_FLOOR = 1e-12
LIKELIHOOD_FLOOR = 1e-8
LEAST_MEAN = 1e-12


@dataclass(frozen=True, eq=False)
class ScaledLoss:
    """Multiply by ``fit_unit`` and ``objective_unit`` to get back to the data's units."""

    core: Loss
    fit_unit: float
    objective_unit: float
    # The null model's intercept, which the core's fit leaves out.
    baseline: float
    # Whether the intercept needs a column; centring takes care of it for least squares.
    has_intercept_column: bool = False
    is_root: bool = False

    def mean_deviance(self, loss: float) -> float:
        """From a value of the core's loss."""
        value = loss * self.objective_unit
        return value**2 if self.is_root else 2 * value


def scale_loss(problem: RegressionProblem, rows: Observations, least_unit: float) -> ScaledLoss:
    """``least_unit`` is the size of fit that the constraints force, if any."""
    if problem.loss not in LEAST_SQUARES:
        return _scale_likelihood(problem, rows.roots)
    length = float(np.linalg.norm(rows.response))
    unit = max(length, least_unit) or 1.0
    baseline = rows.response_mean if problem.intercept else 0.0
    floor = SQUARED_FLOOR * (length / unit or 1.0) ** 2
    if problem.loss == "sqrt":
        root = SquareRootLoss(rows.response / unit, np.sqrt(floor))
        return ScaledLoss(root, unit, unit, baseline, is_root=True)
    return ScaledLoss(SquaredLoss(rows.response / unit, floor / 2), unit, unit**2, baseline)


def _scale_likelihood(problem: RegressionProblem, roots: Floats) -> ScaledLoss:
    y = np.ascontiguousarray(problem.y, dtype=np.float64)
    offset = np.zeros(len(y)) if problem.offset is None else problem.offset
    shares = roots**2
    mean = max(float(shares @ y), LEAST_MEAN)
    counted = shares > 0
    family: type[LikelihoodLoss]
    if problem.loss == "binomial":
        mean = min(mean, 1 - LEAST_MEAN)
        family, unit, solve = BinomialLoss, mean * (1 - mean), _logistic_intercept
    else:
        family, unit, solve = PoissonLoss, mean, _poisson_intercept
    baseline = 0.0
    if problem.intercept:
        baseline = solve(mean, offset[counted], shares[counted])
    elif mean in (LEAST_MEAN, 1 - LEAST_MEAN):
        # Nothing lets the fit follow a response that never varies, so its variance is no guide.
        unit = 1.0
    core = family(y, roots, offset + baseline, unit, LIKELIHOOD_FLOOR)
    return ScaledLoss(core, 1.0, unit, baseline, has_intercept_column=problem.intercept)


def _poisson_intercept(mean: float, offset: Floats, shares: Floats) -> float:
    largest = offset.max()
    return float(np.log(mean / (shares @ np.exp(offset - largest))) - largest)


def _logistic_intercept(mean: float, offset: Floats, shares: Floats) -> float:
    logit = np.log(mean / (1 - mean))
    if offset.min() == offset.max():
        return float(logit - offset[0])
    from scipy.optimize import brentq
    from scipy.special import expit

    low, high = logit - offset.max() - 1, logit - offset.min() + 1
    return float(brentq(lambda b: shares @ expit(b + offset) - mean, low, high, xtol=1e-14))
