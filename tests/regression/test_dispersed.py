"""The negative binomial, gamma and Huber families, as a user meets them."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import gstruct as gs

RESPONSES = {"negativebinomial": "count", "gamma": "cost", "huber": "noisy"}
PARAMETERS = {"negativebinomial": "dispersion", "gamma": "dispersion", "huber": "threshold"}
LOG_GAMMA = sm.families.Gamma(sm.families.links.Log())


def respond(rng, signal):
    n, means = len(signal), np.exp(1.5 + signal / 2)
    return {
        "count": rng.poisson(means * rng.gamma(2, 0.5, n)),
        "cost": means * rng.gamma(4, 0.25, n),
        "noisy": signal + rng.standard_normal(n) + 1e3 * (np.arange(n) % 25 == 0),
    }


def simulate(n=300):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((n, 4)), columns=list("abcd"))
    data["years"], data["times"] = rng.uniform(0.5, 2, n), rng.integers(1, 4, n)
    return data.assign(**respond(rng, data.a - data.b))


DATA = simulate()


def model(family):
    return f"{RESPONSES[family]} ~ a + b + c + d"


@pytest.mark.parametrize("n", [300, 20])
def test_without_a_penalty_the_negative_binomial_is_the_joint_maximum(n):
    data, formula = DATA[:n], model("negativebinomial")
    fit = gs.sgl(formula, data, family="negativebinomial", exposure="years", lam=0)
    theirs = smf.negativebinomial(formula, data, exposure=data.years)
    theirs = theirs.fit(theirs.fit(disp=False).params, method="newton", disp=False)
    assert_allclose([*fit.params, fit.dispersion], theirs.params, atol=1e-6)
    assert fit.llf == pytest.approx(theirs.llf)
    assert fit.refit().family.alpha == pytest.approx(fit.dispersion, rel=1e-5)


@pytest.mark.parametrize(
    ("family", "given"),
    [
        ("negativebinomial", {"family": "negativebinomial", "dispersion": 0.3}),
        ("negativebinomial", {"family": sm.families.NegativeBinomial(alpha=0.3)}),
        ("gamma", {"family": LOG_GAMMA, "dispersion": 0.3}),
    ],
)
def test_a_given_dispersion_is_that_of_statsmodels(family, given):
    fit = gs.sgl(model(family), DATA, offset="years", lam=0, **given)
    theirs = LOG_GAMMA if family == "gamma" else sm.families.NegativeBinomial(alpha=0.3)
    glm = smf.glm(model(family), DATA, family=theirs, offset=DATA.years)
    glm = glm.fit(scale=0.3 if family == "gamma" else None, tol=1e-13)
    assert_allclose(fit.params, glm.params, atol=1e-6)
    assert_allclose(fit.refit().bse, glm.bse, rtol=1e-4)
    assert fit.dispersion == 0.3
    for name in ("deviance", "null_deviance", "llf", "aic"):
        assert getattr(fit, name) == pytest.approx(getattr(glm, name))


@pytest.mark.parametrize("shape", [0.05, 3, 900, 1e6])
def test_the_gamma_dispersion_maximises_the_likelihood(shape):
    y = np.random.default_rng(1).gamma(shape, 7 / shape, 200)
    fit, (best, _, scale) = (
        gs.sgl("y ~ 1", {"y": y}, family="gamma", lam=0),
        stats.gamma.fit(y, floc=0),
    )
    assert fit.dispersion == pytest.approx(1 / best, rel=1e-6)
    assert fit.llf == pytest.approx(stats.gamma.logpdf(y, best, scale=scale).sum())


def test_without_a_penalty_huber_is_the_robust_fit_of_statsmodels():
    fit = gs.sgl(model("huber"), DATA, family="huber", lam=0)
    theirs = smf.rlm(model("huber"), DATA).fit(conv="coefs", tol=1e-12, maxiter=500)
    assert_allclose(fit.params, theirs.params, atol=1e-6)
    assert fit.threshold == pytest.approx(1.345 * theirs.scale, rel=1e-6)
    assert_allclose(fit.refit().bse, theirs.bse, rtol=1e-4)
    given = gs.sgl(model("huber"), DATA, family="huber", threshold=0.7, lam=0)
    assert_allclose(given.refit().params, given.params, atol=1e-4)


def test_a_huge_threshold_gives_least_squares():
    plain = gs.sgl(model("huber"), DATA, lam=2)
    robust = gs.sgl(model("huber"), DATA, family="huber", threshold=1e9, lam=2)
    assert_allclose(robust.params, plain.params, atol=1e-6)


@pytest.mark.parametrize(("family", "truth"), [("negativebinomial", 0.5), ("huber", 1.345)])
def test_wide_data_gets_an_estimate_that_the_signal_does_not_swell(family, truth):
    rng = np.random.default_rng(2)
    X = rng.standard_normal((300, 600))
    y = respond(rng, X[:, :3] @ [1.5, -1.5, 1])[RESPONSES[family]]
    fit = gs.sgl(sp.csc_array(X), y, family=family, n_lam=20, lam_min_ratio=0.1).select("ebic")
    assert getattr(fit, PARAMETERS[family]) == pytest.approx(truth, rel=0.35)
    assert fit.coef[:3].all()


@pytest.mark.parametrize("family", RESPONSES)
def test_frequencies_are_repeated_rows(family):
    repeated = DATA.loc[DATA.index.repeat(DATA.times)]
    fit = gs.sgl(model(family), DATA, family=family, freq_weights="times", lam=0.03)
    same = gs.sgl(model(family), repeated, family=family, lam=0.03)
    assert_allclose(fit.params, same.params, atol=1e-6)
    for name in ("bic", PARAMETERS[family]):
        assert getattr(fit, name) == pytest.approx(getattr(same, name))


@pytest.mark.parametrize("family", RESPONSES)
def test_selection_resampling_and_saving(family, tmp_path):
    cv = gs.cv_sgl(model(family), DATA, family=family, n_lam=30, seed=0)
    assert_allclose(cv.path.select("bic").coef / np.abs(cv.best().coef[0]), [1, -1, 0, 0], atol=0.2)
    assert gs.bootstrap(cv, n_resamples=4, seed=0).table.loc["a", "frequency"] == 1
    cv.save(tmp_path / "cv", remove_data=True)
    fit, name = gs.load(tmp_path / "cv").best(), PARAMETERS[family]
    assert getattr(fit, name) == getattr(cv.best(), name)
    assert f"{name.title()}:" in str(fit.summary())
    assert_allclose(fit.predict(DATA), cv.best().fittedvalues)
    assert gs.sson_glm(model(family), DATA, family=family, dense=True, lam=0.05).converged


@pytest.mark.parametrize("family", RESPONSES)
def test_the_held_out_loss_is_the_deviance(family):
    rows, given = np.arange(300), {"family": family, PARAMETERS[family]: 0.8}
    cv = gs.cv_sgl(model(family), DATA, lam=[0.05], folds=[(rows[:200], rows[200:])] * 2, **given)
    eta = gs.sgl(model(family), DATA[:200], lam=0.05, **given).predict(DATA[200:], "link")
    held = gs.sgl(f"{RESPONSES[family]} ~ 0 + a", DATA[200:], offset=eta, lam=1e9, **given)
    assert cv.table["mean"].item() == pytest.approx(held.deviance / 100)


def test_counts_without_extra_spread_give_the_poisson_fit():
    data = DATA.assign(count=np.round(np.exp(1 + DATA.a / 2)))
    fit = gs.sgl(model("negativebinomial"), data, family="negativebinomial", lam=0.01)
    plain = gs.sgl(model("negativebinomial"), data, family="poisson", lam=0.01)
    assert fit.dispersion < 1e-4
    assert_allclose(fit.params, plain.params, atol=1e-4)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (
            "count ~ a",
            {"family": "gamma"},
            "'count' must be above zero for the gamma.*got 0 in row",
        ),
        ("a ~ b", {"family": "negativebinomial"}, "must not be negative"),
        ("I(1.0 * (a > 1)) ~ b", {"family": "huber"}, "Half or more.*Give threshold="),
        ("cost ~ a", {"dispersion": 1}, "dispersion= needs family='negativebinomial' or 'gamma'"),
        ("cost ~ a", {"family": "gamma", "threshold": 1}, "threshold= needs family='huber'"),
        ("cost ~ a", {"family": "huber", "threshold": 0}, "threshold must be finite and above 0"),
        ("cost ~ a", {"family": sm.families.Gamma()}, "only with its log link"),
    ],
)
def test_what_cannot_work_is_refused(formula, options, message):
    with pytest.raises(ValueError, match=message):
        gs.sgl(formula, DATA, **options)


def test_other_families_have_no_such_attribute():
    with pytest.raises(AttributeError, match="gaussian family has no dispersion"):
        _ = gs.sgl("cost ~ a", DATA, lam=0).dispersion
    with pytest.raises(ValueError, match="robust model takes no weights"):
        gs.sgl("noisy ~ a", DATA, family="huber", weights="years", lam=0).refit()
