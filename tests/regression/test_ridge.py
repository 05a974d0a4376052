"""The elastic net and ridge regression, against closed forms and scikit-learn."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import Bounds
from sklearn.linear_model import ElasticNet

import gstruct as gs
from gstruct.sklearn import SparseGroupLasso, SparseGroupLassoCV

BIRTHS = gs.datasets.load_birthwt()
FORMULA = "bwt ~ bs(age, df=3) + lwt + C(race) + smoke + ht + ui"


def simulate(n, p, seed=0):
    rng = np.random.default_rng(seed)
    X = (rng.standard_normal((n, p)) + rng.standard_normal((n, 1))) * rng.uniform(0.5, 2, p) + 1
    return X, X[:, :4] @ [1, -1, 0.5, 0.5] + rng.standard_normal(n)


@pytest.mark.parametrize("store", [np.asarray, sp.csc_array])
@pytest.mark.parametrize("shape", [(80, 12), (40, 300)])
def test_the_elastic_net_is_that_of_scikit_learn(shape, store):
    X, y = simulate(*shape)
    fit = gs.sgl(store(X), y, lam=0.2, alpha=1, ridge=0.3, standardize=False, tol=1e-13)
    theirs = ElasticNet(0.2, l1_ratio=0.7, tol=1e-13, max_iter=10**6).fit(X, y)
    assert_allclose(fit.params, [theirs.intercept_, *theirs.coef_], atol=1e-6)
    assert (fit.ridge, repr(fit)[:17]) == (0.3, "<Elastic Net fit:")


@pytest.mark.parametrize("shape", [(80, 12), (40, 300)])
def test_a_ridge_path_has_the_closed_form_and_its_trace(shape):
    X, y = simulate(*shape)
    path = gs.sgl(X, y, ridge=1, n_lam=6, tol=1e-14)
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    squares = np.linalg.svd(Z, compute_uv=False) ** 2 / len(y)
    for k, lam in enumerate(path.lams):
        scaled = np.linalg.solve(Z.T @ Z + len(y) * lam * np.eye(shape[1]), Z.T @ y)
        assert_allclose(path.coef[[k]].toarray()[0] * X.std(axis=0), scaled, atol=1e-6)
        assert path.table["df_model"][k] == pytest.approx(np.sum(squares / (squares + lam)))
    assert path.lam_max == np.inf
    assert "Ridge Regression Path" in str(path.summary())


def test_free_terms_are_spared():
    fit = gs.sgl("bwt ~ free(smoke) + lwt + ui", BIRTHS, lam=1e9, ridge=1)
    means = BIRTHS.groupby("smoke")["bwt"].mean()
    assert fit.params["smoke"] == pytest.approx(means[1] - means[0])


def test_copies_of_a_column_share_its_effect():
    X, y = simulate(60, 5)
    fit = gs.sgl(np.column_stack([X, X[:, 0]]), y, lam=0.05, ridge=0.1, tol=1e-14)
    assert fit.coef[0] == pytest.approx(fit.coef[5], rel=1e-5)
    assert fit.coef[0] > 0.3


@pytest.mark.parametrize("ridge", [0.2, 0.9])
def test_a_path_starts_where_the_first_term_enters(ridge):
    plain, path = gs.sgl(FORMULA, BIRTHS), gs.sgl(FORMULA, BIRTHS, ridge=ridge)
    assert path.lams[0] == pytest.approx(plain.lam_max / (1 - ridge))
    assert (path.table["n_nonzero"][:2] > 0).tolist() == [False, True]


@pytest.mark.parametrize("ridge", [0.5, 1])
@pytest.mark.parametrize("unit", [1e-3, 1, 1e5])
@pytest.mark.parametrize("fit", [gs.sgl, gs.sqrt_sgl])
def test_the_default_grid_ends_near_least_squares_in_any_unit(fit, unit, ridge):
    X, y = simulate(200, 6)
    table = fit(X, unit * y, ridge=ridge).table
    assert table["explained"].iloc[0] < 0.02
    assert table["explained"].iloc[-1] > 0.995 * gs.sgl(X, y, lam=[0]).table["explained"][0]


def test_a_given_ratio_ends_the_grid():
    lams = gs.sgl(FORMULA, BIRTHS, ridge=0.5, lam_min_ratio=0.1).lams
    assert lams[-1] / lams[0] == pytest.approx(0.1)


@pytest.mark.parametrize("constraints", [None, Bounds(-0.3, 0.3)])
@pytest.mark.parametrize("alpha", [0, 0.5, 1])
@pytest.mark.parametrize("shape", [(30, 9), (12, 30)])
def test_degrees_of_freedom_are_the_divergence_of_the_fit(shape, alpha, constraints):
    X, y = simulate(*shape)
    options = {"groups": np.arange(shape[1]) // 3, "alpha": alpha, "constraints": constraints}

    def fit(response):
        return gs.sgl(X, response, lam=0.15, ridge=0.4, tol=1e-14, **options)

    steps = 1e-4 * np.eye(len(y))
    rises = [(fit(y + h).predict(X) - fit(y - h).predict(X))[i] for i, h in enumerate(steps)]
    assert fit(y).df_model == pytest.approx(sum(rises) / 2e-4 - 1, abs=2e-3)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_select_agrees_with_the_whole_table(family):
    X, y = simulate(300, 40)
    y = y if family == "gaussian" else y > np.median(y)
    options = {"groups": np.arange(40) // 4, "ridge": 0.3, "family": family}
    table = gs.sgl(X, y, **options).table
    assert gs.sgl(X, y, **options).select("bic").lam == table["lam"][table["bic"].idxmin()]


def test_cross_validation_tries_each_pair_on_the_same_folds(tmp_path):
    options = {"n_lam": 20, "folds": 4, "seed": 0}
    cv = gs.cv_sgl(FORMULA, BIRTHS, alpha=[0.2, 1], ridge=[0, 0.01, 1], **options)
    assert len(cv.table) == 120
    for (alpha, ridge), rows in cv.table.groupby(["alpha", "ridge"]):
        alone = gs.cv_sgl(FORMULA, BIRTHS, alpha=alpha, ridge=ridge, **options)
        assert_allclose(rows["mean"], alone.table["mean"], rtol=1e-6)
    best = cv.table.loc[cv.table["mean"].idxmin()]
    assert (cv.alpha, cv.ridge, cv.lam_min) == tuple(best[["alpha", "ridge", "lam"]])
    assert (cv.best("1se").alpha, cv.best("1se").ridge) == (cv.alpha, cv.ridge)
    assert str(cv.summary()).count("min for this alpha and ridge") == 6
    assert "alpha = 1, ridge = 0.01" in [text.get_text() for text in cv.plot().get_legend().texts]
    cv.save(tmp_path / "cv")
    pd.testing.assert_frame_equal(gs.load(tmp_path / "cv").table, cv.table)


def test_a_fold_is_the_fit_to_its_rows():
    X, y = simulate(90, 8)
    folds = np.arange(90) % 3
    with pytest.warns(UserWarning, match="best lam"):
        cv = gs.cv_sgl(X, y, ridge=0.5, lam=[1, 0.5], folds=folds, tol=1e-13)
    fit = gs.sgl(X[folds > 0], y[folds > 0], ridge=0.5, lam=0.5, tol=1e-13)
    assert cv.fold_losses.iloc[1, 0] == pytest.approx(np.mean((y - fit.predict(X))[::3] ** 2))


def test_partitions_give_the_same_fit():
    dd = pytest.importorskip("dask.dataframe")
    formula, options = "bwt ~ lwt + smoke + ui", {"lam": 2, "ridge": 0.1}
    parted = gs.sgl(formula, dd.from_pandas(BIRTHS, npartitions=3), **options)
    assert_allclose(parted.params, gs.sgl(formula, BIRTHS, **options).params, rtol=1e-6)


def test_resampling_keeps_the_ridge():
    fit = gs.sgl(FORMULA, BIRTHS, lam=3, ridge=1)
    draws = gs.bootstrap(fit, n_resamples=40, seed=0).draws()
    assert draws["ui"].mean() == pytest.approx(fit.params["ui"], rel=0.15)
    with pytest.raises(ValueError, match="ridge=1, makes every coefficient non-zero"):
        gs.stability_selection(fit)


def test_the_estimators_take_a_ridge():
    X, y = simulate(80, 12)
    ours = SparseGroupLasso(0.2, ridge=0.3, standardize=False).fit(X, y)
    assert_allclose(ours.coef_, ElasticNet(0.2, l1_ratio=0.7, tol=1e-12).fit(X, y).coef_, atol=1e-6)
    tuned = SparseGroupLassoCV(ridge=[0.1, 0.9], n_lam=20).fit(X, y)
    assert tuned.ridge_ == tuned.cv_result_.ridge


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        (gs.sgl, {"ridge": 1.5}, "ridge must be"),
        (gs.sgl, {"ridge": [0.1, 0.2]}, "ridge must be"),
        (gs.cv_sgl, {"ridge": []}, "ridge is empty"),
        (gs.cv_sgl, {"ridge": [0, 1], "adaptive": True}, "ridge=1 leaves none"),
        (gs.sqrt_sgl, {"ridge": 1, "lam": "auto"}, "with ridge=1 there is none"),
        (gs.sgl, {"l1_ratio": 0.5}, "ridge=1 - l1_ratio"),
    ],
)
def test_what_cannot_work_is_refused(call, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(FORMULA, BIRTHS, **options)
