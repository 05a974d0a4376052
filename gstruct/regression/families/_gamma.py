"""The gamma family with the log link: positive amounts whose spread grows with their mean."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gstruct._cython.regression import GammaLoss
from gstruct._support._arrays import Floats
from gstruct.formula._labels import show
from gstruct.regression.families._base import Family, LikelihoodFamily
from gstruct.report.tables._tables import Fact

LARGE_SHAPE = 1e3  # beyond it a series is more exact than a difference of special functions


@dataclass(frozen=True)
class Gamma(LikelihoodFamily, kind="family.gamma"):
    dispersion: float | None = None  # None if each fit has its own, by maximum likelihood
    name, link, parameter = "gamma", "log", "dispersion"
    core = GammaLoss
    title_prefix = "Gamma "
    has_free_scale = True

    def given(self, value: float) -> Family:
        return replace(self, dispersion=value)

    @property
    def estimates_variance(self) -> bool:
        return self.dispersion is None

    def read_parameter(self, deviance: float, nobs: float) -> float:
        return self.dispersion or float(1 / _best_shapes(np.array(deviance / (2 * nobs))))

    def code_response(self, response: pd.Series, what: str, event: Any) -> tuple[Floats, None]:
        y, _ = super().code_response(response, what, event)
        for row in np.flatnonzero(y <= 0)[:1]:
            advice = " With zeros, fit family='poisson' and choose by cross-validation."
            raise ValueError(
                f"{what} must be above zero for the gamma family; got {y[row]:g} in row "
                f"{show(response.index[row])}.{advice if y.min() == 0 else ''}"
            )
        return y, None

    def holds_averages(self, y: Floats) -> bool:
        return False

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def variance(self, mean: float) -> float:
        return 1.0

    def null_intercept(self, y: Floats, mean: float, offset: Floats, shares: Floats) -> float:
        logs = np.log(y) - offset
        return float(logs.max() + np.log(shares @ np.exp(logs - logs.max())))

    def null_information(self, y: Floats, offset: Floats | None, shares: Floats) -> float:
        rates = y if offset is None else y / np.exp(offset)
        return 1 / (self.dispersion or float(shares @ (rates / (shares @ rates) - 1) ** 2) or 1.0)

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return 2 * (np.expm1(np.log(y) - eta) - (np.log(y) - eta))

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        return -float(weights @ np.log(y))

    def loglike(self, deviance: Floats, nobs: float) -> Floats:
        from scipy.special import gammaln

        halves = deviance / (2 * nobs)
        shapes = 1 / np.array(self.dispersion) if self.dispersion else _best_shapes(halves)
        series = np.log(shapes / (2 * np.pi)) / 2 - 1 / (12 * shapes)
        exact = shapes * (np.log(shapes) - 1) - gammaln(shapes)
        return nobs * (np.where(shapes > LARGE_SHAPE, series, exact) - shapes * halves)

    def describe_fit(
        self, deviance: float, explained: str, nobs: float, centred: bool
    ) -> list[Fact]:
        facts = super().describe_fit(deviance, explained, nobs, centred)
        return [*facts, ("Dispersion", self.read_parameter(deviance, nobs))]

    def explain(self) -> str:
        source = "was given" if self.dispersion else "is each fit's maximum-likelihood estimate"
        return f"The variance is dispersion * mean^2. The dispersion {source}."

    def statsmodels_family(self) -> Any:
        from statsmodels.genmod import families

        return families.Gamma(families.links.Log())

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
        options = {"scale": self.dispersion, **options}
        return super().refit(endog, exog, weights, frequencies, offset, equalities, options)


def _best_shapes(halves: Floats) -> Floats:
    """The roots of ``log(shape) - digamma(shape) = half the mean deviance``.

    Newton's steps on their reciprocals, from Minka's approximation.
    """
    from scipy.special import digamma, polygamma

    halves = np.maximum(halves, 1e-100)
    guesses = (3 - halves + np.sqrt((halves - 3) ** 2 + 24 * halves)) / (12 * halves)
    shapes = np.minimum(guesses, LARGE_SHAPE)
    for _ in range(4):
        excess = np.log(shapes) - digamma(shapes) - np.maximum(halves, 0.4 / LARGE_SHAPE)
        shapes = 1 / (1 / shapes + excess / (shapes - shapes**2 * polygamma(1, shapes)))
    return np.where(guesses > LARGE_SHAPE, guesses, shapes)
