import re

import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import metrics
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit

import gstruct as gs

GROUPS = [0, 0, 1, 1, 2, 2, 3, 3]
LAMS = np.geomspace(0.5, 0.005, 5)
LABELS = np.arange(90) % 4

any_grid = pytest.mark.filterwarnings("ignore:The best lam")


@pytest.fixture
def xy():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((90, 8)) * rng.uniform(0.5, 2, 8) + np.linspace(0, 1, 90)[:, None]
    return X, X[:, 0] - X[:, 1] + rng.standard_normal(90)


def plain_loop(fit, X, y, splits, score, weights=None, offset=None, **options):
    """Fit each training set on its own. Returns the mean, its SE and the predictions."""
    weights = np.ones(len(y)) if weights is None else weights
    offset = np.zeros(len(y)) if offset is None else offset
    losses, sizes, predictions = [], [], np.full((len(y), len(LAMS)), np.nan)
    for train, test in splits:
        path = fit(X[train], y[train], weights=weights[train], offset=offset[train], **options)
        predictions[test] = path.predict(X[test], offset=offset[test])
        losses.append([score(y[test], p, sample_weight=weights[test]) for p in predictions[test].T])
        sizes.append(weights[test].sum())
    mean = np.average(losses, axis=0, weights=sizes)
    variance = np.average((losses - mean) ** 2, axis=0, weights=sizes)
    return mean, np.sqrt(variance / (len(sizes) - 1)), predictions


@any_grid
@pytest.mark.parametrize(
    ("fit", "validate", "splitter", "options"),
    [
        (gs.sgl, gs.cv_sgl, KFold(4), {}),
        (gs.sgl, gs.cv_sgl, TimeSeriesSplit(3, gap=5), {}),
        (gs.sgl, gs.cv_sgl, KFold(4), {"weights": np.arange(90) % 3, "offset": np.arange(90) / 50}),
        (gs.sgl, gs.cv_sgl, KFold(3), {"adaptive": True}),
        (gs.sqrt_sgl, gs.cv_sqrt_sgl, KFold(4), {"constraints": ["sum(.) = 0", "x2 >= 0"]}),
    ],
)
def test_cv_is_a_plain_loop_over_the_folds(xy, fit, validate, splitter, options):
    X, y = xy
    options = {"groups": GROUPS, "lam": LAMS, "tol": 1e-10, **options}
    cv = validate(X, y, folds=splitter, **options)
    score = metrics.mean_squared_error
    mean, se, predictions = plain_loop(fit, X, y, splitter.split(X), score, **options)
    assert_allclose(cv.table[["mean", "se"]].T, [mean, se], rtol=1e-4)
    best = mean.argmin()
    assert (cv.lam_min, cv.lam_1se) == (LAMS[best], LAMS[mean <= mean[best] + se[best]].max())
    assert_allclose(cv.out_of_fold(), predictions[:, best], atol=1e-4)
    assert_allclose(cv.best("1se").coef, fit(X, y, **options).at(cv.lam_1se).coef, atol=1e-6)


@any_grid
@pytest.mark.parametrize(
    ("family", "loss", "score"),
    [
        ("binomial", None, lambda *a, **k: 2 * metrics.log_loss(*a, **k)),
        ("binomial", "mse", metrics.mean_squared_error),
        ("binomial", "mae", metrics.mean_absolute_error),
        ("binomial", "auc", metrics.roc_auc_score),
        ("binomial", "misclassification", lambda y, p, **k: metrics.zero_one_loss(y, p > 0.5, **k)),
        ("poisson", None, metrics.mean_poisson_deviance),
    ],
)
def test_losses_are_scikit_learns(xy, family, loss, score):
    X, y = xy[0], 1.0 * (xy[1] > 0) if family == "binomial" else np.round(np.exp(xy[1] / 3))
    options = {"family": family, "lam": LAMS, "weights": 1.0 + np.arange(90) % 3, "tol": 1e-10}
    cv = gs.cv_sgl(X, y, folds=KFold(3), loss=loss, **options)
    mean, _, _ = plain_loop(gs.sgl, X, y, KFold(3).split(X), score, **options)
    assert_allclose(cv.table["mean"], mean, rtol=1e-4)
    assert cv.lam_min == LAMS[mean.argmax() if loss == "auc" else mean.argmin()]


@any_grid
def test_stratified_folds_each_get_a_rare_event(xy):
    y = np.arange(90) % 18 == 0
    options = {"family": "binomial", "loss": "auc", "lam": [0.1, 0.05], "seed": 0}
    assert gs.cv_sgl(xy[0], y, folds=5, **options).fold_losses.notna().all(axis=None)
    cv = gs.cv_sgl(xy[0], y, folds=8, **options)
    assert np.isfinite(cv.table["mean"]).all()
    assert "3 folds held out nothing that could be scored" in str(cv.summary())
    with pytest.raises(ValueError, match="folds that hold both classes"):
        gs.cv_sgl(xy[0], y, folds=90, **options)
    with pytest.raises(ValueError, match=r"In fold (True|False): .* only one class"):
        gs.cv_sgl(xy[0], ~y, folds=y, **{**options, "loss": None})


def test_a_list_of_alphas_is_searched_on_the_same_folds(xy):
    options = {"groups": GROUPS, "n_lam": 12, "seed": 1, "folds": 4}
    cv = gs.cv_sgl(*xy, alpha=[1, 0], **options)
    apart = [gs.cv_sgl(*xy, alpha=alpha, **options) for alpha in (1, 0)]
    pd.testing.assert_frame_equal(cv.table, pd.concat([c.table for c in apart], ignore_index=True))
    winner = min(apart, key=lambda each: each.table["mean"].min())
    assert (cv.alpha, cv.lam_min, cv.lam_1se) == (winner.alpha, winner.lam_min, winner.lam_1se)
    assert_array_equal(cv.predict(xy[0], rule="1se"), winner.best("1se").predict(xy[0]))
    ax = cv.plot(ax=Figure().subplots())
    assert_array_equal(ax.lines[0].get_ydata(), winner.table["mean"])
    assert [line.get_xdata()[0] for line in ax.lines[-2:]] == [cv.lam_min, cv.lam_1se]


def test_the_seed_alone_sets_the_answer(xy):
    first = gs.cv_sgl(*xy, lam=[5, 0.05, 0], n_jobs=1)
    assert re.search(f"Seed: +{first.seed}", str(first.summary()))
    second = gs.cv_sgl(*xy, lam=[5, 0.05, 0], n_jobs=2, seed=first.seed)
    assert_array_equal(first.fold_losses, second.fold_losses)


@any_grid
def test_folds_run_in_other_processes(xy):
    serial = gs.cv_sgl(*xy, lam=LAMS, folds=LABELS, n_jobs=1)
    with joblib.parallel_config(backend="loky"):
        apart = gs.cv_sgl(*xy, lam=LAMS, folds=LABELS, n_jobs=2)
    assert_allclose(apart.fold_losses, serial.fold_losses, rtol=1e-12)


@any_grid
def test_fold_columns_stay_out_of_the_model_and_lose_the_same_rows(xy):
    X, y = xy
    frame = pd.DataFrame(X).add_prefix("x").assign(y=y, site=LABELS)
    frame.loc[:4, "x3"] = np.nan
    expected = gs.cv_sgl(X[5:], y[5:], lam=LAMS, folds=LABELS[5:]).table["mean"]
    for options in (
        {"folds": "site"},
        {"folds": 4, "fold_groups": "site"},
        {"folds": GroupKFold(4), "fold_groups": "site"},
    ):
        cv = gs.cv_sgl("y ~ .", frame, lam=LAMS, **options)
        assert_allclose(cv.table["mean"], expected)
    assert cv.out_of_fold().index.tolist() == list(range(5, 90))


@any_grid
def test_a_level_seen_once_does_not_stop_cv(xy):
    frame = pd.DataFrame({"y": xy[1], "x": xy[0][:, 0], "f": ["a", "b"] * 44 + ["a", "rare"]})
    cv = gs.cv_sgl("y ~ x + f", frame, lam=[0.5, 0.05, 0], seed=0)
    assert np.isfinite(cv.table["mean"]).all()


@any_grid
def test_a_tiny_max_iter_gives_one_warning_naming_folds_and_lambdas(xy):
    with pytest.warns(gs.ConvergenceWarning) as caught:
        cv = gs.cv_sgl(*xy, groups=GROUPS, lam=LAMS, folds=3, seed=0, max_iter=1, tol=1e-14)
    (message,) = [str(w.message) for w in caught if w.category is gs.ConvergenceWarning]
    assert re.search(r"in folds 1, 2, 3 and on all the rows, at .*lam=0\.05\b", message)
    assert not cv.table["converged"].all()
    for result in (cv, cv.best()):
        assert "did not converge" in str(result.summary())


def test_the_grids_order_changes_nothing_and_its_ends_warn(xy):
    up, down = (gs.cv_sgl(*xy, lam=lams, folds=LABELS) for lams in (LAMS[::-1], LAMS))
    assert (up.lam_min, up.lam_1se) == (down.lam_min, down.lam_1se)
    with pytest.warns(UserWarning, match="Extend the grid to smaller values"):
        cv = gs.cv_sgl(*xy, lam=[0.5, 0.8], folds=LABELS)
    assert "smallest on the grid" in str(cv.summary())
    with pytest.warns(UserWarning, match="Extend the grid to larger values"):
        gs.cv_sgl(*xy, lam=[1e-4, 1e-3], folds=LABELS)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"lam": 0.1}, ValueError, "give lam a sequence"),
        ({"loss": "auc"}, ValueError, "needs family='binomial'"),
        ({"loss": "rmse"}, ValueError, "loss must be one of"),
        ({"alpha": []}, ValueError, "alpha is empty"),
        ({"folds": LABELS[:5]}, ValueError, "folds has 5 rows"),
        ({"nfolds": 5}, TypeError, "Did you mean 'folds'"),
    ],
)
def test_bad_arguments_are_named(xy, options, error, message):
    with pytest.raises(error, match=message):
        gs.cv_sgl(*xy, **options)
