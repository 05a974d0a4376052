"""Random regression problems, with their objectives written out in NumPy and in CVXPY."""

import warnings

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.special import expit, xlogy

from gstruct.regression.families._gaussian import SquareRoot
from gstruct.regression.families._lookup import FAMILIES
from gstruct.solvers.regression._penalty import GroupPenalty
from gstruct.solvers.regression._problem import LinearConstraints, RegressionProblem

FAMILY_OF = {**FAMILIES, "sqrt": SquareRoot()}
LOSSES = ["gaussian", "sqrt", "binomial", "poisson"]
CONSTRAINT_KINDS = ["general", "equalities", "sum to zero", "redundant", "bounds", "simplex"]


def make_problem(
    seed,
    n,
    p,
    *,
    loss="gaussian",
    alpha=0.5,
    ridge=0.0,
    layout="C",
    weighted=False,
    constraints=None,
    **flags,
):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + rng.uniform(0, 2) * rng.standard_normal((n, 1))
    X = X * rng.uniform(0.3, 3, p) + rng.standard_normal(p)
    if layout == "sparse":
        X *= rng.random((n, p)) < 0.4
    signal = X @ (rng.standard_normal(p) * (np.arange(p) < 5))
    y = draw_response(rng, (signal - signal.mean()) / (signal.std() or 1), loss)
    group_of = np.unique(rng.integers(p // 3 + 1, size=p), return_inverse=True)[1]
    group_weights, l1_weights = np.sqrt(np.bincount(group_of)), np.ones(p)
    if weighted:
        group_weights *= rng.uniform(0.3, 2, len(group_weights))
        l1_weights *= rng.uniform(0.3, 2, p)
        if len(group_weights) > 2 and np.sum(group_of == 0) < n / 8:
            group_weights[0], l1_weights[group_of == 0] = 0, 0
            group_weights[1 + (group_of[0] == 1)], l1_weights[rng.integers(p)] = np.inf, 0
        flags["weights"] = rng.uniform(0.2, 3, n) * (np.arange(n) != 1)
        flags["offset"] = 0.3 * rng.standard_normal(n)
    stored = sp.csr_array(X) if layout == "sparse" else np.asarray(X, order=layout)
    penalty = GroupPenalty(alpha, group_of, group_weights, l1_weights, ridge=ridge)
    limits = constraints and make_constraints(rng, p, constraints)
    return RegressionProblem(stored, y, penalty, FAMILY_OF[loss], constraints=limits, **flags)


def name_loss(problem):
    return "sqrt" if problem.loss.is_root else getattr(problem.loss, "name", "gaussian")


def draw_response(rng, signal, loss):
    if loss == "binomial":
        y = (rng.random(len(signal)) < expit(signal)).astype(float)
        y[[0, -1]] = 0, 1
        return y
    if loss == "poisson":
        return rng.poisson(np.exp(1 + 0.5 * signal)).astype(float)
    return 2 + 3 * signal + rng.standard_normal(len(signal))


def make_constraints(rng, p, kind):
    lower, upper = np.full(p, -np.inf), np.full(p, np.inf)
    rows, low, high = np.ones((1, p)), np.zeros(1), np.zeros(1)
    if kind in ("general", "equalities", "redundant"):
        rows = rng.standard_normal((4, p)) * (rng.random((4, p)) < 0.6)
        low = rows @ (0.2 * rng.standard_normal(p)) * rng.integers(2)
        high = low + (np.array([0, 0, np.inf, 0.1]) if kind == "general" else 0)
    if kind == "redundant":
        rows, low = np.vstack([rows, rows[0], rows[1] + rows[2]]), [*low, low[0], low[1] + low[2]]
        high = low = np.array(low)
    if kind == "bounds":
        rows, low, high = np.zeros((0, p)), np.zeros(0), np.zeros(0)
        lower, upper = rng.choice([-np.inf, -0.05, 0], p), rng.choice([np.inf, 0.1, 0.3], p)
        lower[0] = 0.02 * rng.integers(2)
    if kind == "simplex":
        low, high, lower = np.ones(1), np.ones(1), np.zeros(p)
    return LinearConstraints(rows, low, high, lower, upper)


class Reference:
    """A problem's objective from its definition, on centred and scaled columns."""

    def __init__(self, problem):
        self.problem, penalty = problem, problem.penalty
        X = problem.X.toarray() if sp.issparse(problem.X) else problem.X
        X = X if penalty.copies is None else X[:, penalty.copies]
        n = len(X)
        weights = np.ones(n) if problem.weights is None else problem.weights
        self.shares = weights / weights.sum()
        self.offset = np.zeros(n) if problem.offset is None else problem.offset
        first = X[self.shares.argmax()]
        means = first + self.shares @ (X - first)
        spreads = np.sqrt(self.shares @ (X - means) ** 2)
        self.spreads = np.where(spreads > 0, spreads, np.where(means != 0, np.abs(means), 1))
        self.means = means * problem.intercept
        self.X = X - self.means
        self.scale = self.spreads if problem.standardize else np.ones(len(means))
        members, l1_weights = np.arange(len(means))[penalty.members], np.zeros(len(means))
        l1_weights[members] = penalty.l1_weights
        barred = np.isinf(penalty.l1_weights + penalty.group_weights[penalty.group_of])
        self.excluded = np.bincount(members, barred) > 0
        self.l1 = penalty.alpha * np.where(self.excluded, 0, l1_weights)
        self.groups = [
            ((1 - penalty.alpha) * weight, members[penalty.group_of == g])
            for g, weight in enumerate(penalty.group_weights)
            if 0 < weight < np.inf and penalty.alpha < 1
        ]
        penalised = self.l1 > 0
        for _, members in self.groups:
            penalised[members] = True
        self.ridges = penalty.ridge * (penalised & ~self.excluded)
        kept = 1 - penalty.ridge
        self.l1, self.groups = kept * self.l1, [(kept * w, g) for w, g in self.groups if kept > 0]

    def split(self, pull, ridges):
        """Each group's share of the pull on its members. They add up to one, less the ridges'."""
        return [1] * len(self.groups)

    def predictor(self, coef, intercept):
        return self.X @ coef + (intercept + self.means @ coef) + self.offset

    def loss(self, eta):
        y, eta = self.problem.y, np.where(self.shares > 0, eta, 0)
        if name_loss(self.problem) == "binomial":
            return self.shares @ (
                np.logaddexp(0, eta) - y * eta + xlogy(y, y) + xlogy(1 - y, 1 - y)
            )
        if name_loss(self.problem) == "poisson":
            return self.shares @ (np.exp(eta) - y * eta + xlogy(y, y) - y)
        square = self.shares @ (y - eta) ** 2
        return np.sqrt(square) if name_loss(self.problem) == "sqrt" else square / 2

    def penalty(self, coef):
        scaled = coef * self.scale
        norms = sum(w * np.linalg.norm(scaled[g]) for w, g in self.groups)
        return self.l1 @ np.abs(scaled) + norms + self.ridges @ scaled**2 / 2

    def objective(self, lam, coef, intercept):
        return self.loss(self.predictor(coef, intercept)) + lam * self.penalty(coef)

    def violation(self, coef):
        limits = self.problem.constraints
        worst = np.abs(coef[self.excluded]).max(initial=0)
        if limits is None:
            return worst
        reached = limits.rows @ coef
        gaps = [limits.row_lower - reached, reached - limits.row_upper]
        gaps += [limits.lower - coef, coef - limits.upper]
        return np.concatenate(gaps).max(initial=worst)

    def solve(self, lam):
        """CVXPY's coefficients and intercept."""
        problem = self.problem
        z, centred = cp.Variable(len(self.scale)), cp.Variable()
        coef, scaled = cp.multiply(z, 1 / self.spreads), cp.multiply(z, self.scale / self.spreads)
        eta = self.X / self.spreads @ z + centred * problem.intercept + self.offset
        penalty = self.l1 @ cp.abs(scaled) + sum(w * cp.norm(scaled[g]) for w, g in self.groups)
        if self.ridges.any():
            penalty += cp.sum_squares(cp.multiply(np.sqrt(self.ridges / 2), scaled))
        model = cp.Problem(
            cp.Minimize(self.convex_loss(eta) + lam * penalty), self.conditions(coef)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-10, tol_feas=1e-10)
        found = np.where(self.excluded, 0, z.value / self.spreads)
        return found, (centred.value - self.means @ found if problem.intercept else 0.0)

    def is_feasible(self):
        model = cp.Problem(cp.Minimize(0), self.conditions(cp.Variable(len(self.scale))))
        return model.solve(solver="CLARABEL") == 0

    def conditions(self, coef):
        conditions = [coef[self.excluded] == 0] if self.excluded.any() else []
        if (limits := self.problem.constraints) is not None:
            conditions += between(coef, limits.lower, limits.upper)
            if len(limits.row_lower):
                conditions += between(limits.rows @ coef, limits.row_lower, limits.row_upper)
        return conditions

    def convex_loss(self, eta):
        y = self.problem.y
        if name_loss(self.problem) in ("binomial", "poisson"):
            cumulant = cp.logistic if name_loss(self.problem) == "binomial" else cp.exp
            counted = self.shares > 0
            return self.shares[counted] @ (cumulant(eta) - cp.multiply(y, eta))[counted]
        residual = cp.multiply(np.sqrt(self.shares), y - eta)
        return (
            cp.norm(residual) if name_loss(self.problem) == "sqrt" else cp.sum_squares(residual) / 2
        )


def between(values, low, high):
    equal = low == high
    above, below = np.isfinite(low) & ~equal, np.isfinite(high) & ~equal
    conditions = [values[equal] == low[equal]] if equal.any() else []
    conditions += [values[above] >= low[above]] if above.any() else []
    return conditions + ([values[below] <= high[below]] if below.any() else [])
