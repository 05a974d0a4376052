"""Refits by term, and the model that has none."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import gstruct as gs


def assert_same_table(ours, theirs):
    pd.testing.assert_frame_equal(ours, theirs, check_like=True, check_index_type=False, rtol=1e-5)


@pytest.mark.parametrize(
    "terms", ["C(race) + bs(age, df=3) + lwt", "C(race) * lwt", "C(race):C(smoke) + age - 1"]
)
def test_a_refit_tests_by_term(births, terms):
    fit = gs.sgl(f"bwt ~ {terms} + ftv", births, lam=0, l1_weights={"ftv": np.inf})
    ours, theirs = pickle.loads(pickle.dumps(fit.refit())), smf.ols(f"bwt ~ {terms}", births).fit()
    for typ in (1, 2, 3):
        assert_same_table(*(sm.stats.anova_lm(each, typ=typ) for each in (ours, theirs)))
    assert_same_table(*(each.wald_test_terms(scalar=True).table for each in (ours, theirs)))
    assert "whole_terms" not in str(ours.summary())


@pytest.mark.parametrize(
    ("function", "options"), [(gs.sgl, {"alpha": 0.9}), (gs.sson_glm, {"structures": []})]
)
def test_partly_selected_terms_are_noted_and_can_be_refitted_whole(births, function, options):
    formula = "low ~ C(race):C(smoke) + bs(lwt, df=4) + ht"
    fit = function(formula, births, family="binomial", lam=0.03, **options)
    spline = fit.params.filter(like="bs(")
    assert 0 < np.count_nonzero(spline) < 4
    partial = fit.refit()
    assert "whole_terms=True" in str(partial.summary())
    tests = partial.wald_test_terms(scalar=True).table
    assert tests.loc["bs(lwt, df=4)", "df_constraint"] == np.count_nonzero(spline)
    ours = fit.refit(whole_terms=True)
    theirs = smf.glm(formula, births, family=sm.families.Binomial()).fit()
    assert_same_table(*(each.wald_test_terms(scalar=True).table for each in (ours, theirs)))
    assert_allclose(ours.predict(births), theirs.fittedvalues, rtol=1e-6)
    assert "whole_terms" not in str(ours.summary())


def test_each_column_of_an_array_is_a_term(xy):
    X, y = xy
    table = sm.stats.anova_lm(gs.sgl(X, y, lam=0.5).refit(whole_terms=True), typ=2)
    data = pd.DataFrame(X).add_prefix("x").assign(y=y)
    assert_same_table(table, sm.stats.anova_lm(smf.ols("y ~ x0 + x1 + x4", data).fit(), typ=2))


@pytest.mark.parametrize(
    ("function", "response", "family"),
    [
        (gs.sgl, "bwt", sm.families.Gaussian()),
        (gs.sqrt_sgl, "bwt", sm.families.Gaussian()),
        (gs.sgl, "low", sm.families.Binomial()),
        (gs.sson_glm, "ftv", sm.families.Poisson()),
    ],
)
def test_the_null_model(births, function, response, family, tmp_path):
    theirs = smf.glm(f"{response} ~ 1", births, family=family).fit()
    path = function(f"{response} ~ 1", births, family=family)
    path.save(tmp_path / "path.pkl")
    for fit in (gs.load(tmp_path / "path.pkl").select("bic"), path.at(0.1)):
        assert_allclose(fit.params, theirs.params)
        assert (fit.aic, fit.bic) == pytest.approx((theirs.aic, theirs.bic_llf))
        assert_allclose(fit.predict(births.head()), births[response].mean())
        assert_allclose(fit.refit().bse, theirs.bse)
        assert "Intercept" in str(fit.summary())


@pytest.mark.parametrize("form", [pd.DataFrame, lambda data: dd.from_pandas(data, npartitions=2)])
def test_the_null_model_is_cross_validated(births, form):
    cv = gs.cv_sgl("bwt ~ 1", form(births), folds="smoke")
    others = births.groupby("smoke").bwt.mean()[1 - births.smoke].to_numpy()
    assert_allclose(cv.table["mean"], np.mean((births.bwt - others) ** 2))


def test_an_offset_alone_is_a_null_model_and_an_empty_dot_is_not(births):
    fit = gs.sgl("ftv ~ offset(log(age))", births, family="poisson", lam=0)
    assert np.exp(fit.intercept) == pytest.approx(births.ftv.sum() / births.age.sum())
    for formula in ("bwt ~ .", "bwt ~ 0"):
        with pytest.raises(ValueError, match="no predictors"):
            gs.sgl(formula, births[["bwt"]])
    with pytest.raises(ValueError, match="only an intercept"):
        gs.sgl("bwt ~ 1", births, constraints="sum(.) = 0")
    assert gs.sson_glm("bwt ~ 1", births, dense=True, lam=1).blocks().empty
