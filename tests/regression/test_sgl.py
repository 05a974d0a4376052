import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gstruct as gs

LABELS = list("babcac")
FORMULA = "bwt ~ C(race) + age + lwt + smoke"


def test_labels_in_any_order_with_weights_by_name(xy, reference):
    X, y = xy
    weights = {"a": 3.0, "b": 0.5, "c": 1.0}
    fit = gs.sgl(X, y, groups=LABELS, group_weights=weights, lam=0.2, tol=1e-10)
    order = np.argsort(LABELS, kind="stable")
    tidy = gs.sgl(X[:, order], y, groups=sorted(LABELS), group_weights=weights, lam=0.2, tol=1e-10)
    assert_allclose(fit.coef[order], tidy.coef, atol=1e-5)
    assert fit.objective == pytest.approx(reference(X, y, 0.2, LABELS, w=weights)[0], rel=1e-7)
    assert fit.groups["weight"].to_dict() == weights


@settings(max_examples=8)
@given(st.permutations(range(6)), st.sampled_from([0.3, 1.0]))
def test_distinct_l1_weights_follow_their_columns(reference, order, alpha):
    rng = np.random.default_rng(2)
    X, y = rng.standard_normal((20, 6)), rng.standard_normal(20)
    v, labels = np.array([1.5, 0, 0.3, 2, 0.8, 1.1]), np.array(LABELS)
    minimum, coef = reference(X, y, 0.08, labels, alpha=alpha, v=v)
    fit = gs.sgl(X[:, order], y, groups=labels[order], l1_weights=v[order], alpha=alpha, lam=0.08)
    assert fit.objective == pytest.approx(minimum, rel=1e-6)
    assert_allclose(fit.coef, coef[order], atol=1e-3)


def test_the_path_starts_at_the_plain_fit_on_the_free_terms(births):
    path = gs.sgl("bwt ~ free(C(race)) + age + lwt + smoke", births, n_lam=3)
    plain = smf.ols("bwt ~ C(race)", births).fit().params
    assert_allclose(path.params.iloc[0], [*plain, 0, 0, 0], rtol=1e-6)
    assert np.count_nonzero(path.at(0.99 * path.lams[0]).coef) > 2


def test_with_nothing_penalised_the_fit_is_least_squares(xy):
    X, y = xy
    free = {"group_weights": np.zeros(6), "l1_weights": np.zeros(6)}
    plain = sm.OLS(y, sm.add_constant(X)).fit().params
    assert_allclose(gs.sgl(X, y, lam=5.0, **free).params, plain, rtol=1e-6)
    assert_allclose(gs.sgl(X, y, **free).params, [plain], rtol=1e-6)


def test_an_infinite_weight_excludes_its_group(xy):
    X, y = xy
    fit = gs.sgl(X, y, groups=LABELS, group_weights={"b": np.inf}, lam=0.05, tol=1e-10)
    rest = gs.sgl(X[:, [1, 3, 4, 5]], y, groups=list("acac"), lam=0.05, tol=1e-10)
    assert not fit.coef[[0, 2]].any()
    assert_allclose(fit.coef[[1, 3, 4, 5]], rest.coef, atol=1e-5)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("formula", [FORMULA, "bwt ~ age + lwt - 1"])
def test_lam_zero_is_statsmodels_least_squares(births, formula, weighted):
    weights = births["ftv"] + 1.0 if weighted else None
    fit = gs.sgl(formula, births, lam=0, weights=weights)
    plain = smf.wls(formula, births, weights=weights if weighted else 1.0).fit()
    assert fit.params.index.tolist() == plain.params.index.tolist()
    for name in [
        "params",
        "fittedvalues",
        "resid",
        "llf",
        "aic",
        "bic",
        "df_model",
        "df_resid",
        "nobs",
    ]:
        assert_allclose(getattr(fit, name), getattr(plain, name), rtol=1e-6, err_msg=name)
    assert 1 - fit.deviance / fit.null_deviance == pytest.approx(plain.rsquared)


def test_weights_count_like_repeated_rows(xy):
    X, y = xy
    counts = np.arange(60) % 3
    weighted = gs.sgl(X, y, weights=7 * counts, lam=0.1, tol=1e-10)
    repeated = gs.sgl(X.repeat(counts, axis=0), y.repeat(counts), lam=0.1, tol=1e-10)
    assert_allclose(weighted.params, repeated.params, atol=1e-5)


def test_rows_of_zero_weight_count_for_nothing(xy):
    X, y = xy
    weighted = gs.sgl(X, y, weights=np.arange(60) < 40, lam=0.1, tol=1e-10)
    shorter = gs.sgl(X[:40], y[:40], lam=0.1, tol=1e-10)
    for name in ("nobs", "deviance", "null_deviance", "bic"):
        assert getattr(weighted, name) == pytest.approx(getattr(shorter, name), rel=1e-5)


def _read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


@pytest.mark.parametrize(
    "disguise",
    [
        lambda X: X * 10.0 ** np.array([-8, 8, -4, 4, 0, 1]),
        lambda X: X + 1e9,
        lambda X: X.astype(np.float32),
        lambda X: X.astype(np.int16),
        lambda X: np.repeat(X, 2, axis=1)[:, ::2],
        lambda X: np.column_stack([X, np.zeros(60), np.full(60, 0.1)]),
        lambda X: np.column_stack([X, X[:, 0]]),
        _read_only,
        np.asfortranarray,
        sp.csr_matrix,
        sp.coo_array,
        pd.DataFrame,
    ],
)
def test_awkward_columns_give_the_fit_of_the_clean_copy(xy, disguise):
    X, y = np.round(4 * xy[0]), xy[1]
    clean, path = (gs.sgl(each, y, lam=[0.5, 0.05, 0], tol=1e-9) for each in (X, disguise(X)))
    assert_allclose(path.objectives, clean.objectives, rtol=1e-7)
    assert_allclose(path.predict(), clean.predict(), atol=1e-3)


def test_a_constant_response_gives_its_mean(xy):
    path = gs.sgl(xy[0], np.full(60, 2.5))
    assert_allclose(path.params, [[2.5, 0, 0, 0, 0, 0, 0]])
    assert "Intercept" in str(path.select("bic").summary())


def test_variables_come_from_the_callers_scope_or_by_keyword(xy):
    dose, outcome = xy[0][:, 0], xy[1]
    fit = gs.sgl("outcome ~ dose", lam=0.1)
    assert_allclose(fit.params, gs.sgl(X=dose[:, None], y=outcome, lam=0.1).params)


def test_predictions_keep_the_index_and_the_gaps(births):
    births = births.set_axis(births.index * 2 + 5).astype(float)
    births.loc[7, "lwt"] = np.nan
    fit = gs.sgl("bwt ~ lwt + smoke", births, offset="age", lam=10)
    predicted = fit.predict(births)
    by_hand = fit.intercept + births[["lwt", "smoke"]] @ fit.coef + births["age"]
    pd.testing.assert_series_equal(predicted, by_hand)
    pd.testing.assert_series_equal(fit.fittedvalues, by_hand.drop(7))
    assert fit.nobs == 188


def test_a_missed_tolerance_warns_once_at_the_callers_line(wide):
    with pytest.warns(gs.ConvergenceWarning, match="did not converge at") as caught:
        path = gs.sgl(*wide, lam=[0.02, 0.01], max_iter=1)
    assert [warning.filename for warning in caught] == [__file__]
    assert not path.converged.any()
    assert "did not converge" in str(path.summary())


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"lam": -1}, ValueError, "lam must be finite and at least 0"),
        ({"lam": [0.1, np.nan]}, ValueError, "lam must be finite"),
        ({"lam": []}, ValueError, "lam is empty"),
        ({"lam": True}, TypeError, "lam must be a number"),
        ({"lam": "auto"}, ValueError, "Only sqrt_sgl"),
        ({"alpha": 1.5}, ValueError, "alpha must be between 0 and 1"),
        ({"alpha": [0.1, 0.9]}, TypeError, "alpha must be a number"),
        ({"tol": 0}, ValueError, "tol"),
        ({"n_lam": 0}, ValueError, "n_lam"),
        ({"lam_min_ratio": 2}, ValueError, "lam_min_ratio"),
        ({"standardize": "no"}, TypeError, "standardize"),
        ({"family": "tweedie"}, ValueError, "family must be one of"),
        ({"event": 1}, ValueError, "needs family='binomial'"),
        ({"y": np.zeros(60)}, TypeError, "X and then y"),
    ],
)
def test_bad_arguments_are_named(xy, options, error, message):
    with pytest.raises(error, match=message):
        gs.sgl(*xy, **options)
