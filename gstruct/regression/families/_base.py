"""What a family supplies. No other code asks which family it has been given."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._persistence import Persistent
from gstruct.formula._labels import show
from gstruct.formula.frames._columns import Variable, as_numbers
from gstruct.regression.families._scores import COMMON_SCORES, Score
from gstruct.report.tables._tables import Fact
from gstruct.solvers.regression._losses import Likelihood, RegressionLoss


@dataclass(frozen=True)
class Family(RegressionLoss, Persistent):
    """A distribution of the response. Its own parameters are its fields, which are saved.

    ``weights`` are positive and sum to the number of rows.
    """

    name: ClassVar[str]
    link: ClassVar[str]
    scores: ClassVar[dict[str, Score]] = COMMON_SCORES
    default_score: ClassVar[str] = "deviance"
    title_prefix: ClassVar[str] = ""
    # Whether the noise has a scale of its own, which takes up that of the weights.
    has_free_scale: ClassVar[bool] = False
    parameter: ClassVar[str | None] = None  # the keyword that gives its own, if it has one
    # What unpenalised columns separate when the likelihood has no maximum.
    separable: ClassVar[str] = "some rows"
    # Whether the response is a time. A baseline for each stratum then replaces the intercept.
    is_survival: ClassVar[bool] = False

    @property
    def width(self) -> int:
        """The coefficients that each column has."""
        return 1

    @property
    def dimension(self) -> int:
        """The free numbers in one row's mean, and so the intercepts."""
        return self.width - self.is_relative

    @property
    def estimates_variance(self) -> bool:
        """Whether each fit's likelihood does, which makes it unbounded at an exact fit."""
        return False

    @property
    def needs_first_fit(self) -> bool:
        """Whether something must be estimated before the loss and the criteria are defined."""
        return False

    def given(self, value: float) -> "Family":
        """With this value of its parameter."""
        raise NotImplementedError

    def guess(self, y: Floats, offset: Floats, weights: Floats) -> "Family":
        """With a parameter that will do for the first fit."""
        return self

    def estimate(self, y: Floats, eta: Floats, weights: Floats, spent: float) -> "Family":
        """From a fit that has ``spent`` this share of the rows on its coefficients."""
        raise NotImplementedError

    def read_parameter(self, deviance: float, nobs: float) -> float:
        raise NotImplementedError

    def read(self, response: Variable, what: str, event: Any) -> "Response":
        """Code a response of any shape. ``what`` opens an error."""
        if response.ndim == 2:
            self.refuse_event(event)
            return self.read_columns(response, what)
        return Response(self, *self.code_response(response, what, event))

    def complete(self, response: "Response", cases: "Cases") -> "Response":
        """Add what the response's columns do not say."""
        return response

    def with_ties(self, ties: str) -> "Family":
        if ties != "efron":
            raise ValueError(f"ties= needs family='cox'; the family is {self.name!r}.")
        return self

    def read_columns(self, response: pd.DataFrame, what: str) -> "Response":
        raise ValueError(
            f"The response must be a single column for family={self.name!r}; got "
            f"{response.shape[1]} columns."
        )

    def refuse_event(self, event: Any) -> None:
        if event is not None:
            raise ValueError(
                f"event= needs family='binomial' and a column of classes; the family is "
                f"{self.name!r}."
            )

    def code_response(
        self, response: pd.Series, what: str, event: Any
    ) -> tuple[Floats, list[Any] | None]:
        """The numbers to fit, and the classes that they stand for. ``what`` opens an error."""
        self.refuse_event(event)
        try:
            return np.array(as_numbers(response, what)), None
        except ValueError as error:
            if response.nunique() == 2:
                advice = "For a two-class response, use family='binomial'."
            elif response.value_counts().loc[lambda counts: counts > 0].min() > 1:
                advice = "For several classes, use family='multinomial'."
            else:
                raise
            raise ValueError(f"{error} {advice}") from None

    @property
    def takes_exposure(self) -> bool:
        return self.link == "log"

    def check_exposure(self, exposure: Any) -> None:
        if exposure is not None and not self.takes_exposure:
            raise ValueError(
                f"exposure= multiplies a mean count, so it needs family='poisson' or the like; the "
                f"family is {self.name!r}. For the trials behind a proportion, use freq_weights=."
            )

    def holds_averages(self, y: Floats) -> bool:
        """Whether no single case could have these responses, as with proportions and rates."""
        return False

    def check_rows(self, y: Floats, weights: Floats | None) -> None:
        used = y if weights is None else y[weights > 0]
        if not used.size:
            raise ValueError("No row with a positive weight is left to fit.")
        self.check_varies(used)

    def check_classes(self, y: Floats, cases: Floats, labels: list[Any], what: str) -> None:
        """Refuse columns of ``y`` with too few cases. ``cases`` counts those of each row."""

    def check_varies(self, y: Floats) -> None:
        """Refuse a response for which even the intercept has no finite estimate."""

    def stratify(self, y: Floats) -> Indices | None:
        """Each row's class, if there are classes: folds and resamples keep their shares."""
        return None

    def classify(self, eta: Floats) -> Indices:
        """The likeliest class, if there are classes."""
        raise NotImplementedError

    def mean(self, eta: Floats) -> Floats:
        raise NotImplementedError

    def residuals(self, y: Floats, eta: Floats, weights: Floats | None) -> Floats:
        return y - self.mean(eta)

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        raise NotImplementedError

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        """The part of the log-likelihood that no coefficient changes."""
        raise NotImplementedError

    def repeated_loglike_constant(self, y: Floats, weights: Floats, frequencies: Floats) -> float:
        """The same, with each row repeated."""
        return self.loglike_constant(y, weights * frequencies)

    def loglike(self, deviance: Floats, nobs: float) -> Floats:
        """The rest of it."""
        return -deviance / 2

    def count_values(self, nobs: float) -> float:
        """The n of the criteria."""
        return nobs

    def null_information(self, y: Floats, offset: Floats | None, shares: Floats) -> float:
        """What one row tells about the linear predictor, if no column matters."""
        raise NotImplementedError

    def for_first_fit(self) -> "Family":
        """The family of the fit that adaptive weights come from."""
        return self

    def describe(self) -> list[Fact]:
        """What a summary says of the response, beside its name."""
        return []

    def explain(self) -> str | None:
        """A note under its summaries."""
        return None

    def describe_fit(
        self, deviance: float, explained: str, nobs: float, centred: bool
    ) -> list[Fact]:
        return [("Deviance", deviance), ("Deviance explained", explained)]

    def split(self) -> "Family | None":
        """The family of each of several responses, if they are refitted one at a time."""
        return None

    def statsmodels_family(self) -> Any:
        raise NotImplementedError(f"statsmodels cannot refit the {self.name} family.")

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
        """The unpenalised fit by statsmodels, whose ``fit`` takes the ``options``."""
        from statsmodels.genmod.generalized_linear_model import GLM

        family = self.statsmodels_family()
        glm = GLM(endog, exog, family, offset, freq_weights=frequencies, var_weights=weights)
        if len(equalities[1]) == 0:
            return glm.fit(**options)
        result = glm.fit_constrained(equalities, **options)
        result._results.use_t = bool(options.get("use_t"))  # which fit_constrained does not pass on
        return result


@dataclass(frozen=True)
class Cases:
    """What is known of the rows, apart from the response and the columns."""

    strata: pd.Series | None
    weights: Floats | None
    frequencies: Floats | None


@dataclass(frozen=True)
class Response:
    """A response as numbers, with the family that fits it."""

    family: Family
    y: Floats
    classes: list[Any] | None = None  # the two values that 0 and 1 stand for
    labels: list[Any] | None = None  # of the columns of y, if it has several
    trials: Floats | None = None  # behind each row, if the response counted them


class LikelihoodFamily(Likelihood, Family):
    """A family whose variance follows from its mean."""

    def holds_averages(self, y: Floats) -> bool:
        return bool((y != np.round(y)).any())

    def null_information(self, y: Floats, offset: Floats | None, shares: Floats) -> float:
        return self.variance(float(shares @ y))


def x_log_x(x: Floats) -> Floats:
    return x * np.log(np.where(x > 0, x, 1))


def read_counts(response: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each column's share of its row, and the rows' totals."""
    counts = response.to_numpy(np.float64)
    for row, column in np.argwhere(counts < 0)[:1]:
        raise ValueError(
            f"The counts of {show(response.columns[column])} must not be negative; got "
            f"{counts[row, column]:g} in row {show(response.index[row])}."
        )
    totals = counts.sum(axis=1)
    counts = np.where(totals[:, None] > 0, counts, np.arange(counts.shape[1]) == 0)
    return counts / counts.sum(axis=1, keepdims=True), totals
