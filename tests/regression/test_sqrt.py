import numpy as np
import pytest
from numpy.testing import assert_allclose

import gstruct as gs


def test_the_fit_matches_cvxpy_and_reports_sigma(xy, reference):
    groups = [0, 0, 1, 1, 2, 2]
    fit = gs.sqrt_sgl(*xy, groups=groups, lam=0.1)
    assert fit.objective == pytest.approx(reference(*xy, 0.1, groups, loss="sqrt")[0], rel=1e-6)
    assert fit.sigma == pytest.approx(np.sqrt(np.mean(fit.resid**2)))
    assert not hasattr(gs.sgl(*xy, lam=0.1), "sigma")


def test_auto_lambda_is_seeded_and_free_of_the_response(wide):
    X, y = wide
    fit, rescaled = (gs.sqrt_sgl(X, factor * y, lam="auto") for factor in (1, 1000))
    assert fit.lam == rescaled.lam != gs.sqrt_sgl(X, y, lam="auto", seed=1).lam
    assert_allclose(1000 * fit.coef, rescaled.coef, rtol=1e-4)
    assert set() < set(np.flatnonzero(fit.coef)) <= {0, 1, 2}
    assert "seed 0" in str(fit.summary())


@pytest.mark.parametrize("quantile", [0.5, 0.95])
def test_auto_lambda_is_a_quantile_of_the_largest_correlation_with_noise(wide, quantile):
    X, y = wide
    noise = np.random.default_rng(5).standard_normal((50, 4000))
    X_unit, noise_unit = ((a - a.mean(axis=0)) / a.std(axis=0) for a in (X, noise))
    largest = np.abs(X_unit.T @ noise_unit).max(axis=0) / 50
    lam = gs.sqrt_sgl(X, y, lam="auto", quantile=quantile).lam
    assert lam == pytest.approx(np.quantile(largest, quantile), rel=0.03)


def test_auto_lambdas_noise_is_unrelated_to_data_from_its_seed():
    shapes = (np.random.default_rng(seed).standard_normal((200, 100)) for seed in (0, 1))
    same, other = (gs.sqrt_sgl(X.T, X[0] + X[1], lam="auto").lam for X in shapes)
    assert same == pytest.approx(other, rel=0.05)


def test_an_interpolating_fit_converges_and_says_so(wide):
    fit = gs.sqrt_sgl(*wide, lam=0.01)
    assert fit.converged
    assert np.abs(fit.resid).max() < 1e-5
    assert "interpolates" in str(fit.summary())
    assert "interpolates" not in str(gs.sqrt_sgl(*wide, lam=0.3).summary())


@pytest.mark.filterwarnings("error")
def test_no_smaller_lambda_is_suggested_once_the_fit_interpolates(wide):
    assert gs.sqrt_sgl(*wide, lam=[0.3, 0.01]).select("aic", max_df=np.inf).lam == 0.01


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"family": "poisson"}, ValueError, "Gaussian response only"),
        ({"lam": "auto", "adaptive": True}, ValueError, "not supported with adaptive"),
        ({"sample_weight": 1}, TypeError, r"sqrt_sgl\(\).*Did you mean 'weights'"),
    ],
)
def test_unsupported_combinations_say_so(xy, options, error, message):
    with pytest.raises(error, match=message):
        gs.sqrt_sgl(*xy, **options)
