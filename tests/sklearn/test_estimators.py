import importlib
import sys

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn import config_context, covariance, linear_model
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import gstruct as gs
from gstruct.sklearn import (
    GraphicalLasso,
    SparseGroupLasso,
    SparseGroupLassoCV,
    SparseGroupLogisticRegression,
    SqrtSparseGroupLasso,
)

LASSO = {"alpha": 1, "standardize": False, "tol": 1e-12}


@pytest.fixture
def xy():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((80, 6)) * [1, 2, 1, 1, 3, 1], columns=list("abcdef"))
    return X, X["a"] - X["b"] + rng.standard_normal(80)


@pytest.mark.parametrize(
    "estimator",
    [
        SparseGroupLasso(),
        SparseGroupLassoCV(n_lam=8, n_jobs=1),
        SqrtSparseGroupLasso(),
        SparseGroupLogisticRegression(),
        GraphicalLasso(),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
@pytest.mark.filterwarnings("ignore:The best lam", "ignore:Perfect separation")
def test_scikit_learn_s_own_checks(estimator):
    results = check_estimator(estimator, on_fail=None, on_skip=None)
    others = {r["check_name"]: r["exception"] for r in results if r["status"] != "passed"}
    others.pop("check_array_api_input", None)  # it runs only where SCIPY_ARRAY_API is set
    if sklearn.__version__.startswith("1.6.") and sklearn.base.is_classifier(estimator):
        # That version makes y binary after shuffling it, so its two fits get different labels.
        others = {name: others[name] for name in others if "weight_equivalence" not in name}
    assert not others
    assert len(results) > 30


def test_the_lasso_is_scikit_learn_s(xy):
    weights = pd.Series(np.arange(80) % 3, index=np.arange(80)[::-1])
    ours = SparseGroupLasso(0.1, **LASSO).fit(*xy, sample_weight=weights)
    theirs = linear_model.Lasso(0.1, tol=1e-12).fit(*xy, sample_weight=weights)
    assert ours.predict(xy[0]) == pytest.approx(theirs.predict(xy[0]))


def test_cross_validation_is_scikit_learn_s(xy):
    lams = np.geomspace(1, 0.001, 10)
    ours = SparseGroupLassoCV(lams, **LASSO).fit(*xy)
    theirs = linear_model.LassoCV(alphas=lams, tol=1e-12).fit(*xy)
    assert ours.lam_ == theirs.alpha_
    assert ours.cv_result_.fold_losses.to_numpy() == pytest.approx(theirs.mse_path_)


@pytest.mark.parametrize("route", ["directly", "by request", "under an alias"])
def test_groups_of_rows_reach_the_splitter(xy, route):
    lams, sites, weights = np.geomspace(1, 0.001, 10), np.arange(80) % 7, 1.0 + np.arange(80) % 3
    folds = list(GroupKFold(3).split(*xy, sites))
    theirs = linear_model.LassoCV(alphas=lams, cv=folds, tol=1e-12).fit(*xy, sample_weight=weights)
    ours = SparseGroupLassoCV(lams, cv=GroupKFold(3), groups=[0, 0, 1, 1, 2, 2], **LASSO)
    if route == "directly":
        ours.fit(*xy, sample_weight=weights, groups=sites)
    else:
        name = "groups" if route == "by request" else "sites"
        with config_context(enable_metadata_routing=True):
            ours.cv.set_split_request(groups=name)
            pipeline = make_pipeline(ours.set_fit_request(sample_weight=True))
            pipeline.fit(*xy, sample_weight=weights, **{name: sites})
    assert ours.cv_result_.fold_losses.to_numpy() == pytest.approx(theirs.mse_path_)


def test_groups_that_no_splitter_uses_are_refused(xy):
    with pytest.raises(ValueError, match="groups of columns go to the constructor"):
        SparseGroupLassoCV().fit(*xy, groups=[0, 0, 1, 1, 2, 2])
    with pytest.raises(TypeError, match="sample_weights"):
        SparseGroupLassoCV().fit(*xy, sample_weights=np.ones(80))


@pytest.mark.parametrize(
    "estimator",
    [
        SparseGroupLasso(0.05),
        SparseGroupLassoCV([0.05]),
        SqrtSparseGroupLasso(0.05),
        SparseGroupLogisticRegression(0.02),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_selecting_from_a_model_keeps_all_that_it_uses(xy, estimator):
    selector = SelectFromModel(estimator).fit(xy[0], (xy[1] > 0).astype(int))
    sizes = np.abs(selector.estimator_.coef_.ravel())
    assert sizes.min() == 0 < sizes[sizes > 0].min() < sizes.mean()
    assert selector.get_support().tolist() == (sizes > 0).tolist()


def test_the_network_is_scikit_learn_s(xy):
    X = xy[0].assign(y=xy[1])
    ours = GraphicalLasso(0.1, ddof=0, tol=1e-11).fit(X)
    theirs = covariance.GraphicalLasso(0.1, tol=1e-10, enet_tol=1e-12).fit(X)
    assert ours.precision_ == pytest.approx(theirs.precision_, abs=1e-5)
    assert ours.score(X[:9]) == pytest.approx(theirs.score(X[:9]))
    assert ours.result_.nodes == list(X)


def test_the_square_root_lambda_is_gstruct_s(xy):
    model, fit = SqrtSparseGroupLasso("auto").fit(*xy), gs.sqrt_sgl(*xy, lam="auto")
    assert (model.lam_, model.sigma_) == (fit.lam, fit.sigma)


@pytest.mark.parametrize("dtype", [float, pd.SparseDtype(float, 0.0)])
def test_groups_by_name_or_position(xy, dtype):
    X, y = xy
    named = SparseGroupLasso(0.3, alpha=0, groups={"g": ["a", "c"]}).fit(X.astype(dtype), y)
    placed = SparseGroupLasso(0.3, alpha=0, groups=[0, 1, 0, 2, 3, 4]).fit(X.to_numpy(), y)
    assert named.coef_ == pytest.approx(placed.coef_, abs=1e-6)
    assert named.coef_[2] != 0


@pytest.mark.parametrize(
    "estimator", [SparseGroupLasso, SqrtSparseGroupLasso, SparseGroupLogisticRegression]
)
def test_a_search_over_a_pipeline(estimator):
    births = gs.datasets.load_birthwt()
    columns = make_column_transformer(
        (OneHotEncoder(), ["race"]), (StandardScaler(), ["lwt", "smoke", "ht", "ui"])
    )
    pipeline = make_pipeline(columns, estimator(groups=[0, 0, 0, 1, 2, 3, 3]))
    binary, lam = estimator is SparseGroupLogisticRegression, f"{pipeline.steps[1][0]}__lam"
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(
        pipeline, {lam: [1e4, 0.01]}, cv=folds, scoring="roc_auc" if binary else "r2"
    )
    assert search.fit(births, births["low" if binary else "bwt"]).best_params_ == {lam: 0.01}


def test_a_search_over_the_network_and_around_cross_validation(xy):
    X, y = xy
    search = GridSearchCV(
        make_pipeline(StandardScaler(), GraphicalLasso()), {"graphicallasso__lam": [5, 0.05]}
    )
    assert search.fit(X.assign(y=y)).best_index_ == 1
    pipeline = make_pipeline(StandardScaler(), SparseGroupLassoCV(n_lam=10, cv=3))
    search = GridSearchCV(pipeline, {"sparsegrouplassocv__rule": ["min", "1se"]}, cv=2)
    assert search.fit(X, y).best_score_ > 0.7


def test_without_scikit_learn_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.utils.validation", None)
    monkeypatch.delitem(sys.modules, "gstruct.sklearn")
    with pytest.raises(ImportError, match="pip install 'scikit-learn"):
        importlib.import_module("gstruct.sklearn")
