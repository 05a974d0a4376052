import numpy as np
import pytest
from numpy.testing import assert_allclose

from gstruct._cython.common import Anderson, Heartbeat, Team


def iterate(size, n_threads, n_steps):
    """A map with four rates; the plain iteration would need thousands of steps."""
    rates = np.resize([0.01, 0.1, 0.5, 1.0], size)
    point = np.zeros(size)
    with Team(n_threads, Heartbeat(lambda: None)) as team:
        anderson = Anderson(size, 5, team)
        for _ in range(n_steps):
            anderson.step(point, rates * (3 - point))
    return point


@pytest.mark.parametrize("size", [4, 10_001])
def test_solves_a_linear_map_in_few_steps(size):
    assert_allclose(iterate(size, 1, 40), 3, rtol=1e-8)


def test_threads_change_no_digit():
    assert np.array_equal(iterate(20_000, 1, 6), iterate(20_000, 3, 6))


def test_a_bad_extrapolation_is_replaced_by_the_plain_step():
    anderson = Anderson(1, 3, Team(1, Heartbeat(lambda: None)))
    point = np.zeros(1)
    anderson.step(point, np.array([1.0]))
    anderson.step(point, np.array([0.75]))
    assert point[0] == pytest.approx(4, rel=1e-3)  # the secant's root
    anderson.step(point, np.array([-50.0]))
    assert point[0] == pytest.approx(1.75, rel=1e-6)


def test_a_nearly_constant_residual_does_not_fling_the_point():
    anderson = Anderson(1, 3, Team(1, Heartbeat(lambda: None)))
    point = np.zeros(1)
    anderson.step(point, np.array([1.0]))
    anderson.step(point, np.array([1 - 1e-5]))
    assert 1 < point[0] < 200
