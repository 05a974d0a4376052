import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint

import gstruct as gs

GROUPS = [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize("loss", ["gaussian", "sqrt", "binomial"])
def test_constraints_hold_in_the_datas_own_units(xy, reference, loss):
    X, y = xy[0], (xy[1] > 1) * 1.0 if loss == "binomial" else xy[1]
    written = ["x0 + x2 = 1", LinearConstraint([0, 0, 0, 1, 1, 0], ub=-0.1), "x1 >= -0.2"]
    options = {"groups": GROUPS, "lam": 0.05, "constraints": written}
    fit = gs.sqrt_sgl(X, y, **options) if loss == "sqrt" else gs.sgl(X, y, family=loss, **options)

    def where(b):
        return [b[0] + b[2] == 1, b[3] + b[4] <= -0.1, b[1] >= -0.2]

    minimum, _ = reference(X, y, 0.05, GROUPS, loss=loss, where=where)
    assert fit.objective == pytest.approx(minimum, rel=1e-6)
    assert_allclose(fit.constraints["value"], [1, -0.1, -0.2], atol=1e-8)
    assert fit.constraints["binds"].all()


@pytest.mark.parametrize("form", ["x0 + x4 <= {}", "x0 - x1 = {}", "x1 >= {}", "x0 <= {}"])
def test_a_multiplier_is_the_objectives_fall_as_the_limit_rises(xy, form):
    below, fit, above = (
        gs.sgl(*xy, lam=0.1, constraints=[form.format(limit), "x0 + x3 <= 50"], tol=1e-11)
        for limit in (0.499, 0.5, 0.501)
    )
    table = fit.constraints.sort_values("binds")
    assert table["binds"].tolist() == [False, True]
    fall = (below.objective - above.objective) / 0.002
    assert_allclose(table["multiplier"], [0, fall], rtol=1e-4)
    assert all(label in str(fit.summary()) for label in table["constraint"])


def test_redundant_constraints_change_nothing(xy):
    once = gs.sgl(*xy, lam=0.1, constraints="x0 + x1 = 1")
    again = gs.sgl(*xy, lam=0.1, constraints=["x0 + x1 = 1", "2*x0 + 2*x1 = 2", "x0 + x1 <= 1"])
    assert again.objective == pytest.approx(once.objective, rel=1e-6)


@pytest.mark.parametrize(
    "written", [["x0 + x1 = 1", "x0 + x1 = 2"], ["x0 + x1 <= -1", Bounds(0, np.inf)]]
)
def test_contradictory_constraints_are_infeasible(xy, written):
    with pytest.raises(ValueError, match="infeasible"):
        gs.sgl(*xy, constraints=written)


def test_a_lower_bound_of_zero_on_a_negative_effect_is_exact(xy):
    path = gs.sgl(*xy, groups=GROUPS, lam=[1, 0.1, 0], constraints=Bounds(0, np.inf))
    assert (path.params["x1"] == 0).all()
    fit = path.at(0)
    (row,) = fit.constraints.itertuples()
    assert row.n_binding == np.sum(fit.coef == 0)
    assert row.multiplier < 0
    assert f"{row.n_binding} bind" in str(fit.summary())


def test_a_path_starts_sensibly_when_zero_is_infeasible(xy):
    path = gs.sgl(*xy, constraints="sum(.) = 1", n_lam=10)
    assert_allclose(path.coef.sum(axis=1), 1, atol=1e-8)
    sizes = path.table["n_nonzero"]
    assert sizes.iloc[0] <= 2 < sizes.iloc[-1]
