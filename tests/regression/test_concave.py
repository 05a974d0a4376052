"""MCP and SCAD, against their closed forms and their optimality conditions."""

import numpy as np
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import expit

import gstruct as gs
from gstruct.sklearn import SparseGroupLasso

SLOPES = {
    "mcp": lambda t, lam: np.maximum(lam - t / 3, 0),
    "scad": lambda t, lam: np.where(t <= lam, lam, np.maximum(3.7 * lam - t, 0) / 2.7),
}


def threshold(z, lam, penalty):
    """The rules of Zhang, and of Fan and Li, for a size ``z``."""
    if penalty == "mcp":
        return np.where(z > 3 * lam, z, 1.5 * np.maximum(z - lam, 0))
    bent = (2.7 * z - 3.7 * lam) / 1.7
    return np.where(z > 3.7 * lam, z, np.where(z > 2 * lam, bent, np.maximum(z - lam, 0)))


@given(st.integers(0, 1000), st.sampled_from(list(SLOPES)), st.sampled_from([1, 3]))
def test_orthonormal_columns_are_thresholded(seed, penalty, size):
    rng = np.random.default_rng(seed)
    X = np.linalg.qr(np.column_stack([np.ones(40), rng.standard_normal((40, 12))]))[0][:, 1:]
    X, y = X * 40**0.5, 30 * rng.standard_normal(40)
    options = {"groups": np.arange(12) // size, "alpha": 0} if size > 1 else {}
    fit = gs.sgl(X, y, penalty=penalty, lam=1.5, **options)
    z = (X.T @ y / 40).reshape(-1, size)
    lengths, level = np.linalg.norm(z, axis=1), 1.5 * size**0.5
    kept = threshold(lengths, level, penalty)
    assert_allclose(fit.coef, (z * (kept / lengths)[:, None]).ravel(), atol=1e-5)
    cost = sum(
        quad(SLOPES[penalty], 0, t, (level,), points=[level, 3 * level, 3.7 * level])[0]
        for t in kept
    )
    assert fit.objective == pytest.approx(np.mean(fit.resid**2) / 2 + cost)


@pytest.mark.parametrize("penalty", SLOPES)
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("layout", [np.asarray, sp.csc_array])
def test_a_path_meets_the_optimality_conditions(penalty, family, layout):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 30)) + rng.standard_normal((200, 1))
    y = X[:, :3] @ [1, -1, 0.5] + 2 * rng.standard_normal(200)
    y = y if family == "gaussian" else 1.0 * (y > 0)
    path = gs.sgl(layout(X), y, family=family, penalty=penalty, n_lam=30, lam_min_ratio=0.02)
    eta, b = path.predict(X, "link"), path.coef.toarray() * X.std(axis=0)
    residuals = y[:, None] - (eta if family == "gaussian" else expit(eta))
    pulls, lams = residuals.T @ X / X.std(axis=0) / 200, path.lams[:, None]
    slopes = SLOPES[penalty](np.abs(b), lams)
    errors = np.where(b != 0, np.abs(pulls - slopes * np.sign(b)), np.abs(pulls) - lams)
    assert path.converged.all()
    assert_allclose(np.maximum(errors / lams, 0).max(axis=1), path.stationarity, atol=5e-8)
    assert np.abs(residuals.mean(axis=0)).max() < 1e-8


@pytest.mark.parametrize("penalty", SLOPES)
def test_large_effects_get_the_estimates_of_the_true_model(wide, penalty):
    X, y = wide
    fit = gs.sgl(X, y, penalty=penalty).select("ebic")
    oracle = sm.OLS(y, sm.add_constant(X[:, :3])).fit()
    assert_allclose(fit.params[fit.params != 0], oracle.params, atol=1e-6)
    assert fit.bic == pytest.approx(oracle.bic)
    alone = SparseGroupLasso(fit.lam, penalty=penalty).fit(X, y)
    assert_allclose(alone.coef_, fit.coef, atol=1e-6)


def test_a_group_that_is_let_go_counts_in_full(xy):
    fit = gs.sgl(*xy, groups=[0, 0, 1, 1, 2, 2], alpha=0, penalty="mcp", lam=0.3, gamma=1.1)
    assert fit.groups["n_nonzero"].tolist() == [2, 0, 2]
    assert fit.df_model == pytest.approx(4)


def test_results_claim_no_more_than_a_local_optimum(wide, tmp_path):
    gs.cv_sgl(*wide, penalty="scad", n_lam=20, seed=0).save(tmp_path / "cv")
    cv = gs.load(tmp_path / "cv")
    fit = cv.best()
    assert np.isnan([fit.gap, *cv.path.gaps]).all()
    assert fit.stationarity <= 1e-7
    for result in (fit, cv.path, cv):
        summary = " ".join(str(result.summary()).split())
        assert "SCAD" in summary
        assert "the optimum is local" in summary
        assert "gap" not in summary
        assert "stationarity" in result.history
    assert "gap" not in cv.path.table
    assert gs.bootstrap(fit, n_resamples=4, seed=0).table["frequency"]["x0"] == 1
    with pytest.warns(gs.ConvergenceWarning, match="stationarity is"):
        gs.sgl(*wide, penalty="mcp", lam=0.05, max_iter=1)
    with pytest.raises(AttributeError, match="Only penalty='mcp'"):
        _ = gs.sgl(*wide, lam=1).stationarity


def test_columns_that_are_let_go_can_separate_the_classes(wide):
    X, y = wide
    with pytest.warns(UserWarning, match="the penalty has let go of columns that separate"):
        path = gs.sgl(X, y > 0, family="binomial", penalty="mcp", n_lam=20)
    assert path.table["explained"].iloc[-1] > 0.9999
    assert gs.sgl(X, y > 0, family="binomial", penalty="mcp", ridge=0.1, n_lam=20).converged.all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": 3}, "gamma= needs penalty='mcp' or 'scad'"),
        ({"penalty": "MCP"}, "penalty must be.*'mcp'"),
        ({"penalty": "mcp", "gamma": 1}, "gamma must be finite and above 1"),
        ({"penalty": "scad", "gamma": 2}, "gamma must be finite and above 2"),
        ({"penalty": "mcp", "ridge": 1}, "ridge=1 leaves none"),
        ({"penalty": "mcp", "constraints": "x0 >= 0"}, "constraints= cannot.*penalty='mcp'"),
        ({"penalty": "mcp", "overlap": "sum"}, "penalty='mcp' cannot be used with overlap='sum'"),
    ],
)
def test_what_cannot_work_is_refused(xy, options, message):
    with pytest.raises(ValueError, match=message):
        gs.sgl(*xy, **options)


def test_the_square_root_loss_refuses_them(xy):
    with pytest.raises(ValueError, match="no units under the square-root loss"):
        gs.sqrt_sgl(*xy, penalty="mcp")
