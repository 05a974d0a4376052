"""Survival times as the core takes them, and the loss of the Cox model."""

import functools

import numpy as np

from gstruct._cython.regression import (
    CoxLoss,
    RiskHessian,
    RiskSets,
    SurvivalDesign,
    count_concordant,
)
from gstruct._support._arrays import Floats, Indices
from gstruct.solvers.regression._losses import LIKELIHOOD_FLOOR, RegressionLoss, ScaledLoss
from gstruct.solvers.regression._observations import Observations

# The columns of a response. A row is at risk after its start, up to and including its stop.
COLUMNS = ("start", "stop", "event", "stratum", "cases")
START, STOP, EVENT, STRATUM, CASES = range(len(COLUMNS))


class EventTimes:
    """Who is at risk when, among the rows of positive weight, of which some have an event."""

    def __init__(self, y: Floats, weights: Floats, efron: bool) -> None:
        self._weights = np.ascontiguousarray(weights, dtype=np.float64)
        self._events = self._weights * y[:, EVENT]
        has_event = self._events > 0
        values, codes = np.unique(y[:, [START, STOP]].T.ravel(), return_inverse=True)
        keys = codes.reshape(2, -1) + len(values) * y[:, STRATUM].astype(np.intp)
        event_keys = np.unique(keys[1, has_event])
        self.strata, places = np.divmod(event_keys, len(values))
        self.times = values[places]
        firsts, stops = event_keys.searchsorted(keys, "right")
        stops = np.where(weights > 0, stops, firsts)
        event_times = np.where(has_event, stops - 1, -1)
        time_runs = _number_runs(firsts, stops, len(event_keys))
        self._row_runs = np.where(firsts < stops, time_runs.take(firsts, mode="clip"), -1)
        run_starts = time_runs.searchsorted(self._row_runs)
        self._has_entries = bool(((firsts < stops) & (firsts > run_starts)).any())
        totals = np.bincount(event_times[has_event], self._events[has_event])
        counts = np.ones(len(totals), dtype=np.intp)
        if efron:
            counts = np.bincount(event_times[has_event], y[has_event, CASES]).astype(np.intp)
        self._term_times = times = np.repeat(np.arange(len(counts)), counts)
        keeps = (np.cumsum(counts)[times] - np.arange(len(times))) / counts[times]
        self._masses = (totals / counts)[times]
        # The least value of the terms, when each event has all the risk of its time.
        self.saturated = float(self._masses @ np.log(keeps * totals[times]))
        ends = stops - has_event
        self._sets = RiskSets(firsts, ends, event_times, self._row_runs, time_runs, times, keeps)

    def scale(self, offset: Floats) -> ScaledLoss:
        unit = float(self._events.sum())
        hessian = RiskHessian(self._sets, np.sqrt(self._weights), self._masses, unit)
        arguments = self._events, offset, self.saturated, LIKELIHOOD_FLOOR, self._has_entries
        make_design = functools.partial(SurvivalDesign, hessian)
        return ScaledLoss(CoxLoss(hessian, *arguments), 1.0, unit, 0.0, make_design=make_design)

    def deviances(self, eta: Floats) -> Floats:
        """For each column of linear predictors."""
        loss, roots = self.scale(np.zeros(len(eta))), np.sqrt(self._weights)
        return np.array([loss.mean_deviance(loss.core.evaluate(roots * each)) for each in eta.T])

    def hazards(self, eta: Floats) -> Floats:
        """At each time, the rise in the cumulative hazard of a row whose predictor is zero."""
        return np.bincount(self._term_times, self._term_hazards(eta)).astype(np.float64)

    def expected_events(self, eta: Floats) -> Floats:
        return np.exp(eta) * self._sets.sum_terms(self._term_hazards(eta))

    def count_concordant(self, scores: Floats) -> float:
        ranks = np.unique(scores, return_inverse=True)[1].astype(np.intp)
        return count_concordant(self._sets, self._weights, ranks)

    def count_pairs(self) -> float:
        """The weight of those whose order of events is known."""
        return 2 * self.count_concordant(np.zeros(len(self._weights)))

    def _term_hazards(self, eta: Floats) -> Floats:
        risks = self._weights * np.exp(np.where(self._row_runs >= 0, eta, 0))
        return self._masses / self._sets.sum_rows(risks)


def _number_runs(firsts: Indices, stops: Indices, n_times: int) -> Indices:
    """A new run begins at each time that shares no row with the one before."""
    spans = stops > firsts + 1
    begun = np.bincount(firsts[spans] + 1, minlength=n_times + 1)
    ended = np.bincount(stops[spans], minlength=n_times + 1)
    return np.cumsum(np.cumsum(begun - ended)[:n_times] == 0) - 1


class PartialLikelihood(RegressionLoss):
    """Minus the log partial likelihood over n. ``y`` has the ``COLUMNS``."""

    ties: str
    strata: tuple[str, ...]  # their labels, in the order of their numbers

    def list_times(self, y: Floats, weights: Floats) -> EventTimes:
        return EventTimes(y, weights, efron=self.ties == "efron")

    def scale(
        self, y: Floats, offset: Floats | None, intercept: bool, rows: Observations, least: float
    ) -> ScaledLoss:
        offset = np.zeros(len(y)) if offset is None else np.ascontiguousarray(offset)
        return self.list_times(y, rows.roots**2).scale(offset)
