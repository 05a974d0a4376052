"""Each loss in the solver's units, in which the null model's curvature is about one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gstruct._cython.regression import (
    Design,
    HuberLoss,
    LikelihoodLoss,
    Loss,
    MultinomialLoss,
    SquaredLoss,
    SquareRootLoss,
)
from gstruct._support._arrays import Floats
from gstruct.solvers.regression._observations import Observations, column_moments

# Shares of the null model's loss below which an objective is rounding.
SQUARED_FLOOR = 1e-12
LIKELIHOOD_FLOOR = 1e-8
LEAST_MEAN = 1e-12  # keeps the null intercept finite for a response that never varies


@dataclass(frozen=True, eq=False)
class ScaledLoss:
    """Multiply by ``fit_unit`` and ``objective_unit`` to get back to the data's units."""

    core: Loss
    fit_unit: float
    objective_unit: float
    # The null model's intercept, which the core's fit leaves out; one for each response.
    baseline: float | Floats
    # Whether the intercept needs a column; centring takes care of it for least squares.
    has_intercept_column: bool = False
    is_root: bool = False
    make_design: Callable[..., Design] = Design  # one that can apply the Hessian

    def mean_deviance(self, loss: float) -> float:
        """From a value of the core's loss."""
        value = loss * self.objective_unit
        return value**2 if self.is_root else 2 * value


class RegressionLoss:
    """What the solver needs of a loss. A family is one."""

    is_least_squares: ClassVar[bool] = False  # if so, cross-products can stand in for the rows
    is_root: ClassVar[bool] = False
    largest_mean: ClassVar[float] = np.inf
    is_stacked: ClassVar[bool] = False  # if so, each column of y has coefficients of its own
    is_relative: ClassVar[bool] = False  # if so, only differences between the responses count

    def scale(
        self, y: Floats, offset: Floats | None, intercept: bool, rows: Observations, least: float
    ) -> ScaledLoss:
        """``least`` is the size of fit that the constraints force, if any."""
        raise NotImplementedError


class LeastSquares(RegressionLoss):
    """``RSS / (2n)``, or ``sqrt(RSS / n)`` in a subclass that sets ``is_root``."""

    is_least_squares = True

    def scale(
        self, y: Floats, offset: Floats | None, intercept: bool, rows: Observations, least: float
    ) -> ScaledLoss:
        length = float(np.linalg.norm(rows.response))
        unit = max(length, least) or 1.0
        baseline = rows.response_mean if intercept else 0.0
        floor = SQUARED_FLOOR * (length / unit or 1.0) ** 2
        if self.is_root:
            root = SquareRootLoss(rows.response / unit, np.sqrt(floor))
            return ScaledLoss(root, unit, unit, baseline, is_root=True)
        return ScaledLoss(SquaredLoss(rows.response / unit, floor / 2), unit, unit**2, baseline)


class Likelihood(RegressionLoss):
    """Minus the mean log-likelihood of an exponential family, with a link that keeps it convex."""

    core: ClassVar[Callable[..., LikelihoodLoss]]

    def variance(self, mean: float) -> float:
        raise NotImplementedError

    def null_intercept(self, y: Floats, mean: float, offset: Floats, shares: Floats) -> float:
        """The best intercept for ``y``, whose ``mean`` has been kept clear of its limits."""
        raise NotImplementedError

    def scale(
        self, y: Floats, offset: Floats | None, intercept: bool, rows: Observations, least: float
    ) -> ScaledLoss:
        y = np.ascontiguousarray(y, dtype=np.float64)
        offset = np.zeros(len(y)) if offset is None else offset
        shares = rows.roots**2
        ends = LEAST_MEAN, self.largest_mean - LEAST_MEAN
        mean = float(np.clip(shares @ y, *ends))
        unit, baseline = self.variance(mean), 0.0
        if intercept:
            used = shares > 0
            baseline = self.null_intercept(y[used], mean, offset[used], shares[used])
        elif mean in ends:
            # Nothing lets the fit follow a response that never varies, so its variance is no guide.
            unit = 1.0
        core = self.core(y, rows.roots, offset + baseline, unit, LIKELIHOOD_FLOOR)
        return ScaledLoss(core, 1.0, unit, baseline, has_intercept_column=intercept)


class HuberSquares(RegressionLoss):
    """The mean of half the squared residual, continued as a straight line beyond a threshold."""

    threshold: float

    def scale(
        self, y: Floats, offset: Floats | None, intercept: bool, rows: Observations, least: float
    ) -> ScaledLoss:
        y, shares = y if offset is None else y - offset, rows.roots**2
        baseline = self._locate(y[shares > 0], shares[shares > 0]) if intercept else 0.0
        sizes = np.abs(y - baseline)
        slopes = np.minimum(sizes, self.threshold)
        length = float(np.sqrt(shares @ (slopes * (2 * sizes - slopes))))
        unit = max(length, least) or 1.0
        floor, roots = SQUARED_FLOOR * (length / unit or 1.0) ** 2, rows.roots / unit
        core = HuberLoss(roots * (y - baseline), roots * self.threshold, floor / 2)
        return ScaledLoss(core, unit, unit**2, baseline, has_intercept_column=intercept)

    def _locate(self, y: Floats, shares: Floats) -> float:
        from scipy.optimize import brentq

        def pull(centre: float) -> float:
            return float(shares @ np.clip(y - centre, -self.threshold, self.threshold))

        if y.min() == y.max():
            return float(y[0])
        accuracy = 1e-14 * min(self.threshold, np.ptp(y))
        return float(brentq(pull, y.min(), y.max(), xtol=accuracy, maxiter=1000))


class StackedSquares(RegressionLoss):
    """The sum of ``RSS / (2n)`` over the columns of ``y``, which the core puts end to end."""

    is_stacked = True

    def scale(
        self, y: Floats, offset: Floats | None, intercept: bool, rows: Observations, least: float
    ) -> ScaledLoss:
        means, spreads = column_moments(np.ascontiguousarray(y), rows.roots**2)
        baseline = means * intercept
        targets = ((y - means) * (spreads > 0) if intercept else y).T * rows.roots
        unit = float(np.linalg.norm(targets)) or 1.0
        core = SquaredLoss(targets.ravel() / unit, SQUARED_FLOOR / 2)
        return ScaledLoss(core, unit, unit**2, baseline)


class ClassLikelihood(RegressionLoss):
    """Minus the mean multinomial log-likelihood. A row of ``y`` has each class's share of it."""

    is_stacked = is_relative = True

    def scale(
        self, y: Floats, offset: Floats | None, intercept: bool, rows: Observations, least: float
    ) -> ScaledLoss:
        n_rows, n_classes = y.shape
        means = np.maximum(rows.roots**2 @ y, LEAST_MEAN) if intercept else np.ones(n_classes)
        means /= means.sum()
        unit, baseline = float(means @ (1 - means)) / (n_classes - 1), np.log(means) * intercept
        roots, offsets = np.tile(rows.roots, n_classes), np.repeat(baseline, n_rows)
        core = MultinomialLoss(y.T.ravel(), roots, offsets, unit, LIKELIHOOD_FLOOR, n_classes)
        return ScaledLoss(core, 1.0, unit, baseline, has_intercept_column=intercept)
