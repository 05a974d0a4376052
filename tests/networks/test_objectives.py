"""Every keyword that changes the objective, against that objective written in CVXPY."""

import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gstruct as gs

WEIGHTS = np.ones((5, 5))
WEIGHTS[0, 1] = WEIGHTS[1, 0] = 0.0
WEIGHTS[2, 4] = WEIGHTS[4, 2] = np.inf
WEIGHTS[1, 3] = WEIGHTS[3, 1] = 0.3


def solve_with_cvxpy(name, covariances, c, lam1, lam2, options):
    p = len(covariances[0])
    given_weights = options.get("edge_weights", np.ones((p, p)))
    off = np.where(np.isinf(given_weights), 0, given_weights) * (1 - np.eye(p))
    sparse = off + np.eye(p) * options.get("penalize_diagonal", False)
    fused = off + np.eye(p) * options.get("fuse_diagonal", False)
    T = [cp.Variable((p, p), symmetric=True) for _ in covariances]
    total = sum(
        weight * (cp.trace(S @ t) - cp.log_det(t)) + lam1 * cp.sum(cp.multiply(sparse, cp.abs(t)))
        for weight, S, t in zip(c, covariances, T, strict=True)
    )
    if name == "ggl":
        stacked = cp.vstack([cp.vec(t, order="C") for t in T])
        total += lam2 * sparse.ravel() @ cp.norm(stacked, axis=0)
    if name == "fgl":
        pairs = itertools.combinations(T, 2) if "fusion" in options else itertools.pairwise(T)
        total += lam2 * sum(cp.sum(cp.multiply(fused, cp.abs(s - t))) for s, t in pairs)
    forbidden = [t[i, j] == 0 for t in T for i, j in np.argwhere(np.isinf(given_weights))]
    problem = cp.Problem(cp.Minimize(total), forbidden)
    problem.solve(solver="CLARABEL")
    return problem.value, np.array([t.value for t in T])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("glasso", {}),
        ("glasso", {"penalize_diagonal": True, "ddof": 0, "edge_weights": WEIGHTS}),
        ("ggl", {"class_weights": "size", "solver": "ppa"}),
        ("ggl", {"penalize_diagonal": True, "standardize": True, "edge_weights": WEIGHTS}),
        ("fgl", {"solver": "admm"}),
        ("fgl", {"standardize": True, "class_weights": {"w": 2.0, "u": 0.5, "v": 1.0}}),
        ("fgl", {"edge_weights": WEIGHTS, "penalize_diagonal": True, "ddof": 3}),
        ("fgl", {"fusion": "all", "fuse_diagonal": True, "ddof": 0}),
    ],
)
def test_the_fit_minimises_the_documented_objective(frame, parts, name, options):
    raw = np.array([np.cov(x.T, ddof=options.get("ddof", 1)) for x in parts])
    sd = np.sqrt(np.einsum("kii->ki", raw)) if options.get("standardize") else np.ones((3, 5))
    units = sd[:, :, None] * sd[:, None, :]
    c = np.ones(3)
    if "class_weights" in options:
        c = np.array([25, 40, 60]) / 125 if options["class_weights"] == "size" else [0.5, 1, 2]
    value, expected = solve_with_cvxpy(name, raw / units, c, 0.08, 0.05, options)

    penalties = {"lam": 0.08} if name == "glasso" else {"lam1": 0.08, "lam2": 0.05}
    fit = getattr(gs, name)("~ . | g", frame, tol=1e-10, **penalties, **options)
    assert fit.objective == pytest.approx(value, rel=1e-6)
    np.testing.assert_allclose(fit.precision * units, expected, rtol=2e-3, atol=2e-3)
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(fit.precision), atol=1e-10)


def test_no_penalty_inverts_the_covariance(nodes):
    fit = gs.glasso(nodes, lam=0, tol=1e-12)
    np.testing.assert_allclose(fit.precision, np.linalg.inv(nodes.cov()), rtol=1e-5)


@settings(max_examples=15)
@given(st.lists(st.integers(-8, 8), min_size=4, max_size=4), st.integers(0, 100))
def test_standardised_fits_ignore_units_and_origin(powers, seed):
    x = np.random.default_rng(seed).standard_normal((30, 4)).cumsum(axis=1)
    units = 10.0 ** np.array(powers)
    plain, scaled = (
        gs.glasso(data, lam=0.2, standardize=True, tol=1e-12) for data in (x, (x + 1e4) * units)
    )
    np.testing.assert_allclose(scaled.partial_corr, plain.partial_corr, atol=1e-5)
    np.testing.assert_allclose(
        scaled.precision * np.outer(units, units), plain.precision, atol=1e-4
    )


def test_a_huge_mean_costs_no_accuracy():
    x = np.random.default_rng(0).integers(0, 9, (50, 3)).cumsum(axis=1).astype(float)
    far, near = (gs.glasso(pd.DataFrame(x + shift), lam=0.5) for shift in (1e12, 0))
    assert far.objective == pytest.approx(near.objective, abs=1e-10)
