import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from sklearn.model_selection import GroupKFold

import gstruct as gs

pytestmark = pytest.mark.filterwarnings("ignore:The best lam")


@pytest.fixture
def data():
    rows, _ = gs.datasets.make_nearest_neighbour_networks(5, 2, 45, n_neighbours=2, seed=0)
    return rows.iloc[12:].assign(x1=lambda frame: 3 * frame["x1"] + frame["group"])


@pytest.mark.parametrize(
    ("name", "options"),
    [("ggl", {"standardize": True}), ("fgl", {"class_weights": "size", "ddof": 0})],
)
def test_losses_are_those_of_fits_that_never_saw_the_fold(data, name, options):
    labels = np.arange(len(data)) % 5 % 3
    grid = {"lam1": [0.3, 0.05], "lam2": [0.1, 0.02]}
    cv = getattr(gs, f"cv_{name}")(data, by="group", folds=labels, tol=1e-12, **grid, **options)
    sizes = np.bincount(labels)
    for row in cv.table.itertuples():
        losses = np.zeros(3)
        for fold in range(3):
            train, test = data[labels != fold], data[labels == fold]
            fit = getattr(gs, name)(
                train, by="group", lam1=row.lam1, lam2=row.lam2, tol=1e-12, **options
            )
            for k, mean in enumerate(train.groupby("group").mean().to_numpy()):
                held_out = test[test["group"] == k + 1].drop(columns="group")
                density = multivariate_normal(mean, np.linalg.inv(fit.precision[k]))
                losses[fold] -= density.logpdf(held_out).sum() / sizes[fold]
        assert cv.fold_losses.loc[row.Index, [0, 1, 2]].tolist() == pytest.approx(losses, abs=1e-5)
        mean = np.average(losses, weights=sizes)
        se = np.sqrt(np.average((losses - mean) ** 2, weights=sizes) / 2)
        assert (row.mean, row.se) == pytest.approx((mean, se), abs=1e-5)
    table = cv.table
    best = table.loc[table["mean"].idxmin()]
    close = table[table["mean"] <= best["mean"] + best["se"]]
    assert cv.lam_min == (best["lam1"], best["lam2"]) == (cv.best().lam1, cv.best().lam2)
    assert cv.best("1se").df_model == close["df_model"].min()


def test_the_rules_along_a_path(data):
    cv = gs.cv_glasso("~ . - group", data, n_lam=8, folds=4, seed=0)
    table = cv.table
    best = table.loc[table["mean"].idxmin()]
    assert cv.lam_min == best["lam"]
    assert cv.lam_1se == table["lam"][table["mean"] <= best["mean"] + best["se"]].max()
    assert cv.lam_1se > cv.lam_min
    ax = cv.plot()
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), table["mean"])
    plt.close(ax.figure)
    ascending = gs.cv_glasso("~ . - group", data, lam=cv.path.lams[::-1], folds=4, seed=0)
    pd.testing.assert_frame_equal(ascending.table, table)


def test_random_folds_are_made_within_class_and_repeat(data):
    small = data.iloc[30:]
    options = {"by": "group", "lam1": [0.3, 0.1], "lam2": 0.1, "folds": 3}
    tables = [gs.cv_fgl(small, seed=seed, **options).table for seed in range(6)]
    assert len({table["mean"][0] for table in tables}) == 6
    pd.testing.assert_frame_equal(gs.cv_fgl(small, seed=0, n_jobs=1, **options).table, tables[0])


def test_fold_columns_are_not_nodes_and_dropped_rows_shift_nothing(data):
    data["site"] = np.arange(len(data)) % 3
    data.iloc[4, 0] = np.nan
    options = {"lam1": [0.3, 0.1], "lam2": 0.1}
    expected = gs.cv_ggl(data.dropna(), by="group", folds="site", **options)
    assert expected.path.nodes == ["x1", "x2", "x3", "x4", "x5"]
    for cv in (
        gs.cv_ggl("~ . - site | group", data, folds=data["site"].to_numpy(), **options),
        gs.cv_ggl("~ . | group", data, folds=GroupKFold(3), fold_groups="site", **options),
    ):
        np.testing.assert_allclose(cv.table["mean"], expected.table["mean"])


def test_a_point_that_some_fold_cannot_solve_does_not_end_the_run():
    x = np.random.default_rng(0).standard_normal((10, 8))
    with pytest.warns(UserWarning, match="no solution at lam=0,"):
        cv = gs.cv_glasso(x, lam=[2, 0.3, 0], folds=3, seed=0)
    assert np.isfinite(cv.table["mean"]).tolist() == [True, True, False]
    assert cv.lam_min > 0


def test_few_rows_from_few_factors_cross_validate():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(15, 3)) @ rng.normal(size=(3, 60)) + 0.1 * rng.normal(size=(15, 60))
    cv = gs.cv_glasso(np.c_[x, x[:, 0]], lam=[1, 0.1, 0.02], folds=3, seed=0)
    assert cv.table["converged"].all()
    assert np.linalg.eigvalsh(cv.best().precision)[0] > 0


def test_a_value_seen_once_does_not_end_the_run(data):
    data["rare"] = np.isin(np.arange(len(data)), [0, *range(40, 60)]).astype(float)
    with pytest.warns(UserWarning, match="constant for 'rare' in class 1"):
        cv = gs.cv_ggl(data, by="group", n_lam=(3, 2), folds=3, seed=0, standardize=True)
    assert np.isfinite(cv.table["mean"]).all()


def test_one_warning_names_the_folds_and_penalties_that_did_not_converge(data):
    with pytest.warns(gs.ConvergenceWarning, match=r"folds 1, 2, 3 .*lam=0.02") as caught:
        cv = gs.cv_glasso(data, lam=[50, 0.02], folds=3, seed=0, max_iter=1)
    assert sum(each.category is gs.ConvergenceWarning for each in caught) == 1
    assert cv.table["converged"].tolist() == [True, False]
    assert "did not converge" in str(cv.summary())


def test_a_choice_at_the_end_of_the_grid_warns(data):
    with pytest.warns(UserWarning, match="smaller values"):
        gs.cv_glasso(data, lam=[0.5, 0.4], folds=3, seed=0)


def test_the_result_pickles_and_marks_its_choices(data):
    cv = gs.cv_fgl(data, by="group", n_lam=(3, 2), folds=3, seed=0)
    again = pickle.loads(pickle.dumps(cv))
    assert str(again.summary()) == str(cv.summary())
    assert again.score(data) == cv.best().score(data)
    ax = cv.plot()
    np.testing.assert_array_equal(ax.images[0].get_array()[::-1].ravel(), cv.table["mean"])
    column, row = np.round(ax.patches[0].get_center()).astype(int)
    assert (cv.path.lam1s[column], cv.path.lam2s[::-1][row]) == cv.lam_min
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cov": np.eye(2)}, "needs rows to hold out"),
        ({"standardise": True}, "Did you mean 'standardize'"),
        ({"folds": "group"}, "must cut across the classes"),
        ({"folds": 1}, "folds must be at least 2"),
    ],
)
def test_bad_arguments_are_named(data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gs.cv_fgl(data, by="group", **options)


def test_a_series_of_folds_is_matched_to_a_series_of_classes(data):
    folds, X = pd.Series(np.arange(len(data)) % 5 % 2, data.index), data.drop(columns="group")
    options = {"by": data["group"], "lam1": [0.1], "lam2": 0.1}
    shuffled = gs.cv_ggl(X.to_numpy(), folds=folds[::-1], **options)
    expected = gs.cv_ggl(X, folds=folds.to_numpy(), **options)
    np.testing.assert_allclose(shuffled.fold_losses, expected.fold_losses)
