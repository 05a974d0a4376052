"""The Gaussian family, fitted by least squares or by its square root."""

from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct.regression.families._base import Family, Response
from gstruct.regression.families._several_gaussians import read_several
from gstruct.report.tables._tables import Fact
from gstruct.solvers.regression._losses import LeastSquares


class Gaussian(LeastSquares, Family, kind="family.gaussian"):
    name, link = "gaussian", "identity"
    default_score = "mse"
    estimates_variance = has_free_scale = True
    noise_label = "Root MSE"

    def read_columns(self, response: pd.DataFrame, what: str) -> Response:
        return read_several(response, self)

    def mean(self, eta: Floats) -> Floats:
        return eta

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        return (y - eta) ** 2

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        return float(np.log(weights).sum() - len(y) * (1 + np.log(2 * np.pi))) / 2

    def repeated_loglike_constant(self, y: Floats, weights: Floats, frequencies: Floats) -> float:
        return float(frequencies @ (np.log(weights) - 1 - np.log(2 * np.pi))) / 2

    def loglike(self, deviance: Floats, nobs: float) -> Floats:
        with np.errstate(divide="ignore"):
            return -nobs / 2 * np.log(deviance / nobs)

    def null_information(self, y: Floats, offset: Floats | None, shares: Floats) -> float:
        y = y if offset is None else y - offset
        return 1 / (float(shares @ (y - shares @ y) ** 2) or 1.0)

    def describe_fit(
        self, deviance: float, explained: str, nobs: float, centred: bool
    ) -> list[Fact]:
        share = "R-squared" if centred else "R-squared (uncentred)"
        return [(share, explained), (self.noise_label, np.sqrt(deviance / nobs))]

    def statsmodels_family(self) -> Any:
        from statsmodels.genmod import families

        return families.Gaussian()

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
        from statsmodels.regression.linear_model import OLS, WLS

        if frequencies is not None or offset is not None or len(equalities[1]):
            options = {"use_t": True, **options}
            return super().refit(endog, exog, weights, frequencies, offset, equalities, options)
        return (OLS(endog, exog) if weights is None else WLS(endog, exog, weights)).fit(**options)


class SquareRoot(Gaussian, kind="family.square_root"):
    is_root = True
    title_prefix = "Square-Root "
    noise_label = "Sigma"

    def read_columns(self, response: pd.DataFrame, what: str) -> Response:
        raise ValueError(
            f"The square-root loss takes one response; got {response.shape[1]} columns. Use sgl."
        )

    def for_first_fit(self) -> Family:
        return Gaussian()  # the two share their path
