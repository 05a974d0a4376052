"""Distributions of the response, each with its canonical link."""

from typing import Any

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_option


class Family:
    """``weights`` are positive and sum to the number of rows."""

    name: str
    link: str

    def mean(self, eta: Floats) -> Floats:
        raise NotImplementedError

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        raise NotImplementedError

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        """The part of the log-likelihood that no coefficient changes."""
        raise NotImplementedError

    def loglike(self, deviance: Floats, nobs: int) -> Floats:
        """The rest of it."""
        return -deviance / 2


class Gaussian(Family):
    name, link = "gaussian", "identity"

    def mean(self, eta: Floats) -> Floats:
        return eta

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        return (y - eta) ** 2

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        return float(np.log(weights).sum() - len(y) * (1 + np.log(2 * np.pi))) / 2

    def loglike(self, deviance: Floats, nobs: int) -> Floats:
        with np.errstate(divide="ignore"):
            return -nobs / 2 * np.log(deviance / nobs)


class Binomial(Family):
    name, link = "binomial", "logit"

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(invalid="ignore"):  # a row with a gap is predicted as NaN
            return np.exp(-np.logaddexp(0, -eta))

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        loss = y * np.logaddexp(0, -eta) + (1 - y) * np.logaddexp(0, eta)
        return 2 * (loss + _x_log_x(y) + _x_log_x(1 - y))

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        from scipy.special import gammaln

        return float(weights @ (_x_log_x(y) + _x_log_x(1 - y) - gammaln(1 + y) - gammaln(2 - y)))


class Poisson(Family):
    name, link = "poisson", "log"

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        return 2 * (_x_log_x(y) - y * eta - y + self.mean(eta))

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        from scipy.special import gammaln

        return float(weights @ (_x_log_x(y) - y - gammaln(y + 1)))


FAMILIES: dict[str, Family] = {each.name: each for each in (Gaussian(), Binomial(), Poisson())}


def resolve_family(family: Any) -> Family:
    """From its name, or from statsmodels' class or object."""
    kind = family if isinstance(family, type) else type(family)
    if not kind.__module__.startswith("statsmodels"):
        name = family.lower() if isinstance(family, str) else family
        return FAMILIES[check_option("family", name, list(FAMILIES))]
    found = FAMILIES[check_option("family", kind.__name__.lower(), list(FAMILIES))]
    link = found.link if family is kind else type(family.link).__name__.lower()
    if link != found.link:
        raise ValueError(
            f"The {found.name} family is supported only with its {found.link} link; got {link}."
        )
    return found


def _x_log_x(x: Floats) -> Floats:
    return x * np.log(np.where(x > 0, x, 1))
