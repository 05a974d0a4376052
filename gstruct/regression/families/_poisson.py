"""The Poisson family with the log link: counts, or rates."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gstruct._cython.regression import PoissonLoss
from gstruct._support._arrays import Floats
from gstruct.formula._labels import show
from gstruct.regression.families._base import LikelihoodFamily, x_log_x


class Poisson(LikelihoodFamily, kind="family.poisson"):
    name, link = "poisson", "log"
    core: ClassVar[Any] = PoissonLoss
    separable = "some zero counts"

    def code_response(self, response: pd.Series, what: str, event: Any) -> tuple[Floats, None]:
        y, _ = super().code_response(response, what, event)
        if (y < 0).any():
            row = int(np.argmax(y < 0))
            raise ValueError(
                f"{what} must not be negative for a count; got {y[row]:g} in row "
                f"{show(response.index[row])}."
            )
        return y, None

    def check_varies(self, y: Floats) -> None:
        if not y.any():
            raise ValueError(
                "The response is zero in every row to fit, so no rate can be estimated."
            )

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def variance(self, mean: float) -> float:
        return mean

    def null_intercept(self, y: Floats, mean: float, offset: Floats, shares: Floats) -> float:
        largest = offset.max()
        return float(np.log(mean / (shares @ np.exp(offset - largest))) - largest)

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        return 2 * (x_log_x(y) - y * eta - y + self.mean(eta))

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        from scipy.special import gammaln

        return float(weights @ (x_log_x(y) - y - gammaln(y + 1)))

    def statsmodels_family(self) -> Any:
        from statsmodels.genmod import families

        return families.Poisson()
