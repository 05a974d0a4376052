import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq, lsq_linear

from gstruct._cython.network import ChainPenalty, GroupPenalty, PairsPenalty, Penalty

PENALTIES = {
    "l1": Penalty(),
    "group": GroupPenalty(),
    "chain": ChainPenalty(),
    "pairs": PairsPenalty(),
}
every_penalty = pytest.mark.parametrize("name", PENALTIES)
cases = given(
    seed=st.integers(0, 10_000),
    n=st.integers(1, 7),
    l1=st.sampled_from([0.0, 0.1, 0.8]),
    coupling=st.sampled_from([0.0, 0.05, 0.4, 3.0]),
)


def draw(seed, n):
    rng = np.random.default_rng(seed)
    return rng.standard_normal(n), 10 ** rng.uniform(-1, 1, n), rng.standard_normal(n)


def prox(name, linear, curvature, l1, coupling):
    x, value = PENALTIES[name].minimise(linear[None], curvature[None], l1, coupling)
    return x[0], value[0]


def differences(name, n):
    links = {"chain": itertools.pairwise(range(n)), "pairs": itertools.combinations(range(n), 2)}
    return np.reshape([np.eye(n)[i] - np.eye(n)[j] for i, j in links.get(name, [])], (-1, n))


def naive_prox(name, linear, curvature, l1, coupling):
    """The group's radius by bracketing; the others through their dual, a bounded least squares."""
    n = len(linear)
    if name == "group" and coupling > 0:
        soft = np.sign(linear) * np.maximum(np.abs(linear) - l1, 0)
        if np.linalg.norm(soft) <= coupling:
            return np.zeros(n), 0.0
        radius = brentq(lambda r: np.linalg.norm(soft / (curvature * r + coupling)) - 1, 0, 1e4)
        x = soft / (curvature + coupling / radius)
        return x, l1 * np.abs(x).sum() + coupling * radius
    rows = np.vstack([l1 * np.eye(n), coupling * differences(name, n)])
    root = np.sqrt(curvature)
    dual = lsq_linear(rows.T / root[:, None], linear / root, (-1, 1), method="bvls", tol=1e-14).x
    x = (linear - rows.T @ dual) / curvature
    return x, np.abs(rows @ x).sum()


@every_penalty
@cases
def test_prox_agrees_with_a_naive_version(name, seed, n, l1, coupling):
    linear, curvature, _ = draw(seed, n)
    x, value = prox(name, linear, curvature, l1, coupling)
    expected, expected_value = naive_prox(name, linear, curvature, l1, coupling)
    assert_allclose(x, expected, atol=1e-9)
    assert value == pytest.approx(expected_value, abs=1e-7)
    # Zeros and ties are exact.
    assert np.array_equal(x == 0, np.abs(expected) < 1e-9)
    assert np.array_equal(x[:, None] == x, np.abs(expected[:, None] - expected) < 1e-9)


@every_penalty
@cases
def test_jacobian_agrees_with_finite_differences(name, seed, n, l1, coupling):
    linear, curvature, change = draw(seed, n)
    x, above, below = (
        prox(name, linear + step * change, curvature, l1, coupling)[0] for step in (0, 1e-7, -1e-7)
    )
    product = PENALTIES[name].differentiate(x, curvature, l1, coupling, change)
    assert_allclose(product, (above - below) / 2e-7, atol=1e-6)


@every_penalty
def test_an_infinite_weight_gives_zero_at_no_cost(name):
    x, value = prox(name, np.array([3.0, -1e300]), np.ones(2), np.inf, np.inf)
    assert x.tolist() == [0, 0]
    assert value == 0


@pytest.mark.parametrize("name", ["chain", "pairs"])
def test_a_huge_coupling_gives_the_weighted_mean(name):
    linear, curvature = np.array([3.0, -1.0, 2.0]), np.array([1e-8, 1.0, 1e8])
    x, _ = prox(name, linear, curvature, 1.0, 1e30)
    assert_allclose(x, (4 - 3) / curvature.sum(), rtol=1e-14)
