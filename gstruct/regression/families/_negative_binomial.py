"""The negative binomial family with the log link: counts whose variance is ``mu + a mu^2``."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gstruct._cython.regression import NegativeBinomialLoss
from gstruct._support._arrays import Floats
from gstruct.regression.families._base import Family, x_log_x
from gstruct.regression.families._poisson import Poisson
from gstruct.report.tables._tables import Fact

# The least share that an estimate adds to the Poisson variance, and the largest dispersion.
LEAST_EXCESS, MOST_DISPERSION = 1e-4, 1e4
MAX_REFITS, SETTLED = 20, 1e-7


@dataclass(frozen=True)
class NegativeBinomial(Poisson, kind="family.negative_binomial"):
    dispersion: float = 1.0
    is_estimated: bool = True
    name, parameter = "negativebinomial", "dispersion"
    title_prefix = "Negative Binomial "

    def given(self, value: float) -> Family:
        return replace(self, dispersion=value, is_estimated=False)

    @property
    def needs_first_fit(self) -> bool:
        return self.is_estimated

    def guess(self, y: Floats, offset: Floats, weights: Floats) -> Family:
        mean = float(np.average(y, weights=weights))
        eta = offset + super().null_intercept(y, mean, offset, weights / weights.sum())
        return self.estimate(y, eta, weights, 0)

    def estimate(self, y: Floats, eta: Floats, weights: Floats, spent: float) -> "NegativeBinomial":
        """By maximum likelihood, or from Pearson's statistic if that must allow for ``spent``."""
        from scipy.special import digamma

        means = self.mean(eta)

        def score(dispersion: float) -> float:
            if spent > 0:
                squares = (y - means) ** 2 / (means * (1 + dispersion * means))
                return float(np.average(squares, weights=weights) - (1 - spent))
            size = 1 / dispersion
            terms = np.log1p(means / size) + (y - means) / (means + size)
            return float(weights @ (terms - digamma(y + size) + digamma(size)))

        least = LEAST_EXCESS / max(np.average(y, weights=weights), 1)
        return replace(self, dispersion=_find_root(score, least, MOST_DISPERSION))

    def read_parameter(self, deviance: float, nobs: float) -> float:
        return self.dispersion

    def core(self, y: Floats, roots: Floats, offset: Floats, unit: float, floor: float) -> Any:
        return NegativeBinomialLoss(y, roots, offset, unit, floor, 1 / self.dispersion)

    def variance(self, mean: float) -> float:
        """Of the loss's slope, which is less than the count's."""
        return mean / (1 + self.dispersion * mean)

    def null_intercept(self, y: Floats, mean: float, offset: Floats, shares: Floats) -> float:
        guess = super().null_intercept(y, mean, offset, shares)
        if offset.min() == offset.max():
            return guess

        def score(factor: float) -> float:
            means = factor * self.mean(guess + offset)
            return float(shares @ ((y - means) / (1 + self.dispersion * means)))

        return guess + float(np.log(_find_root(score, 1e-30, 1e30)))

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        size = 1 / self.dispersion
        spread = np.logaddexp(0, eta - np.log(size)) - np.log1p(y / size)
        return 2 * (x_log_x(y) - y * eta + (y + size) * spread)

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        from scipy.special import betaln

        size = 1 / self.dispersion
        ways = -np.log(y + size) - betaln(size, y + 1)
        kernel = x_log_x(y) - y * np.log(y + size) - size * np.log1p(y / size)
        return float(weights @ (ways + kernel))

    def describe(self) -> list[Fact]:
        return [("Dispersion", self.dispersion)]

    def explain(self) -> str:
        source = "was estimated from a first fit" if self.is_estimated else "was given"
        return f"The variance is mean + dispersion * mean^2. The dispersion {source}."

    def statsmodels_family(self) -> Any:
        from statsmodels.genmod import families

        return families.NegativeBinomial(alpha=self.dispersion)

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
        """An estimated dispersion is estimated again, for these columns and rows."""
        family, cases = self, np.ones(len(endog))
        for each in (weights, frequencies):
            cases = cases if each is None else cases * each
        for _ in range(MAX_REFITS):
            arguments = endog, exog, weights, frequencies, offset, equalities, options
            result = Family.refit(family, *arguments)
            if not self.is_estimated:
                break
            before, eta = family.dispersion, np.log(np.asarray(result.fittedvalues))
            family = family.estimate(endog.to_numpy(), eta, cases, 0)
            if abs(family.dispersion / before - 1) < SETTLED:
                break
        return result


def _find_root(falling: Callable[[float], float], low: float, high: float) -> float:
    """Or the nearer end, if there is none between them."""
    from scipy.optimize import brentq

    if not falling(low) > 0:
        return low
    if not falling(high) < 0:
        return high
    return float(np.exp(brentq(lambda log: falling(np.exp(log)), np.log(low), np.log(high))))
