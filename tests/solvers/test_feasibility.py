import numpy as np
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from gstruct.solvers.regression._feasibility import find_feasible_point


@given(st.integers(0, 10_000), st.sampled_from([4, 8, 600]))
def test_a_point_is_found_exactly_when_one_linear_program_finds_one(seed, p):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((6, p)) * (rng.random((6, p)) < 0.5)
    low = rng.standard_normal(6)
    high = low + rng.choice([0, 1], 6)
    lower, upper = rng.choice([-np.inf, 0, 0.001], p), rng.choice([np.inf, 0.01], p)
    expected = linprog(
        np.zeros(p), np.vstack([rows, -rows]), np.append(high, -low), bounds=np.c_[lower, upper]
    )
    point = find_feasible_point(sp.csc_array(rows), (low, high), (lower, upper))
    assert (point is not None) == expected.success
    if expected.success:
        assert np.all((lower <= point) & (point <= upper))
        assert np.all((low - 1e-8 <= rows @ point) & (rows @ point <= high + 1e-8))
