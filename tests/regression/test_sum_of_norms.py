import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import gstruct as gs
from gstruct.sklearn import SparseGroupLasso

FORMULA = "y ~ (a + b + k)**2"
HIERARCHY = {
    "a": ["a", "a:b", "a:k"],
    "b": ["b", "a:b", "b:k"],
    "k": ["k", "a:k", "b:k"],
    **{term: [term] for term in ["a:b", "a:k", "b:k"]},
}
SUM = {"groups": HIERARCHY, "overlap": "sum", "alpha": 0}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((150, 2)), columns=["a", "b"])
    data["k"] = rng.choice(list("uvw"), 150)
    return data.assign(y=2 * data.a * data.b + rng.standard_normal(150))


def test_the_objective_is_the_documented_one(xy):
    (X, y), groups = xy, [[0, 1, 2], [1, 2, 3], [0, 3, 4, 5]]
    fit, b = gs.sgl(X, y, groups=groups, overlap="sum", lam=0.3), cp.Variable(6)
    scaled = cp.multiply(X.std(axis=0), b)
    penalty = (cp.norm1(scaled) + sum(len(g) ** 0.5 * cp.norm(scaled[g]) for g in groups)) / 2
    loss = cp.sum_squares(y - X @ b - cp.Variable()) / 120
    assert fit.objective == pytest.approx(cp.Problem(cp.Minimize(loss + 0.3 * penalty)).solve())
    norms = [np.linalg.norm(fit.coef[g]) for g in groups]
    assert fit.groups["norm"].tolist() == pytest.approx(norms)
    assert fit.groups["n_nonzero"].tolist() == [np.count_nonzero(fit.coef[g]) for g in groups]
    assert SparseGroupLasso(0.3, groups=groups, overlap="sum").fit(X, y).coef_ == pytest.approx(
        fit.coef
    )


def test_an_interaction_enters_only_with_its_main_effects(data):
    def has_orphan(path):
        used = path.params != 0
        return (used["a:b"] & ~(used["a"] & used["b"])).any()

    assert has_orphan(gs.sgl(FORMULA, data, alpha=0))
    path = gs.sgl(FORMULA, data, **SUM)
    assert not has_orphan(path)
    assert path.select("bic").groups.query("n_nonzero > 0").index.tolist() == ["a", "b", "a:b"]


def test_without_a_penalty_it_is_least_squares(data):
    fit, theirs = gs.sgl(FORMULA, data, lam=0, **SUM), smf.ols(FORMULA, data).fit()
    assert fit.params[theirs.params.index].to_numpy() == pytest.approx(theirs.params.to_numpy())
    assert fit.bic == pytest.approx(theirs.bic)


def test_an_infinite_weight_excludes_a_group_from_all_the_others(data):
    fit = gs.sgl(FORMULA, data, lam=0.001, group_weights={"k": np.inf}, **SUM)
    assert fit.params[fit.params != 0].index.tolist() == ["Intercept", "a", "b", "a:b"]


@pytest.mark.parametrize("adaptive", [False, True])
def test_cross_validation_resampling_and_saving(data, tmp_path, adaptive):
    cv = gs.cv_sgl(FORMULA, data, n_lam=20, lam_min_ratio=1e-3, seed=0, adaptive=adaptive, **SUM)
    cv.save(tmp_path / "cv")
    fit = gs.load(tmp_path / "cv").best("1se")
    assert fit.refit().params.index.tolist() == ["Intercept", "a", "b", "a:b"]
    assert "only if all of its groups are" in " ".join(str(fit.summary()).split())
    assert fit.latent["a", "a:b"] == fit.latent["b", "a:b"] == fit.params["a:b"]
    assert gs.bootstrap(fit, n_resamples=4, seed=0).table.loc["a:b", "frequency"] == 1
    assert cv.path.at(0.123).objective == pytest.approx(
        gs.sgl(FORMULA, data, lam=0.123, adaptive=adaptive, **SUM).objective
    )


def test_constraints_are_refused(data):
    with pytest.raises(ValueError, match="constraints= cannot be used with overlap='sum'"):
        gs.sgl(FORMULA, data, constraints="a >= 0", **SUM)
