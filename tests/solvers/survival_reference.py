"""Random Cox problems, with the partial likelihood written out term by term."""

import dataclasses
import warnings

import cvxpy as cp
import numpy as np
from scipy.special import logsumexp

from gstruct.regression.families._cox import Cox
from tests.solvers.regression_reference import Reference, make_problem

FORMS = ["censored", "tied", "strata", "start-stop"]


def make_survival(seed, n, p, form, ties="efron", **options):
    problem = make_problem(seed, n, p, **options | {"intercept": True})
    rng = np.random.default_rng([seed, 6])
    signal = (problem.y - problem.y.mean()) / problem.y.std()
    stop = rng.exponential(np.exp(-signal))
    if form != "censored":
        stop = np.ceil(4 * stop)
    start = np.floor(stop * rng.random(n)) if form == "start-stop" else np.full(n, -np.inf)
    stratum = rng.integers(3 if form in FORMS[2:] else 1, size=n)
    event = (rng.random(n) < 0.7) | (np.arange(n) == 0)
    y = np.column_stack([start, stop, event, stratum, np.ones(n)])
    return dataclasses.replace(problem, y=y, loss=Cox(ties))


class SurvivalReference(Reference):
    """A term is ``mass * log(sum(members * exp(eta)))``, with a row of ``members`` for each."""

    def __init__(self, problem):
        super().__init__(problem)
        start, stop, event, stratum, _ = problem.y.T
        self.events = self.shares * event
        members, self.masses, self.saturated = [], [], 0
        for time, own in sorted(
            set(zip(stop[self.events > 0], stratum[self.events > 0], strict=True))
        ):
            at_risk = (stratum == own) & (start < time) & (time <= stop)
            tied = at_risk & (stop == time) & (self.events > 0)
            count = tied.sum() if problem.loss.ties == "efron" else 1
            for k in range(count):
                members.append(self.shares * (at_risk - tied * k / count))
                self.masses.append(self.shares[tied].sum() / count)
                self.saturated += self.masses[-1] * np.log(members[-1][tied].sum())
        self.members, self.masses = np.array(members), np.array(self.masses)

    def predictor(self, coef, intercept=None):
        return self.X @ coef + self.offset

    def log_totals(self, eta):
        return logsumexp(np.where(self.members > 0, eta, -np.inf), b=self.members, axis=1)

    def loss(self, eta):
        return self.masses @ self.log_totals(eta) - self.events @ eta - self.saturated

    def chances(self, eta):
        return self.members * np.exp(
            np.where(self.members > 0, eta - self.log_totals(eta)[:, None], 0)
        )

    def solve(self, lam):
        z = cp.Variable(len(self.scale))
        eta, scaled = (
            self.X / self.spreads @ z + self.offset,
            cp.multiply(z, self.scale / self.spreads),
        )
        logs = [cp.log_sum_exp(eta[row > 0] + np.log(row[row > 0])) for row in self.members]
        penalty = self.l1 @ cp.abs(scaled) + sum(w * cp.norm(scaled[g]) for w, g in self.groups)
        penalty += self.ridges @ cp.square(scaled) / 2 if self.ridges.any() else 0
        objective = cp.Minimize(self.masses @ cp.hstack(logs) - self.events @ eta + lam * penalty)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cp.Problem(objective, self.conditions(z)).solve(
                solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, max_step_fraction=0.9
            )
        return np.where(self.excluded, 0, z.value / self.spreads), 0.0
