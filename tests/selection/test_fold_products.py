"""Folds of tall least-squares data, from shared cross-products, against a fit of each fold."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn import metrics
from sklearn.model_selection import KFold, ShuffleSplit

import gstruct as gs
from gstruct.solvers.regression import _cross_products, _row_products
from tests.selection.test_regression import GROUPS, LAMS, plain_loop

pytestmark = pytest.mark.filterwarnings("ignore:The best lam", "ignore:.x3. is")

N = 200
OPTIONS = {"groups": GROUPS, "lam": LAMS, "tol": 1e-11}
SHUFFLED = KFold(4, shuffle=True, random_state=0)


def simulate(kind):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((N, 8))
    y = X[:, 0] - X[:, 1] + rng.standard_normal(N)
    first_test = next(SHUFFLED.split(X))[1]
    if kind == "large means":
        X += 1e7
    if kind == "constant":
        X[:, 2] = 0.1
    if kind == "varies in one fold":
        X[:, 2] = 0.1 + np.isin(np.arange(N), first_test[:3])
    if kind == "outlier":
        X[first_test[0], 3] = 1e9
    if kind == "collinear":
        X[:, 3] = X[:, 2]
    if kind == "exact in one fold":
        X[first_test] *= 1e6
        y[first_test] = X[first_test, 0] - X[first_test, 1]
    if kind == "sparse":
        X = sp.csr_array(X * (rng.random(X.shape) < 0.3))
    return np.asfortranarray(X) if kind == "by column" else X, y


@pytest.mark.parametrize(
    "kind",
    [
        "by column",
        "sparse",
        "large means",
        "constant",
        "varies in one fold",
        "outlier",
        "collinear",
        "exact in one fold",
    ],
)
@pytest.mark.parametrize("weights", [None, np.arange(N) % 3])
def test_awkward_columns_score_as_in_a_plain_loop(monkeypatch, kind, weights):
    monkeypatch.setattr(_row_products, "COPIED_ENTRIES", 160)
    X, y = simulate(kind)
    options = {**OPTIONS, "weights": weights}
    cv = gs.cv_sgl(X, y, folds=SHUFFLED, **options)
    mean, se, _ = plain_loop(gs.sgl, X, y, SHUFFLED.split(X), metrics.mean_squared_error, **options)
    assert_allclose(cv.table[["mean", "se"]].T, [mean, se], rtol=1e-4)
    assert_allclose(cv.path.objectives, gs.sgl(X, y, **options).objectives, rtol=1e-7)


@pytest.mark.parametrize(
    ("loss", "score"),
    [("deviance", metrics.mean_squared_error), ("mae", metrics.mean_absolute_error)],
)
def test_other_losses_score_as_in_a_plain_loop(loss, score):
    X, y = simulate("plain")
    options = {**OPTIONS, "offset": np.arange(N) / N}
    mean, _, _ = plain_loop(gs.sgl, X, y, SHUFFLED.split(X), score, **options)
    assert_allclose(gs.cv_sgl(X, y, folds=SHUFFLED, loss=loss, **options).table["mean"], mean, 1e-5)


def test_folds_that_overlap_score_as_in_a_plain_loop():
    (X, y), splitter = simulate("plain"), ShuffleSplit(4, test_size=0.25, random_state=0)
    mean, _, _ = plain_loop(gs.sgl, X, y, splitter.split(X), metrics.mean_squared_error, **OPTIONS)
    assert_allclose(gs.cv_sgl(X, y, folds=splitter, **OPTIONS).table["mean"], mean, rtol=1e-5)


def test_errors_that_would_cancel_are_left_to_the_rows():
    X, _ = simulate("plain")
    products = _row_products.RowProducts.of(X, X[:, 0], np.ones(N), np.arange(N))
    near, far = (sp.csr_array(np.eye(1, 8) * (1 + error)) for error in (1e-8, 0.1))
    assert products.mean_squared_errors(near, np.zeros(1)) is None
    expected = np.mean((0.1 * X[:, 0] + 2) ** 2)
    assert products.mean_squared_errors(far, np.full(1, 2)) == pytest.approx(expected)


def test_each_row_is_multiplied_once_for_all_folds_and_alphas(monkeypatch):
    heights, multiply = [], _cross_products.sum_products

    def counting(X, *rest):
        heights.append(len(X))
        return multiply(X, *rest)

    for module in (_cross_products, _row_products):
        monkeypatch.setattr(module, "sum_products", counting)
    gs.cv_sgl(*simulate("plain"), alpha=[0, 1], seed=0, **OPTIONS)
    assert sum(heights) == N
