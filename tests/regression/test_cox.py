"""Survival times, as a user fits them."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
from numpy.testing import assert_allclose

import gstruct as gs

FORMULA = "Surv(time, died) ~ a + b + c"
COX = {"family": "cox"}


def simulate(n=150, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.standard_normal((n, 3)) + np.array([0, 5, 0]), columns=list("abc"))
    data["site"] = rng.choice(["north", "south"], n)
    rate = np.exp(data.a - (data.b - 5) / 2) * np.where(data.site == "north", 1, 3)
    data["time"] = np.ceil(10 * rng.exponential(1 / rate))
    data["died"] = rng.random(n) < 0.75
    data["entry"] = np.floor(data.time * rng.random(n)) - 0.5 + 0.5 * (data.time == 1)
    return data.assign(entry=data.entry.clip(0)).set_axis(pd.RangeIndex(100, 100 + n))


DATA = simulate()
X, Y = DATA[list("abc")], DATA[["time", "died"]]


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        (FORMULA, {}),
        (f"{FORMULA} + strata(site)", {"strata": DATA.site}),
        (f"{FORMULA} + offset(b / 9)", {"offset": DATA.b.to_numpy() / 9}),
        ("Surv(entry, time, died) ~ a + b + c", {"entry": DATA.entry}),
    ],
)
def test_without_a_penalty_it_is_the_fit_of_statsmodels(formula, options, ties):
    fit = gs.sgl(formula, DATA, lam=0, ties=ties, **COX)
    theirs = sm.PHReg(DATA.time, X, DATA.died, ties=ties, **options).fit()
    assert fit.params.index.tolist() == ["a", "b", "c"]
    assert_allclose([fit.params, fit.refit().params], [theirs.params] * 2, rtol=1e-6)
    assert_allclose(fit.refit().bse, theirs.bse, rtol=1e-6)
    assert (fit.llf, fit.df_model) == pytest.approx((theirs.llf, 3))
    assert fit.bic == pytest.approx(-2 * theirs.llf + 3 * np.log(DATA.died.sum()))
    null = theirs.model.loglike(np.zeros(3))
    assert fit.null_deviance - fit.deviance == pytest.approx(2 * (theirs.llf - null))


def test_splitting_a_row_in_time_changes_nothing():
    cut = np.floor(DATA.time / 2)
    before, after = DATA.assign(start=0, time=cut, died=False), DATA.assign(start=cut)
    split = pd.concat([before[cut > 0], after], ignore_index=True)
    parts = gs.sgl("Surv(start, time, died) ~ a + b + c", split, lam=0, **COX)
    whole = gs.sgl(FORMULA, DATA, lam=0, **COX)
    assert_allclose(parts.params, whole.params, rtol=1e-7)
    assert parts.bic == pytest.approx(whole.bic)
    assert_allclose(parts.refit().params, whole.params, rtol=1e-6)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_frequencies_are_repeated_rows(ties):
    counts = np.arange(150) % 4
    options = {"lam": 0.03, "ties": ties, "tol": 1e-12, **COX}
    fit = gs.sgl(FORMULA, DATA, freq_weights=counts, **options)
    repeated = gs.sgl(FORMULA, DATA.iloc[np.repeat(np.arange(150), counts)], **options)
    assert_allclose(fit.params, repeated.params, atol=1e-6)
    assert (fit.llf, fit.bic) == pytest.approx((repeated.llf, repeated.bic))
    assert_allclose(fit.refit().bse, repeated.refit().bse)


@pytest.mark.parametrize("store", [np.asarray, sp.csr_array])
def test_arrays_give_hazard_ratios_against_the_average_row(store):
    fit = gs.sgl(store(X.to_numpy()), Y.to_numpy(float), lam=0.05, **COX)
    assert_allclose(fit.coef, gs.sgl(FORMULA, DATA, lam=0.05, **COX).coef, atol=1e-6)
    assert_allclose(fit.predict(store(X.to_numpy())), np.exp((X - X.mean()) @ fit.coef))


def test_with_no_columns_the_curves_are_those_of_nelson_and_aalen():
    fit = gs.sgl("Surv(time, died) ~ strata(site)", DATA, lam=0, ties="breslow", **COX)
    curves = fit.survival_function({"site": ["north", "south"]})
    for k, (_, rows) in enumerate(DATA.groupby("site")):
        times = curves.index[curves.index <= rows.time.max()]
        rises = [rows.died[rows.time == t].sum() / (rows.time >= t).sum() for t in times]
        assert_allclose(curves[k][times], np.exp(-np.cumsum(rises)))
        assert curves[k].drop(times).isna().all()


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_curves_and_residuals_follow_from_the_baseline(ties):
    data = DATA.assign(time=DATA.time + np.linspace(0, 0.5, 150))
    fit = gs.sgl(FORMULA, data, lam=0.05, ties=ties, **COX)
    risks, curves = fit.fittedvalues, fit.survival_function(data.head(3))
    times = curves.index[1:]
    baseline = pd.Series([1 / risks[data.time >= t].sum() for t in times], times).cumsum()
    assert curves.columns.tolist() == [100, 101, 102]
    assert_allclose(curves.iloc[1:], np.exp(-np.outer(baseline, risks[:3])))
    reached = baseline.asof(data.time.to_numpy()).fillna(0).to_numpy()
    assert_allclose(fit.resid, data.died - risks * reached, atol=1e-12)


def test_a_new_stratum_has_no_curve():
    fit = gs.sgl("Surv(time, died) ~ . - entry + strata(site)", DATA, lam=0.05, **COX)
    assert fit.params.index.tolist() == ["a", "b", "c"]
    new = DATA.head(3).assign(site=["east", None, "north"])
    with pytest.raises(ValueError, match="'east' has no baseline"):
        fit.survival_function(new)
    assert fit.survival_function(new, unseen="nan").iloc[0].isna().tolist() == [True, True, False]
    assert fit.predict(X).notna().all()


def test_cross_validation_scores_what_a_fold_adds_to_the_likelihood():
    folds = np.arange(150) % 3
    options = {"lam": [1, 0.05, 0], "folds": folds, "tol": 1e-12, **COX}
    coef = gs.sgl(X[folds > 0], Y[folds > 0], lam=0.05, tol=1e-12, **COX).coef
    models = [sm.PHReg(d.time, d[X.columns], d.died, ties="efron") for d in (DATA, DATA[folds > 0])]
    gains = [model.loglike(coef) - model.loglike(0 * coef) for model in models]
    losses = gs.cv_sgl(X, Y, **options).fold_losses[0]
    assert losses[0] - losses[1] == pytest.approx(2 * (gains[0] - gains[1]) / 50)
    cv = gs.cv_sgl(X, Y, loss="concordance", **options)
    assert cv.table["mean"][0] == pytest.approx(0.5)
    assert cv.table["mean"][1] > 0.65
    assert cv.out_of_fold().shape == (150,)


def test_the_terms_that_matter_are_found(tmp_path):
    data = simulate(500)
    path = gs.sgl(f"{FORMULA} + strata(site)", data, n_lam=40, **COX)
    assert path.select("bic").lam == path.table["lam"][path.table["bic"].idxmin()]
    assert_allclose(path.table["df_model"], path.table["n_nonzero"])
    adaptive = gs.sgl(FORMULA, data, n_lam=40, adaptive=True, **COX).select("bic")
    assert adaptive.groups.query("n_nonzero > 0").index.tolist() == ["a", "b"]
    assert gs.bootstrap(adaptive, n_resamples=5, seed=0).table["frequency"]["a"] == 1
    assert gs.stability_selection(path, n_resamples=6, seed=0).table["frequency"].idxmax() == "a"
    path.save(tmp_path / "path", remove_data=True)
    summary = str(gs.load(tmp_path / "path").select("bic").summary())
    assert all(text in summary for text in ("Cox Lasso", "Surv(time, died)", "Efron", "Strata"))
    assert "Intercept" not in summary


def test_a_refit_on_other_rows_has_their_strata():
    fit, other = gs.sgl(f"{FORMULA} + strata(site)", DATA, lam=0.12, **COX), simulate(seed=1)
    theirs = sm.PHReg(other.time, other[["a", "b"]], other.died, strata=other.site, ties="efron")
    refit = fit.refit(data=other)
    assert_allclose(refit.pvalues, theirs.fit().pvalues)
    assert "selected on other rows" in str(refit.summary())
    with pytest.raises(ValueError, match="needs whole cases"):
        gs.sgl(X, Y, lam=0.1, weights=1 + np.arange(150) / 1e3, **COX).refit()


def test_a_free_column_with_no_events_on_one_side_is_reported():
    data = DATA.assign(safe=~DATA.died & (DATA.c > 0))
    with pytest.warns(UserWarning, match="separate the events from the rows that outlive them"):
        gs.sgl("Surv(time, died) ~ a + free(safe)", data, lam=0.05, **COX)
    assert gs.sgl("Surv(time, died) ~ a + free(b) + free(site)", data, lam=0.05, **COX).converged


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (FORMULA, {"family": "gaussian"}, "needs family='cox'"),
        ("time ~ a", {}, r"must be Surv\(time, event\)"),
        ("Surv(time) ~ a", {}, "needs an event too"),
        ("Surv(time, died + 1) ~ a", {}, r"got 1, 2\. .* status == 2"),
        ("Surv(time, time < 0) ~ a", {}, "no events"),
        ("Surv(time - 2, died) ~ a", {}, "negative time, -1, in row 10"),
        ("Surv(time, entry, died) ~ a", {}, "must stop after it starts; row 100"),
        (f"{FORMULA}:strata(site)", {}, "cannot be in an interaction"),
        (FORMULA, {"constraints": "a >= 0"}, "constraints= cannot be used"),
        (FORMULA, {"ties": "exact"}, "ties must be"),
        (FORMULA, {"freq_weights": np.full(150, 0.5)}, "must be whole numbers"),
        (FORMULA, {"exposure": "time"}, "needs family='poisson'"),
        ("time ~ a", {"family": "poisson", "ties": "breslow"}, "ties= needs family='cox'"),
    ],
)
def test_what_cannot_work_is_refused(formula, options, message):
    with pytest.raises(ValueError, match=message):
        gs.sgl(formula, DATA, **COX | options)


def test_other_functions_refuse_it_by_name():
    with pytest.raises(ValueError, match="or a Cox model"):
        gs.sson_glm(FORMULA, DATA, **COX)
    with pytest.raises(ValueError, match="use 'deviance' or 'concordance'"):
        gs.cv_sgl(FORMULA, DATA, loss="mse", **COX)
    with pytest.raises(ValueError, match="need family='cox'"):
        gs.sgl("time ~ a", DATA, lam=1).survival_function(DATA)
