"""Several Gaussian responses, with independent errors of one variance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct._support._findings import warn_of_data
from gstruct.formula._labels import show
from gstruct.regression.families._base import Family, Response
from gstruct.regression.families._scores import COMMON_SCORES
from gstruct.report.tables._tables import Fact
from gstruct.solvers.regression._losses import StackedSquares

UNEVEN_SPREADS = 4  # at which the smaller response has a sixteenth of the say


@dataclass(frozen=True)
class SeveralGaussians(StackedSquares, Family, kind="family.several_gaussians"):
    """``single`` is the family of each response."""

    n_responses: int
    single: Family
    name, link = "gaussian", "identity"
    scores, default_score = COMMON_SCORES, "mse"
    title_prefix = "Multi-Response "
    estimates_variance = has_free_scale = True

    @property
    def width(self) -> int:
        return self.n_responses

    def mean(self, eta: Floats) -> Floats:
        return eta

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        return ((y - eta) ** 2).sum(axis=-1)

    def count_values(self, nobs: float) -> float:
        return nobs * self.width

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        return self.width * self.single.loglike_constant(y[:, 0], weights)

    def repeated_loglike_constant(self, y: Floats, weights: Floats, frequencies: Floats) -> float:
        return self.width * self.single.repeated_loglike_constant(y[:, 0], weights, frequencies)

    def loglike(self, deviance: Floats, nobs: float) -> Floats:
        return self.single.loglike(deviance, self.count_values(nobs))

    def describe_fit(
        self, deviance: float, explained: str, nobs: float, centred: bool
    ) -> list[Fact]:
        return self.single.describe_fit(deviance, explained, self.count_values(nobs), centred)

    def split(self) -> Family:
        return self.single


def read_several(response: pd.DataFrame, single: Family) -> Response:
    y, labels = response.to_numpy(np.float64, copy=True), list(response.columns)
    spreads = y.std(axis=0)
    largest, least = spreads.argmax(), np.where(spreads > 0, spreads, np.inf).argmin()
    if spreads[largest] > UNEVEN_SPREADS * spreads[least]:
        warn_of_data(
            f"The responses differ in scale: {show(labels[largest])} has a standard deviation of "
            f"{spreads[largest]:.3g}, and {show(labels[least])} of {spreads[least]:.3g}. Their "
            "errors are summed, so the larger will choose the columns. Standardise them, as in "
            "cbind(scale(a), scale(b))."
        )
    return Response(SeveralGaussians(len(labels), single), y, labels=labels)
