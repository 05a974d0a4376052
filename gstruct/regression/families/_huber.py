"""Huber's loss: least squares for small residuals, and their absolute value for large ones."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct.regression.families._base import Family
from gstruct.report.tables._tables import Fact
from gstruct.solvers.regression._losses import HuberSquares

EFFICIENT = 1.345  # standard deviations, at which normal errors cost 5% against least squares
NORMAL_MEDIAN = 0.6744897501960817  # of a standard normal's absolute value
ROUNDING = 1e-9  # of the response's own spread


@dataclass(frozen=True)
class Huber(HuberSquares, Family, kind="family.huber"):
    threshold: float = np.inf
    is_estimated: bool = True
    # What the deviance falls by, on average, for a column that does not matter.
    noise: float = 1.0
    name, link, parameter = "huber", "identity", "threshold"
    title_prefix = "Huber "
    has_free_scale = needs_first_fit = True

    def given(self, value: float) -> Family:
        return replace(self, threshold=value, is_estimated=False)

    def guess(self, y: Floats, offset: Floats, weights: Floats) -> Family:
        centre = _median(y - offset, weights)
        if self.is_estimated and not _median(np.abs(y - offset - centre), weights) > 0:
            raise ValueError(
                "Half or more of the rows have the same response, so Huber's threshold cannot be "
                "estimated. Give threshold=, in the response's units."
            )
        return self.estimate(y, offset + centre, weights, 0)

    def estimate(self, y: Floats, eta: Floats, weights: Floats, spent: float) -> Family:
        """The threshold from the median residual, and the noise as in Ronchetti's robust AIC."""
        sizes, threshold = np.abs(y - eta) / np.sqrt(1 - spent), self.threshold
        if self.is_estimated:
            threshold = EFFICIENT * _median(sizes, weights) / NORMAL_MEDIAN
            threshold = max(threshold, ROUNDING * _median(np.abs(y - _median(y, weights)), weights))
        inside = max(weights @ (sizes <= threshold), weights.max())
        noise = float(weights @ np.minimum(sizes, threshold) ** 2 / inside)
        return replace(self, threshold=threshold, noise=noise or threshold**2)

    def read_parameter(self, deviance: float, nobs: float) -> float:
        return self.threshold

    def mean(self, eta: Floats) -> Floats:
        return eta

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        sizes = np.abs(y - eta)
        slopes = np.minimum(sizes, self.threshold)
        return slopes * (2 * sizes - slopes)

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        return -float(weights.sum() * np.log(2 * np.pi * self.noise)) / 2

    def loglike(self, deviance: Floats, nobs: float) -> Floats:
        return -deviance / (2 * self.noise)

    def null_information(self, y: Floats, offset: Floats | None, shares: Floats) -> float:
        return 1 / self.noise

    def describe(self) -> list[Fact]:
        return [("Threshold", self.threshold)]

    def explain(self) -> str:
        source = "was given"
        if self.is_estimated:
            source = f"is {EFFICIENT} robust standard deviations of a first fit's residuals"
        return (
            f"A residual beyond the threshold counts by its size, not its square. The threshold "
            f"{source}. The log-likelihood is a stand-in, for comparing fits of one call."
        )

    def refit(
        self,
        endog: pd.Series,
        exog: pd.DataFrame,
        weights: Floats | None,
        frequencies: Floats | None,
        offset: Floats | None,
        equalities: tuple[Floats, Floats],
        options: dict[str, Any],
    ) -> Any:
        from statsmodels.robust import norms
        from statsmodels.robust.robust_linear_model import RLM

        if len(equalities[1]) or any(each is not None for each in (weights, frequencies, offset)):
            raise ValueError(
                "statsmodels' robust model takes no weights, frequencies, offset or equality "
                "constraints, so this fit has no refit. Use bootstrap for intervals."
            )
        if self.is_estimated:
            return RLM(endog, exog, norms.HuberT(EFFICIENT)).fit(**options)
        # It measures residuals by the scale of its first fit, which is least squares.
        residuals = endog - exog @ np.linalg.lstsq(exog, endog, rcond=None)[0]
        norm = norms.HuberT(self.threshold * NORMAL_MEDIAN / np.median(np.abs(residuals)))
        return RLM(endog, exog, norm).fit(**{"update_scale": False, **options})


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    shares = np.cumsum(weights[order]) / weights.sum()
    middle = shares.searchsorted([0.5 - 1e-12, 0.5 + 1e-12])
    return float(values[order[middle]].mean())
