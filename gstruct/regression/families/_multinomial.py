"""The multinomial family: any number of classes, none of which is a reference."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._memory import check_memory
from gstruct.formula._labels import show, show_some
from gstruct.formula.frames._columns import Variable
from gstruct.regression.families._base import Family, Response, read_counts, x_log_x
from gstruct.regression.families._scores import COMMON_SCORES, Score
from gstruct.report.tables._tables import Fact
from gstruct.solvers.regression._losses import ClassLikelihood

BYTES_PER_CHANCE = 500  # about, in the solver, for each row and class


def _misclassification(family: Family, y: Floats, eta: Floats, weights: Floats) -> Floats:
    right = np.take_along_axis(y, family.classify(eta), axis=1)
    return np.average(1 - right, axis=0, weights=weights)


@dataclass(frozen=True)
class Multinomial(ClassLikelihood, Family, kind="family.multinomial"):
    """``y`` has each class's share of each row, and ``eta`` a last axis for the classes."""

    n_classes: int = 0  # until a response has been read
    takes_lone_cases: bool = False  # as scikit-learn expects; to an analyst they are a slip
    name, link = "multinomial", "logit"
    title_prefix = "Multinomial "
    separable = "some classes"
    scores = COMMON_SCORES | {
        "misclassification": Score("Misclassification rate", _misclassification)
    }

    @property
    def width(self) -> int:
        return self.n_classes

    def read(self, response: Variable, what: str, event: Any) -> Response:
        self.refuse_event(event)
        if response.ndim == 2:
            return self.read_columns(response, what)
        codes, found = pd.factorize(response, sort=True)
        labels = found.tolist()
        if len(labels) == 1:
            raise ValueError(f"{what} has only one class, {show(labels[0])}; two are needed.")
        check_memory(
            BYTES_PER_CHANCE * len(codes) * len(labels),
            f"{what}, with {len(labels):,} classes in {len(codes):,} rows,",
            "If it is a measurement, use family='gaussian'.",
        )
        y = (codes[:, None] == np.arange(len(labels))).astype(np.float64)
        return Response(replace(self, n_classes=len(labels)), y, labels=labels)

    def read_columns(self, response: pd.DataFrame, what: str) -> Response:
        shares, trials = read_counts(response)
        labels = list(response.columns)
        return Response(replace(self, n_classes=len(labels)), shares, labels=labels, trials=trials)

    def check_classes(self, y: Floats, cases: Floats, labels: list[Any], what: str) -> None:
        counts = cases @ y
        is_rare = (counts < 2) & (np.count_nonzero(y[cases > 0], axis=0) < 2)
        if is_rare.any() and not self.takes_lone_cases:
            rare = [label for label, flag in zip(labels, is_rare, strict=True) if flag]
            raise ValueError(
                f"{what} has fewer than two cases of {show_some(rare)}, which is too few to fit. "
                "Merge rare classes, or leave out their rows. For a measurement, use "
                "family='gaussian'."
            )

    def check_varies(self, y: Floats) -> None:
        if not y.any(axis=0).all():
            raise ValueError(
                "The rows to fit lack a class of the response. Merge rare classes, or use folds "
                "that leave some of each class to fit."
            )

    def holds_averages(self, y: Floats) -> bool:
        return bool((y != np.round(y)).any())

    def stratify(self, y: Floats) -> Indices:
        return y.argmax(axis=1)

    def classify(self, eta: Floats) -> Indices:
        return eta.argmax(axis=-1)

    def mean(self, eta: Floats) -> Floats:
        return np.exp(_log_chances(eta))

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        return 2 * (x_log_x(y) - y * _log_chances(eta)).sum(axis=-1)

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        return float(weights @ x_log_x(y).sum(axis=1))

    def describe(self) -> list[Fact]:
        return [("Classes", self.n_classes)]

    def refit(
        self,
        endog: pd.DataFrame,
        exog: pd.DataFrame,
        weights: Floats | None,
        frequencies: Floats | None,
        offset: Floats | None,
        equalities: tuple[Floats, Floats],
        options: dict[str, Any],
    ) -> Any:
        """statsmodels takes the first class as its reference, and needs a row for each case."""
        from statsmodels.discrete.discrete_model import MNLogit

        counts = endog.to_numpy() * (1 if frequencies is None else frequencies[:, None])
        is_weighted = weights is not None and np.ptp(weights) > 0
        if is_weighted or np.abs(counts - np.round(counts)).max() > 1e-6:
            raise ValueError(
                "statsmodels' multinomial model has no weights, so a refit needs whole cases: no "
                "weights=, and only whole counts or frequencies."
            )
        check_memory(
            int(16 * counts.sum() * exog.shape[1] * self.width),
            f"A refit with a row for each of {counts.sum():,.0f} cases",
            "Refit on a sample of them.",
        )
        places = np.repeat(np.arange(counts.size), np.round(counts).astype(np.intp).ravel())
        rows, classes = np.divmod(places, self.width)
        named = pd.Categorical.from_codes(classes, list(map(str, endog.columns)))
        cases = pd.Series(named, exog.index[rows], name=endog.columns.name)
        return MNLogit(cases, exog.iloc[rows]).fit(**{"disp": False, **options})


def _log_chances(eta: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # an incomplete row is predicted as NaN
        below_peak = eta - eta.max(axis=-1, keepdims=True)
        return below_peak - np.log(np.exp(below_peak).sum(axis=-1, keepdims=True))
