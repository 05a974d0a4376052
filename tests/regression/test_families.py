import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import gstruct as gs

TERMS = "C(race) + lwt + smoke + ht"


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("response", "family"),
    [
        ("low", sm.families.Binomial()),
        ("I(ftv / 6)", sm.families.Binomial()),
        ("ftv", sm.families.Poisson()),
    ],
)
def test_lam_zero_is_statsmodels_glm(births, response, family, weighted):
    formula, offset = f"{response} ~ {TERMS}", np.log(births["age"] / 20)
    weights = (1.0 + births["ui"]) / (1.0 + births["ui"]).mean() if weighted else None
    fit = gs.sgl(formula, births, family=family, lam=0, weights=weights, offset=offset, tol=1e-12)
    plain = smf.glm(formula, births, family=family, var_weights=weights, offset=offset).fit()
    for name in ["params", "fittedvalues", "llf", "aic", "df_model", "deviance", "null_deviance"]:
        assert_allclose(getattr(fit, name), getattr(plain, name), rtol=1e-5, err_msg=name)
    assert fit.bic == pytest.approx(plain.bic_llf)
    assert_allclose(fit.resid, plain.resid_response, atol=1e-5)


def test_logistic_features_offset_by_100(xy):
    X, y = xy[0] + 100, xy[1] + 3 * np.sin(np.arange(60)) > 1
    plain = sm.Logit(y, sm.add_constant(X)).fit(disp=False)
    assert_allclose(gs.sgl(X, y, family="binomial", lam=0).params, plain.params, rtol=1e-4)


def test_a_penalised_logistic_fit_matches_cvxpy(xy, reference):
    X, y, groups = xy[0], (xy[1] > 1).astype(float), [0, 0, 1, 1, 2, 2]
    fit = gs.sgl(X, y, family="binomial", groups=groups, lam=0.05)
    minimum, _ = reference(X, y, 0.05, groups, loss="binomial")
    assert fit.objective == pytest.approx(minimum, rel=1e-6)


@pytest.mark.parametrize("classes", [("no", "yes"), (1, 2), (False, True), (-1.0, 1.0)])
def test_any_two_values_work_and_the_event_is_named(births, classes):
    coded = births.assign(low=np.array(classes)[births["low"]])
    fit, plain = (gs.sgl(f"low ~ {TERMS}", d, family="binomial", lam=0.01) for d in (coded, births))
    assert_allclose(fit.params, plain.params)
    assert f"low is {classes[1]!r}, not {classes[0]!r}" in str(fit.summary())
    chance, link = fit.predict(births), fit.predict(births, kind="link")
    assert_allclose(np.log(chance / (1 - chance)), link)
    assert fit.predict(births, kind="class").tolist() == [classes[p > 0.5] for p in chance]


def test_the_event_follows_a_categoricals_order_or_the_keyword(births):
    X, text = births[["lwt", "ht"]], births["low"].map({0: "normal", 1: "low"})
    plain = gs.sgl(X, births["low"], family="binomial", lam=0.01)
    ordered = text.astype(pd.CategoricalDtype(["unused", "normal", "low"]))
    for y, event in ((ordered, None), (text, "low")):
        fit = gs.sgl(X, y, family="binomial", event=event, lam=0.01)
        assert fit.classes == ["normal", "low"]
        assert_allclose(fit.params, plain.params)
    assert fit.predict(X.head(2).assign(lwt=[np.nan, 200]), "class").isna().tolist() == [
        True,
        False,
    ]


@pytest.mark.parametrize("lam", [0, 1e-4, [0.1, 0]])
def test_separable_classes_warn_once(xy, lam):
    with pytest.warns(UserWarning, match="Perfect separation") as caught:
        result = gs.sgl(xy[0], xy[0][:, 0] > 0, family="binomial", lam=lam)
    assert len(caught) == 1
    assert np.isfinite(result.params.to_numpy()).all()
    assert "Perfect separation" in str(result.summary())


def test_a_free_level_with_only_zero_counts_warns(births):
    births["visits"] = births["ftv"] * (births["race"] != 2)
    with pytest.warns(UserWarning, match="zero counts"):
        gs.sgl("visits ~ free(C(race)) + age", births, family="poisson", lam=0.1)


@pytest.mark.filterwarnings("error")
def test_wide_separable_data_is_no_news(wide):
    fit = gs.sgl(wide[0], wide[1] > 0, family="binomial", lam=0.005)
    assert (fit.predict(kind="class") == (wide[1] > 0)).all()


@pytest.mark.parametrize(
    ("response", "options", "message"),
    [
        ("race", {"family": "binomial"}, "has 3 values"),
        ("I(0 * low)", {"family": "binomial"}, "only one class"),
        ("low", {"family": "binomial", "weights": "low"}, "only one class"),
        ("low", {"family": "binomial", "event": "yes"}, "not one of the classes, 0, 1"),
        ("I(ftv - 1)", {"family": "poisson"}, "not be negative.*-1 in row 0"),
        ("I(0 * ftv)", {"family": "poisson"}, "zero in every row"),
        ("np.where(low, 'yes', 'no')", {}, "use family='binomial'"),
        ("low", {"family": sm.families.Binomial(sm.families.links.Probit())}, "got probit"),
        ("bwt", {"family": sm.families.Tweedie()}, "got 'tweedie'"),
    ],
)
def test_unsuitable_responses_and_families_are_refused(births, response, options, message):
    with pytest.raises(ValueError, match=message):
        gs.sgl(f"{response} ~ age", births, **options)


def test_only_a_binomial_fit_predicts_classes(xy):
    with pytest.raises(ValueError, match="needs family='binomial'"):
        gs.sgl(*xy, lam=0.1).predict(kind="class")


def test_a_row_with_a_gap_has_no_chance_and_raises_no_numerical_warning():
    fit = gs.sgl([0.0, 0.5, 1.5, 2.0], [0, 0, 1, 1], family="binomial", lam=0.1)
    np.testing.assert_allclose(fit.predict([[np.nan], [1.0]]), [np.nan, 0.5])
