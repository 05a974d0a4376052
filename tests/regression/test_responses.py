"""Responses of several columns: Gaussian ones, and a binomial's counts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.linear_model import MultiTaskLasso

import gstruct as gs

FORMULA = "cbind(u, v) ~ a + b + c + d"


def simulate(n=80, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.standard_normal((n, 6)) + 1, columns=list("abcduv"))
    data["u"] += 2 * data.a + data.b
    data["v"] -= data.a
    data["n"] = rng.integers(0, 9, n)
    return data.assign(hits=rng.binomial(data.n, 1 / (1 + np.exp(1 - data.a))))


DATA = simulate()
X, Y = DATA[list("abcd")], DATA[["u", "v"]]


def test_the_group_lasso_is_the_multi_task_lasso_of_scikit_learn():
    fit = gs.sgl(X, Y, lam=0.1, alpha=0, standardize=False)
    theirs = MultiTaskLasso(0.1 * 2**0.5, tol=1e-13).fit(X, Y)
    assert_allclose(fit.params.T, np.column_stack([theirs.intercept_, theirs.coef_]), atol=1e-8)
    assert_allclose(fit.predict(X), theirs.predict(X), atol=1e-8)
    assert fit.params.columns.tolist() == ["u", "v"]


def test_the_lasso_fits_each_response_by_itself():
    options = {"lam": 0.1, "alpha": 1, "weights": DATA["n"] + 1}
    both = gs.sgl(FORMULA, DATA, **options)
    each = [gs.sgl(X, Y[name], **options) for name in Y]
    assert_allclose(both.params.T, [fit.params for fit in each], atol=1e-8)
    assert both.deviance == pytest.approx(sum(fit.deviance for fit in each))
    assert both.df_model == sum(fit.df_model for fit in each)


def test_criteria_are_those_of_the_responses_put_end_to_end():
    fit = gs.sgl(FORMULA, DATA, lam=0)
    stacked = sm.OLS(Y.to_numpy().T.ravel(), np.kron(np.eye(2), sm.add_constant(X))).fit()
    assert_allclose(fit.params.to_numpy().T.ravel(), stacked.params)
    for name in ("llf", "aic", "bic", "df_resid"):
        assert getattr(fit, name) == pytest.approx(getattr(stacked, name))


def test_degrees_of_freedom_are_the_divergence_of_the_fit():
    rows, y = X[:12].to_numpy(), Y[:12].to_numpy()

    def fit(response):
        return gs.sgl(rows, response, lam=0.2, groups=[0, 0, 1, 2], tol=1e-14)

    steps = 1e-4 * np.eye(24).reshape(24, 12, 2)
    rises = [np.sum((fit(y + h).predict(rows) - fit(y - h).predict(rows)) * h) for h in steps]
    assert fit(y).df_model == pytest.approx(sum(rises) / 2e-8 - 2, abs=1e-3)


@pytest.mark.parametrize(
    ("response", "names"),
    [
        ("cbind(np.maximum(u, 0), v - 1)", ["np.maximum(u, 0)", "v - 1"]),
        ("cbind(u, second=v)", ["u", "second"]),
        ("cbind(u, `v, again`)", ["u", "v, again"]),
        ("np.column_stack([u, v])", ["y0", "y1"]),
    ],
)
def test_responses_are_named_as_they_are_written(response, names):
    data = DATA.assign(**{"v, again": DATA["v"]})
    assert gs.sgl(f"{response} ~ a", data, lam=0.1).params.columns.tolist() == names


def test_the_dot_and_missing_values_take_in_every_response():
    data = DATA[list("abuv")].assign(v=DATA["v"].mask(DATA.index < 3))
    fit = gs.sgl("cbind(u, v) ~ .", data, lam=0.1)
    assert (fit.params.index.tolist(), fit.nobs) == (["Intercept", "a", "b"], 77)
    assert_allclose(gs.sgl(data[["a", "b"]], data[["u", "v"]], lam=0.1).params, fit.params)
    assert fit.predict(data[["a", "b"]]).notna().all(axis=None)


def test_cross_validation_sums_the_errors_of_a_row():
    folds = np.arange(80) % 4
    cv = gs.cv_sgl(FORMULA, DATA, lam=[9, 0.05, 0], folds=folds)
    errors = Y[::4] - gs.sgl(FORMULA, DATA[folds > 0], lam=0.05).predict(DATA[::4])
    assert cv.fold_losses.iloc[1, 0] == pytest.approx((errors**2).sum(axis=1).mean())
    assert cv.out_of_fold().columns.tolist() == ["u", "v"]


def test_each_response_is_refitted_on_its_own_columns():
    other = simulate(seed=1)
    refits = gs.sgl(X, Y, lam=0.4, alpha=1).refit(other[list("abcd")], other[["v", "u"]])
    for name, columns in {"u": ["a", "b"], "v": ["a"]}.items():
        theirs = sm.OLS(other[name], sm.add_constant(other[columns])).fit()
        assert_allclose(refits[name].pvalues, theirs.pvalues)
    with pytest.raises(ValueError, match="needs 2 columns; got 1"):
        gs.sgl(X, Y, lam=0.4).refit(X, Y["u"])


def test_suspect_responses_are_named():
    with pytest.warns(gs.DataWarning, match="'v' has a standard deviation of .* and 'u'"):
        gs.sgl(X, Y * [1, 100], lam=0.1)
    with pytest.warns(gs.DataWarning, match="X includes the response, 'v'"):
        gs.sgl(DATA[["a", "v"]], Y, lam=0.1)
    with pytest.warns(gs.DataWarning, match="'v' is -99"):
        gs.sgl(X, Y.assign(u=4 * Y["u"], v=Y["v"].mask(Y.index < 2, -99)), lam=0.1)


def test_successes_and_failures_are_the_counts_of_statsmodels():
    fit = gs.sgl("cbind(hits, n - hits) ~ a + b", DATA, family="binomial", lam=0)
    other = simulate(seed=1)
    for data, refit in ((DATA, fit.refit()), (other, fit.refit(data=other))):
        rows = data[data.n > 0]
        counts = np.column_stack([rows.hits, rows.n - rows.hits])
        theirs = sm.GLM(counts, sm.add_constant(rows[["a", "b"]]), sm.families.Binomial()).fit()
        assert_allclose([refit.params, refit.bse], [theirs.params, theirs.bse], rtol=1e-6)
    assert_allclose(fit.params, fit.refit().params, rtol=1e-6)
    assert (fit.nobs, fit.classes) == (DATA.n.sum(), ["n - hits", "hits"])
    assert "chance of 'hits', against 'n - hits'" in str(fit.summary())


@pytest.mark.parametrize(
    ("call", "formula", "options", "message"),
    [
        (gs.sgl, FORMULA, {"constraints": "a >= 0"}, "cannot be used with several responses"),
        (gs.sgl, FORMULA, {"family": "poisson"}, "single column for family='poisson'"),
        (gs.sqrt_sgl, FORMULA, {}, "takes one response"),
        (gs.sson_glm, FORMULA, {}, "or have several responses"),
        (gs.sgl, "cbind(u, u) ~ a", {}, "Two responses are named 'u'"),
        (gs.sgl, "cbind(u, n.astype(str)) ~ a", {}, "must hold real numbers"),
        (gs.sgl, "cbind(hits, hits - n) ~ a", {"family": "binomial"}, "must not be negative"),
        (gs.sgl, "cbind(hits, n, 2 * n) ~ a", {"family": "binomial"}, "takes two"),
        (gs.sgl, "cbind(0 * n, 0 * hits) ~ a", {"family": "binomial"}, "are all zero"),
        (gs.sgl, "cbind(hits, n) ~ a", {"family": "binomial", "freq_weights": "n"}, "Leave out"),
    ],
)
def test_what_cannot_work_is_refused(call, formula, options, message):
    with pytest.raises(ValueError, match=message):
        call(formula, DATA, **options)


def test_partitions_are_refused():
    dd = pytest.importorskip("dask.dataframe")
    with pytest.raises(ValueError, match="Dask input takes one response"):
        gs.sgl(FORMULA, dd.from_pandas(DATA, npartitions=2))
