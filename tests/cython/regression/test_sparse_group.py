import itertools

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from gstruct._cython.regression import SparseGroupPenalty

STARTS = np.array([0, 3, 7, 9, 14])
SIZE = STARTS[-1]
SPANS = [slice(a, b) for a, b in itertools.pairwise(STARTS)]
seeds = st.integers(0, 10_000)


class Case:
    def __init__(self, seed, even_metric=True, bounded=False, ridge=0.0):
        rng = np.random.default_rng(seed)
        self.weights = rng.uniform(0.2, 2, len(SPANS)) * [0, 1, 1, 1]
        self.l1 = rng.uniform(0.1, 1, SIZE) * (np.arange(SIZE) != 4)
        self.metric = np.ones(SIZE) if even_metric else 10 ** rng.uniform(-2, 2, SIZE)
        self.lower = rng.choice([-np.inf, -0.5, 0, 0.1], SIZE, p=[0.5, 0.2, 0.25, 0.05])
        self.upper = rng.choice([np.inf, 0.4], SIZE)
        self.centre, self.slope = 2 * rng.standard_normal((2, SIZE))
        self.lam, self.sigma = rng.uniform(0.3, 2, 2)
        self.bounds = (self.lower, self.upper) if bounded else ()
        self.ridges = ridge * (np.arange(SIZE) != 0)
        self.penalty = SparseGroupPenalty(
            STARTS,
            self.weights,
            self.l1,
            self.metric**-0.5,
            self.metric,
            *self.bounds,
            ridges=self.ridges,
        )

    def prox(self, slope):
        return self.penalty.proximal_point(self.centre, slope, self.lam, self.sigma)


def as_matrix(jacobian):
    """Also checks that the Jacobian's inverse is its inverse."""
    active, matrix = jacobian.active_positions(), np.zeros((SIZE, SIZE))
    for position, unit in zip(active, np.eye(len(active)), strict=True):
        column = matrix[active, position] = jacobian.times(unit, 0 * unit)
        np.testing.assert_allclose(jacobian.inverse_times(column), unit, atol=1e-8)
    return matrix


def soft(values, thresholds):
    return np.sign(values) * np.maximum(np.abs(values) - thresholds, 0)


@given(seeds)
def test_prox_thresholds_and_then_shrinks(seed):
    case = Case(seed)
    step = case.sigma * case.lam
    expected = soft(case.centre - case.sigma * case.slope, step * case.l1)
    for span, weight in zip(SPANS, case.weights, strict=True):
        expected[span] *= max(1 - step * weight / (np.linalg.norm(expected[span]) or 1), 0)
    np.testing.assert_allclose(case.prox(case.slope), expected, atol=1e-14)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("even_metric", "bounded"), [(False, False), (True, True), (False, True)])
def test_prox_matches_cvxpy_with_bounds_and_uneven_steps(seed, even_metric, bounded):
    case = Case(seed, even_metric, bounded, ridge=0.7 * (seed % 2))
    x = cp.Variable(SIZE)
    norms = sum(w * cp.norm(x[span]) for span, w in zip(SPANS, case.weights, strict=True))
    norms += case.ridges @ cp.square(x) / 2
    distance = cp.sum(cp.square(x - case.centre) / (2 * case.sigma * case.metric))
    objective = case.lam * (case.l1 @ cp.abs(x) + norms) + case.slope @ x + distance
    lower, upper = np.clip(case.bounds or [[-np.inf], [np.inf]], -1e4, 1e4)
    best = cp.Problem(cp.Minimize(objective), [x >= lower, x <= upper]).solve(solver="CLARABEL")
    x.value = case.prox(case.slope)
    assert np.all((lower <= x.value) & (x.value <= upper))
    assert objective.value == pytest.approx(best, rel=1e-7, abs=1e-6)


@given(seeds, st.booleans(), st.booleans(), st.sampled_from([0.0, 0.7]))
def test_jacobian_matches_finite_differences(seed, even_metric, bounded, ridge):
    case = Case(seed, even_metric, bounded, ridge)
    jacobian = as_matrix(case.penalty.jacobian(case.prox(case.slope), case.lam, case.sigma))
    steps = 1e-7 * np.eye(SIZE)
    differences = [(case.prox(case.slope - h) - case.prox(case.slope + h)) / 2e-7 for h in steps]
    np.testing.assert_allclose(jacobian, differences, rtol=1e-5, atol=1e-5)


@given(seeds)
def test_dual_norm_is_the_largest_root_over_the_groups(seed):
    case = Case(seed)
    case.slope[:3] /= 10
    levels = list(np.abs(case.slope[:3]) / case.l1[:3])
    for span, weight in zip(SPANS[1:], case.weights[1:], strict=True):

        def surplus(t, span=span, weight=weight):
            return np.linalg.norm(soft(case.slope[span], t * case.l1[span])) - t * weight

        levels.append(brentq(surplus, 0, 1e3, xtol=1e-14))
    assert case.penalty.dual_norm(np.zeros(SIZE), case.slope) == pytest.approx(max(levels), 1e-12)


@given(seeds)
def test_a_restricted_penalty_is_the_whole_one_with_zeros_elsewhere(seed):
    case = Case(seed)
    kept = np.flatnonzero(np.random.default_rng(seed).random(SIZE) < 0.5)
    x = np.zeros(SIZE)
    x[kept] = case.centre[kept]
    expected = case.l1 @ np.abs(x) + case.weights @ [np.linalg.norm(x[span]) for span in SPANS]
    assert case.penalty.restrict(kept).evaluate(x[kept]) == pytest.approx(expected)
