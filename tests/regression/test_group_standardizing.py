"""``standardize="groups"``: the penalty is on each group's part of the fit."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gstruct as gs

GROUPS = np.array([0, 1, 0, 1, 1, 2])
WHOLE = {"standardize": "groups", "alpha": 0, "tol": 1e-11}
FORMULA = "bwt ~ poly(lwt, 3) + C(race) + smoke + bs(age, df=4)"


@pytest.mark.parametrize("layout", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("intercept", [True, False])
def test_the_objective_is_the_documented_one(xy, layout, intercept):
    (X, y), weights = xy, np.linspace(0, 2, 60)
    options = {"groups": GROUPS, "weights": weights, "intercept": intercept, "lam": 0.2}
    fit, b, shares = gs.sgl(layout(X), y, **options, **WHOLE), cp.Variable(6), weights / 60
    centred = (X - intercept * shares @ X) * shares[:, None] ** 0.5
    sizes = [cp.norm(centred[:, g == GROUPS] @ b[g == GROUPS]) for g in range(3)]
    loss = shares @ cp.square(y - X @ b - intercept * cp.Variable()) / 2
    best = cp.Problem(cp.Minimize(loss + 0.2 * np.sqrt([2, 3, 1]) @ cp.hstack(sizes))).solve()
    assert fit.objective == pytest.approx(best)
    assert_allclose(fit.coef, b.value, atol=2e-4)
    assert_allclose(fit.groups["scaled_norm"], [size.value for size in sizes], atol=5e-4)
    assert_allclose(fit.groups["norm"] ** 2, np.bincount(GROUPS, fit.coef**2))


@pytest.mark.parametrize("penalty", ["lasso", "mcp"])
@pytest.mark.parametrize(
    ("formula", "contrasts"),
    [
        ("bwt ~ poly(lwt + 2000, 3, raw=True) + C(race, Sum) + smoke + bs(age, df=4)", "treatment"),
        (FORMULA, "full"),
    ],
)
def test_the_coding_does_not_matter(births, formula, contrasts, penalty):
    options = {"penalty": penalty, "n_lam": 8, "lam_min_ratio": 0.05, "seed": 0, "folds": 3}
    options |= {**WHOLE, "tol": 1e-9}
    first = gs.cv_sgl(FORMULA, births, **options)
    second = gs.cv_sgl(formula, births, contrasts=contrasts, **options)
    assert_allclose(second.path.predict(), first.path.predict(), rtol=1e-5)
    assert_allclose(second.table["mean"], first.table["mean"], rtol=1e-5)
    assert_allclose(second.path.table["df_model"], first.path.table["df_model"], atol=1e-4)


@given(st.integers(0, 1000), st.sampled_from(["poisson", "multinomial", "cox"]), st.booleans())
def test_mixing_the_columns_of_a_group_changes_no_prediction(seed, family, adaptive):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((90, 6))
    y = np.digitize(X[:, 0] + X[:, 1] + rng.standard_normal(90), [-0.7, 0.7])
    y = np.column_stack([y + 1, np.arange(90) % 4 > 0]) if family == "cox" else y
    mixed = X @ (rng.standard_normal((6, 6)) * (GROUPS[:, None] == GROUPS))
    options = {"groups": GROUPS, "family": family, "adaptive": adaptive, "lam": 0.03, **WHOLE}
    first, second = gs.sgl(X, y, **options), gs.sgl(mixed, y, **options)
    assert_allclose(second.predict(mixed), first.predict(X), rtol=1e-4)


def test_a_fold_learns_its_own_basis(xy):
    (X, y), rows = xy, np.arange(60)
    cv = gs.cv_sgl(X, y, groups=GROUPS, lam=[0.2], folds=[(rows[:20], rows[20:])] * 2, **WHOLE)
    fit = gs.sgl(X[:20], y[:20], groups=GROUPS, lam=0.2, **WHOLE)
    assert cv.table["mean"].item() == pytest.approx(np.mean((y[20:] - fit.predict(X[20:])) ** 2))


def test_an_excluded_column_leaves_its_group(xy):
    X, y = xy
    fit = gs.sgl(X, y, groups=GROUPS, l1_weights={3: np.inf}, lam=0.2, **WHOLE)
    same = gs.sgl(np.delete(X, 3, axis=1), y, groups=np.delete(GROUPS, 3), lam=0.2, **WHOLE)
    assert_allclose(fit.coef, np.insert(same.coef, 3, 0), atol=1e-6)


def test_a_saved_path_still_solves_refits_and_resamples(births, tmp_path):
    gs.sgl(FORMULA, births, n_lam=10, **WHOLE).save(tmp_path / "path")
    path, ols = gs.load(tmp_path / "path"), smf.ols("bwt ~ C(race) + smoke", births).fit()
    assert_allclose(path.at(60).params, gs.sgl(FORMULA, births, lam=60, **WHOLE).params, atol=0.01)
    assert "its coding does not matter" in " ".join(str(path.at(60).summary()).split())
    fit = gs.sgl("bwt ~ C(race) + smoke", births, lam=0, **WHOLE)
    assert_allclose(fit.params, ols.params)
    assert_allclose(fit.refit().params, ols.params)
    assert gs.bootstrap(fit, n_resamples=4, seed=0).table["frequency"]["smoke"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0.5}, "standardize='groups' needs alpha=0"),
        ({"overlap": "latent"}, "overlap= cannot be used with standardize='groups'"),
        ({"constraints": "x0 = 1"}, "constraints= cannot be used with standardize='groups'"),
    ],
)
def test_what_cannot_work_is_refused(xy, options, message):
    with pytest.raises(ValueError, match=message):
        gs.sgl(*xy, **WHOLE | options)
