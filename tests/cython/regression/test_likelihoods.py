"""The families' losses against SciPy, on vectors short and long enough for both kinds of loop."""

import numpy as np
import pytest
from scipy.special import expit, kl_div, log_expit, xlogy

from gstruct._cython.regression import BinomialLoss, PoissonLoss

UNIT = 0.3


def binomial(rng, eta):
    y = rng.choice([0, 1, 0.25], len(eta))
    entropy = xlogy(y, y) + xlogy(1 - y, 1 - y)
    losses = entropy - y * log_expit(eta) - (1 - y) * log_expit(-eta)
    return BinomialLoss, y, losses, expit(eta), expit(eta) * expit(-eta)


def poisson(rng, eta):
    y = rng.poisson(3, len(eta)).astype(float)
    return PoissonLoss, y, kl_div(y, np.exp(eta)), np.exp(eta), np.exp(eta)


@pytest.mark.parametrize("family", [binomial, poisson])
@pytest.mark.parametrize("n", [30, 3000])
@pytest.mark.parametrize("spread", [1, 100])
def test_value_gradient_and_curvature(family, n, spread):
    rng = np.random.default_rng(n)
    eta, offset = spread * rng.standard_normal(n), rng.standard_normal(n)
    roots = rng.uniform(0.5, 2, n) * (np.arange(n) != 3)
    kind, y, losses, means, variances = family(rng, eta)
    loss, fit = kind(y, roots, offset, UNIT, 1e-8), roots * (eta - offset)
    assert loss.evaluate(fit) == pytest.approx(roots**2 @ losses / UNIT, rel=1e-11)
    close = {"rtol": 1e-10, "atol": 1e-13}
    np.testing.assert_allclose(loss.gradient_at(fit), roots * (means - y) / UNIT, **close)
    counted = roots > 0
    np.testing.assert_allclose(loss.curvature_at(fit)[counted], variances[counted] / UNIT, **close)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [BinomialLoss, PoissonLoss])
def test_a_wild_predictor_has_a_huge_loss_and_raises_nothing(kind):
    y, ones = np.tile([0.0, 1.0], 1000), np.ones(2000)
    loss = kind(y, ones, 0 * ones, 1.0, 1e-8)
    with np.errstate(all="raise"):
        assert loss.evaluate(1e6 * (1 - 2 * y)) > 1e8
