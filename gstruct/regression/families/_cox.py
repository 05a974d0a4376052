"""Cox's proportional hazards: times to an event, some of them censored."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._memory import check_memory
from gstruct.formula._labels import show, show_some
from gstruct.formula.frames._columns import Variable
from gstruct.regression.families._base import Cases, Family, Response
from gstruct.regression.families._scores import Score
from gstruct.report.tables._tables import Fact
from gstruct.solvers.regression._survival import (
    CASES,
    EVENT,
    START,
    STOP,
    STRATUM,
    EventTimes,
    PartialLikelihood,
)

BYTES_PER_EVENT = 100  # about, for a term of Efron's likelihood


def _total_deviance(family: "Cox", y: Floats, eta: Floats, weights: Floats) -> Floats:
    return family.list_times(y, weights).deviances(eta)


def _concordance(family: "Cox", y: Floats, eta: Floats, weights: Floats) -> Floats:
    times = EventTimes(y, weights, efron=False)
    return np.array([times.count_concordant(each) for each in eta.T]) / times.count_pairs()


def _has_pairs(y: Floats, weights: Floats) -> bool:
    # Rows that leave the sum may leave their rounding behind.
    least = weights[weights > 0].min(initial=np.inf) ** 2 / 2
    return bool(weights @ y[:, EVENT] > 0 and EventTimes(y, weights, False).count_pairs() > least)


@dataclass(frozen=True)
class Cox(PartialLikelihood, Family, kind="family.cox"):
    ties: str = "efron"
    n_events: float = 0
    strata: tuple[str, ...] = ()
    name, link = "cox", "log"
    title_prefix = "Cox "
    separable = "the events from the rows that outlive them"
    is_survival = True
    scores = {  # noqa: RUF012 (the base declares it a ClassVar)
        "deviance": Score("Partial likelihood deviance", _total_deviance, is_joint=True),
        "concordance": Score(
            "Concordance", _concordance, -1, ("an event and a row that outlives it", _has_pairs)
        ),
    }

    @property
    def takes_exposure(self) -> bool:
        return False

    def read(self, response: Variable, what: str, event: Any) -> Response:
        self.refuse_event(event)
        if response.ndim == 1 or response.shape[1] > 3:
            raise ValueError(
                f"{what} must be Surv(time, event) or Surv(start, stop, event) for family='cox', "
                "or a y with those two or three columns."
            )
        *times, events = response.to_numpy(np.float64).T
        _check_times(times, response.index, what)
        _check_events(events, what)
        starts = times[0] if len(times) == 2 else np.full(len(events), -np.inf)
        ones = np.ones(len(events))
        return Response(self, np.column_stack([starts, times[-1], events, 0 * ones, ones]))

    def with_ties(self, ties: str) -> Family:
        return replace(self, ties=ties)

    def complete(self, response: Response, cases: Cases) -> Response:
        y, labels = response.y, []
        if cases.strata is not None:
            y[:, STRATUM], labels = pd.factorize(cases.strata, sort=True)
        counts = np.ones(len(y)) if cases.frequencies is None else cases.frequencies
        is_counted = True if cases.weights is None else cases.weights > 0
        n_events = float(y[:, EVENT] @ (counts * is_counted))
        if self.ties == "efron":
            if (counts % 1).any():
                raise ValueError(
                    "Efron's rule for ties counts the events, so freq_weights must be whole "
                    "numbers. Use ties='breslow', or give them as weights=."
                )
            task = f"Efron's rule on {n_events:,.0f} events"
            check_memory(int(BYTES_PER_EVENT * n_events), task, "Use ties='breslow'.")
            y[:, CASES] = counts
        return Response(replace(self, n_events=n_events, strata=tuple(labels)), y)

    def check_varies(self, y: Floats) -> None:
        if not y[:, EVENT].any():
            raise ValueError(
                "The rows to fit have no events: all are censored. An event is 1 or True."
            )

    def holds_averages(self, y: Floats) -> bool:
        return True  # so that rows stay whole, with the count of their tied cases

    def stratify(self, y: Floats) -> Indices:
        return y[:, EVENT].astype(np.intp)

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def residuals(self, y: Floats, eta: Floats, weights: Floats | None) -> Floats:
        """Martingale residuals. A row of no weight has none."""
        weights = np.ones(len(y)) if weights is None else weights
        expected = self.list_times(y, weights).expected_events(eta)
        return np.where(weights > 0, y[:, EVENT] - expected, np.nan)

    def loglike_constant(self, y: Floats, weights: Floats) -> float:
        return -self.list_times(y, weights).saturated

    def count_values(self, nobs: float) -> float:
        return self.n_events

    def describe(self) -> list[Fact]:
        strata: list[Fact] = [("Strata", len(self.strata))] if self.strata else []
        return [("Events", f"{self.n_events:,.10g}"), ("Ties", self.ties.title()), *strata]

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
        from statsmodels.duration.hazard_regression import PHReg

        counts = np.ones(len(exog)) if frequencies is None else frequencies
        if (weights is not None and np.ptp(weights) > 0) or (counts % 1).any():
            raise ValueError(
                "statsmodels' Cox model has no weights, so a refit needs whole cases: no "
                "weights=, and only whole frequencies."
            )
        check_memory(
            int(32 * counts.sum() * exog.shape[1]),
            f"A refit with a row for each of {counts.sum():,.0f} cases",
            "Refit on a sample of them.",
        )
        rows = np.repeat(np.arange(len(exog)), counts.astype(np.intp))
        y, exog = endog.to_numpy()[rows], exog.iloc[rows].reset_index(drop=True)
        # It takes a row to be at risk at its start too.
        entry = np.nextafter(y[:, START], np.inf) if np.isfinite(y[:, START]).all() else None
        return PHReg(
            pd.Series(y[:, STOP], name=endog.columns.name),
            exog,
            status=y[:, EVENT],
            entry=entry,
            strata=y[:, STRATUM] if self.strata else None,
            offset=None if offset is None else offset[rows],
            ties=self.ties,
        ).fit(**options)


def _check_times(times: list[Floats], index: pd.Index, what: str) -> None:
    for row in np.flatnonzero(times[0] < 0)[:1]:
        raise ValueError(
            f"{what} has a negative time, {times[0][row]:g}, in row {show(index[row])}."
        )
    for row in np.flatnonzero(times[-1] <= times[0])[: len(times) - 1]:
        raise ValueError(
            f"{what} must stop after it starts; row {show(index[row])} starts at "
            f"{times[0][row]:g} and stops at {times[-1][row]:g}."
        )


def _check_events(events: Floats, what: str) -> None:
    if not np.isin(events, (0, 1)).all():
        values = [int(each) if each.is_integer() else each for each in np.unique(events).tolist()]
        raise ValueError(
            f"{what} must end with an event of 0 or 1; got {show_some(values)}. Say which value "
            "is the event, as in Surv(time, status == 2)."
        )
