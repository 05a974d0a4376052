"""Awkward regressions whose coefficients are sums of parts, judged apart from the solvers.

They come from ``sson_glm``, ``sson_var`` and ``sgl(overlap="latent")``.
"""

import contextlib
import warnings
from dataclasses import dataclass
from functools import partial

import cvxpy as cp
import numpy as np
from scipy.special import expit, xlogy

import gstruct as gs
from tests.stress.networks import draw_rows

TOL = 1e-7
KINDS = ["noise", "factors", "walk", "one factor", "duplicate"]


@dataclass
class Problem:
    """``X`` is scaled as the penalty sees it. ``Y`` has a column per equation."""

    X: np.ndarray
    Y: np.ndarray
    family: str
    lam: float
    blocks: list  # each one's places in the flattened coefficients, and its weights on both norms
    dense: float | None

    def loss(self, eta):
        Y = self.Y
        if self.family == "gaussian":
            return np.sum((Y - eta) ** 2) / (2 * len(Y))
        if self.family == "binomial":
            return np.sum(np.logaddexp(0, eta) - Y * eta) / len(Y)
        return np.sum(np.exp(eta) - Y * eta + xlogy(Y, Y) - Y) / len(Y)

    def predictor(self, values, dense, intercepts):
        coef = dense.copy()
        for (places, _, _), block in zip(self.blocks, values, strict=True):
            coef[places] += block
        return self.X @ coef.reshape(-1, self.X.shape[1]).T + intercepts

    def objective(self, values, dense, intercepts):
        assert self.dense or not dense.any(), "a part that is switched off is in use"
        cost = (self.dense or 0) * (dense @ dense) / 2
        for (_, l1, l2), block in zip(self.blocks, values, strict=True):
            cost += l1 * np.abs(block).sum() + l2 * np.linalg.norm(block)
        return self.loss(self.predictor(values, dense, intercepts)) + self.lam * cost

    def lower_bound(self, *solution):
        """Weak duality, at any solution's residuals, centred and shrunk until they are feasible."""
        Y, eta = self.Y, self.predictor(*solution)
        fitted = {"gaussian": np.asarray, "binomial": expit, "poisson": np.exp}[self.family](eta)
        room = np.abs(Y - fitted) + 1e-300
        residuals = Y - fitted - room * (Y - fitted).sum(axis=0) / room.sum(axis=0)
        pull = (residuals.T @ self.X).ravel() / len(Y)
        share = self.lam / self.dual_norm(np.abs(pull))
        fitted = Y - share * residuals
        if self.family == "gaussian":
            terms = share * residuals * (Y + fitted) / 2
        elif self.family == "binomial":
            terms = -xlogy(fitted, fitted) - xlogy(1 - fitted, 1 - fitted)
        else:
            terms = fitted - xlogy(fitted, fitted) + xlogy(Y, Y) - Y
        ridge = share**2 * (pull @ pull) / (2 * self.lam * self.dense) if self.dense else 0
        return terms.sum() / len(Y) - ridge

    def dual_norm(self, sizes):
        """By bisection, and at least ``lam``."""

        def holds(level, places, l1, l2):
            return np.linalg.norm(np.maximum(sizes[places] - level * l1, 0)) <= level * l2

        level = self.lam
        for block in self.blocks:
            if not holds(level, *block):
                low, level = level, np.linalg.norm(sizes[block[0]]) / max(block[1:])
                while level - low > 1e-13 * level:
                    middle = (low + level) / 2
                    low, level = (low, middle) if holds(middle, *block) else (middle, level)
        return level

    def rival(self):
        """CVXPY's solution."""
        (n, p), k = self.X.shape, self.Y.shape[1]
        values = [cp.Variable(len(places)) for places, _, _ in self.blocks]
        dense, intercepts, select = cp.Variable(k * p), cp.Variable((1, k)), np.eye(k * p)
        coef, cost = dense * bool(self.dense), (self.dense or 1) * cp.sum_squares(dense) / 2
        for (places, l1, l2), block in zip(self.blocks, values, strict=True):
            coef += select[:, places] @ block
            cost += l1 * cp.norm1(block) + l2 * cp.norm2(block)
        eta = self.X @ cp.reshape(coef, (p, k), order="F") + np.ones((n, 1)) @ intercepts
        cumulant = {"gaussian": lambda x: x**2 / 2, "binomial": cp.logistic, "poisson": cp.exp}
        loss = cp.sum(cumulant[self.family](eta) - cp.multiply(self.Y, eta)) / n
        cp.Problem(cp.Minimize(loss + self.lam * cost)).solve("CLARABEL")
        return [block.value for block in values], dense.value * bool(self.dense), intercepts.value


def draw_parts(rng, choices):
    def settings():
        weight = None if rng.random() < 0.5 else rng.uniform(0.1, 1.1)
        return {"weight": weight, "alpha": rng.choice([0.0, 0.5, 0.95, 1.0])}

    structures = [choice(**settings()) for choice in choices if rng.random() < 0.4]
    sparse = not structures or rng.random() < 0.8
    return {"structures": structures, "sparse": sparse, "dense": rng.random() < 0.25}


def draw_sets(rng, p):
    return {k: [f"x{j}" for j in rng.choice(p, rng.integers(2, p + 1), False)] for k in "abc"}


def draw_regression(rng, overlap):
    """A function that fits, then what ``read`` needs."""
    n, p = rng.choice([8, 25, 100]), rng.integers(5, 60)
    family = str(rng.choice(["gaussian", "binomial", "poisson"]))
    X = draw_rows(rng, rng.choice(KINDS), n, p)
    signal = X[:, : p // 3].sum(axis=1)
    signal = signal / signal.std() + rng.choice([0.01, 1]) * rng.standard_normal(n)
    signal -= np.median(signal)
    y = {
        "gaussian": signal * 10 ** rng.uniform(-4, 4),
        "binomial": 1.0 * (signal > 0),
        "poisson": np.floor(2 * np.exp(signal / 2)),
    }[family]
    X = X * 10 ** (rng.uniform(-4, 4) + rng.choice([0, 1]) * rng.uniform(-1, 1, p))
    if overlap:
        groups = draw_sets(rng, p) | {"d": [f"x{j}" for j in range(p)]}
        options = {"groups": groups, "overlap": "latent", "alpha": rng.choice([0, 0.05, 0.5, 1])}
    else:
        options = draw_parts(rng, [gs.RowBlocks, partial(gs.Communities, draw_sets(rng, p))])
    standardize = bool(rng.random() < 0.6)
    function = gs.sgl if overlap else gs.sson_glm
    fit = partial(function, X, y, family=family, standardize=standardize, **options)
    scale = X.std(axis=0) if standardize else np.ones(p)
    return fit, X / scale, y[:, None], family, scale


def draw_autoregression(rng):
    """With up to 768 coefficients, so that both of the solvers take part."""
    n, k, lags = rng.choice([12, 40, 150]), rng.integers(3, 17), int(rng.integers(1, 4))
    series, memory = draw_rows(rng, rng.choice(KINDS), n, k), rng.choice([0, 0.7, 1])
    for t in range(1, n):
        series[t] += memory * series[t - 1]
    series *= 10 ** (rng.uniform(-4, 4) + rng.choice([0, 0.5]) * rng.uniform(-1, 1, k))
    choices = [gs.Hubs, gs.RowBlocks, partial(gs.Communities, draw_sets(rng, k))]
    choices.append(partial(gs.Lags, str(rng.choice(["model", "series"]))))
    standardize = bool(rng.random() < 0.6)
    options = draw_parts(rng, choices) | {"lags": lags, "standardize": standardize}
    scaled = series / (series[lags:].std(axis=0) if standardize else 1)
    past = np.hstack([scaled[lags - lag : n - lag] for lag in range(1, lags + 1)])
    return partial(gs.sson_var, series, **options), past, scaled[lags:], "gaussian"


def read(fit, X, Y, family, scale=None):
    """The problem that a fit answers, and its solution."""
    solved = fit._solved
    penalty, is_var = solved.model.penalty, hasattr(fit, "coefs")
    latent = (solved if is_var else solved.solution).parts.toarray()[0]
    latent = latent if is_var else latent * scale[penalty.columns]
    members = [np.flatnonzero(penalty.group_of == g) for g in range(len(penalty.group_weights))]
    members = [each for each in members if np.isfinite(penalty.l1_weights[each[0]])]
    l1 = penalty.alpha * np.where(np.isinf(penalty.l1_weights), 0, penalty.l1_weights)
    l2 = (1 - penalty.alpha) * penalty.group_weights[penalty.group_of]
    blocks = [(penalty.columns[each], l1[each[0]], l2[each[0]]) for each in members]
    values = [latent[each] for each in members]
    weight, dense = None, np.zeros(X.shape[1] * Y.shape[1])
    if is_var:
        weight, dense = solved.model.dense, solved.model.problem.remainder(latent, fit.lam).ravel()
    elif penalty.has_ridge:
        weight, dense = blocks.pop()[2], values.pop()
    problem = Problem(X, Y, family, fit.lam, blocks, weight)
    centred = (Y - problem.predictor(values, dense, 0)).mean(axis=0)
    return problem, (values, dense, centred if is_var else fit.intercept)


def draw_problem(seed):
    """A function that fits at the problem's ``lam``, and what ``read`` needs."""
    rng = np.random.default_rng([seed, 2])
    fit, *data = draw_autoregression(rng) if seed % 3 == 2 else draw_regression(rng, seed % 3)
    return partial(fit, lam=fit(n_lam=1).lams[0] * 10 ** rng.uniform(-3, 0.05)), data


def assert_optimal(problem, solution, closer):
    """Whether the bound at a ``closer`` solution proves it. If not, CVXPY must do no better."""
    objective = problem.objective(*solution)
    bound = np.fmax(problem.lower_bound(*solution), problem.lower_bound(*closer))
    assert not bound > objective * (1 + 1e-9), "the bound is wrong"
    if objective - bound <= 2 * TOL * objective:
        return True
    rivals = [closer]
    with contextlib.suppress(cp.SolverError):
        rivals.append(problem.rival())
    for rival in rivals:
        assert objective - problem.objective(*rival) <= 2 * TOL * objective, "a rival does better"
    return False


def examine(seed):
    """Whether the fit converged, and whether the bound confirmed it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solve, data = draw_problem(seed)
        fit = solve(tol=TOL)
        if not fit.converged:
            return False, False
        problem, solution = read(fit, *data)
        assert abs(problem.objective(*solution) - fit.objective) < 1e-8 * fit.objective
        return True, assert_optimal(problem, solution, read(solve(tol=1e-10), *data)[1])
