import numpy as np
import pytest

import gstruct as gs


@pytest.fixture
def births():
    return gs.datasets.load_birthwt()


@pytest.fixture
def xy():
    """Sixty rows of six columns with unequal means and spreads."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 6))
    y = 1 + X @ [2.0, -1.5, 0, 0, 0.7, 0] + rng.standard_normal(60)
    return X * [1, 2, 0.5, 1, 3, 1] + np.arange(6), y


@pytest.fixture
def wide():
    """Three of 200 columns matter, on fifty rows."""
    rng = np.random.default_rng(1)
    X = rng.standard_normal((50, 200))
    return X, X[:, :3] @ [3.0, -3.0, 2.0] + rng.standard_normal(50)


@pytest.fixture(scope="session")
def reference():
    """The documented objective, written out in CVXPY. Returns its minimum and coefficients."""
    import cvxpy as cp

    def solve(X, y, lam, groups, *, alpha=0.5, v=1.0, w=None, loss="gaussian", where=None):
        groups, n = np.asarray(groups), len(y)
        b = cp.Variable(X.shape[1])
        eta, scaled = X @ b + cp.Variable(), cp.multiply(X.std(axis=0), b)
        w = {g: np.sqrt((groups == g).sum()) for g in set(groups.tolist())} | (w or {})
        norms = sum(w[g] * cp.norm(scaled[groups == g]) for g in sorted(w))
        penalty = alpha * cp.norm1(cp.multiply(v, scaled)) + (1 - alpha) * norms
        if loss == "binomial":
            fit = cp.sum(cp.logistic(eta) - cp.multiply(y, eta)) / n
        else:
            fit = cp.norm(y - eta) / n**0.5 if loss == "sqrt" else cp.sum_squares(y - eta) / (2 * n)
        problem = cp.Problem(cp.Minimize(fit + lam * penalty), where(b) if where else [])
        return problem.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10), b.value

    return solve
