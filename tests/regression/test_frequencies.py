import copy

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import gstruct as gs


def simulate(seed, n=40):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.standard_normal((n, 3)), columns=list("abc"))
    years, trials = rng.uniform(50, 700, n), rng.integers(20, 60, n)
    return data.assign(
        g=np.resize(list("uvw"), n),
        f=rng.integers(0, 6, n),
        w=rng.uniform(0.5, 1.5, n),
        gaussian=data.a + rng.standard_normal(n),
        binomial=(data.a + rng.logistic(size=n) > 0) * 1,
        poisson=rng.poisson(np.exp(data.a / 2)),
        years=years,
        claims=rng.poisson(years * np.exp(0.3 * data.a - 2)),
        trials=trials,
        share=rng.binomial(trials, 1 / (1 + np.exp(-data.a / 4))) / trials,
    )


def repeat(data):
    return data.loc[data.index.repeat(data.f)].reset_index(drop=True)


DATA, OTHER = simulate(0), simulate(1)
FAMILIES = ["gaussian", "binomial", "poisson"]
MODELS = [(gs.sgl, family, {}) for family in FAMILIES] + [
    (gs.sgl, "gaussian", {"weights": "w"}),
    (gs.sgl, "poisson", {"weights": "w", "adaptive": True}),
    (gs.sqrt_sgl, "gaussian", {}),
    (gs.sson_glm, "binomial", {"dense": True}),
]


def both(function, family, **options):
    formula, options = f"{family} ~ a + b + c + g", {"family": family, "tol": 1e-10, **options}
    return (
        function(formula, DATA, freq_weights="f", **options),
        function(formula, repeat(DATA), **options),
    )


@pytest.mark.parametrize(("function", "family", "options"), MODELS)
def test_frequencies_are_repeated_rows(function, family, options):
    ours, theirs = both(function, family, n_lam=6, lam_min_ratio=0.01, **options)
    assert ours.nobs == theirs.nobs == DATA.f.sum()
    assert_allclose(ours.params, theirs.params, atol=1e-4)
    columns = ["lam", "deviance", "explained", "llf", "aic", "aicc", "bic", "ebic", "gcv"]
    assert_allclose(ours.table[columns][1:], theirs.table[columns][1:], rtol=1e-4)
    ours, theirs = (path.at(theirs.lams[2]) for path in (ours, theirs))
    for first, second in [(None, None), (OTHER, repeat(OTHER))]:
        assert_allclose(ours.refit(first).bse, theirs.refit(second).bse, rtol=1e-4)
        assert_allclose(ours.refit(first).pvalues, theirs.refit(second).pvalues, atol=1e-4)


@pytest.mark.filterwarnings("ignore:The best lam")
@pytest.mark.parametrize(("function", "family", "options"), MODELS)
def test_folds_and_resamples_draw_cases(function, family, options):
    validate = getattr(gs, f"cv_{function.__name__}")
    ours, theirs = both(validate, family, lam=[0.1, 0.02], folds=3, seed=0, **options)
    assert_allclose(ours.fold_losses, theirs.fold_losses, rtol=1e-4)
    assert ours.out_of_fold().notna().equals(DATA.f > 0)
    if "adaptive" not in options:
        draws = [gs.bootstrap(cv, n_resamples=3, seed=0).draws() for cv in (ours, theirs)]
        assert_allclose(*draws, atol=1e-4)


def test_stability_selection_halves_the_cases():
    fits = both(gs.sgl, "gaussian", lam=0.15)
    tables = [gs.stability_selection(fit, n_resamples=6, seed=0).table for fit in fits]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.filterwarnings("ignore:The best lam")
def test_proportions_and_labelled_folds_keep_their_rows_whole():
    for formula, options, column in [
        ("share ~ a + b", {"family": "binomial", "folds": 3}, "trials"),
        ("gaussian ~ a + b", {"folds": "g"}, "trials"),
        ("gaussian ~ a + b", {"folds": 3}, "years"),
    ]:
        ours, theirs = (
            gs.cv_sgl(formula, DATA, lam=[0.1, 0.01], seed=0, **options, **{argument: column})
            for argument in ("freq_weights", "weights")
        )
        assert_allclose(ours.fold_losses, theirs.fold_losses, rtol=1e-6)


def test_the_noise_quantile_is_that_of_repeated_rows():
    ours, theirs = both(gs.sqrt_sgl, "gaussian", lam="auto", quantile=0.5)
    assert ours.lam == pytest.approx(theirs.lam, rel=0.05)
    with pytest.raises(ValueError, match="whole numbers"):
        gs.sqrt_sgl("gaussian ~ a", DATA, lam="auto", freq_weights="w")


@pytest.mark.parametrize(
    ("formula", "family", "argument", "column"),
    [
        ("poisson ~ a + g", "Poisson", "freq_weights", "trials"),
        ("share ~ a + g", "Binomial", "freq_weights", "trials"),
        ("I(claims / years) ~ a + g", "Poisson", "freq_weights", "years"),
        ("claims ~ a + g", "Poisson", "exposure", "years"),
    ],
)
def test_without_a_penalty_it_is_statsmodels(formula, family, argument, column):
    family = getattr(sm.families, family)()
    fit = gs.sgl(formula, DATA, family=family, lam=0, **{argument: column})
    for held_out, rows in [(OTHER, OTHER), (None, DATA)]:
        theirs = smf.glm(formula, rows, family=family, **{argument: rows[column]}).fit()
        assert_allclose(fit.refit(held_out).bse[theirs.bse.index], theirs.bse, rtol=1e-5)
    assert_allclose(fit.params[theirs.params.index], theirs.params, atol=1e-5)
    expected = theirs.llf, theirs.aic, theirs.deviance, theirs.df_resid
    assert (fit.llf, fit.aic, fit.deviance, fit.df_resid) == pytest.approx(expected)
    assert str(fit.summary()).count(argument) == 1


@pytest.mark.filterwarnings("ignore:The best lam")
@pytest.mark.parametrize("function", [gs.cv_sgl, gs.cv_sson_glm])
def test_an_exposure_is_the_offset_of_its_logarithm(function, tmp_path):
    options = {"family": "poisson", "lam": [1, 0.1], "folds": 2, "seed": 0}
    data = DATA[["claims", "a", "b", "years"]]
    ours = function("claims ~ .", data, exposure="years", **options)
    theirs = function("claims ~ a + b + offset(log(years))", data, **options)
    assert_allclose(ours.fold_losses, theirs.fold_losses)
    ours.save(tmp_path / "cv.pkl", remove_data=True)
    loaded = gs.load(tmp_path / "cv.pkl")
    for first, second in [
        (loaded, theirs),
        (loaded.path, theirs.path),
        (ours.best().refit(), theirs.best().refit()),
    ]:
        assert_allclose(first.predict(OTHER), second.predict(OTHER))
        rates = first.predict(OTHER.drop(columns="years"), exposure=1)
        assert_allclose(rates, second.predict(OTHER.assign(years=1)))


@pytest.mark.filterwarnings("ignore:The best lam")
def test_dask_input_and_saving_keep_the_frequencies(tmp_path):
    options = {"lam": [0.1, 0.01], "weights": "w", "folds": "g", "adaptive": True}
    parts = dd.from_pandas(DATA, npartitions=2)
    ours = gs.cv_sgl("gaussian ~ a + b", parts, freq_weights="f", **options)
    theirs = gs.cv_sgl("gaussian ~ a + b", repeat(DATA), **options)
    assert_allclose(ours.fold_losses, theirs.fold_losses, rtol=1e-5)
    assert (ours.best().nobs, ours.best().bic) == pytest.approx((DATA.f.sum(), theirs.best().bic))
    fit, repeated = both(gs.sgl, "poisson", lam=0.05)
    fit.save(tmp_path / "fit.pkl")
    loaded = gs.load(tmp_path / "fit.pkl")
    emptied = copy.copy(loaded)
    emptied.remove_data()
    assert (loaded.bic, emptied.bic) == pytest.approx((repeated.bic, repeated.bic))
    assert emptied.refit(OTHER).df_resid == repeated.refit(repeat(OTHER)).df_resid


def test_bad_frequencies_and_exposures_are_explained():
    X, y = DATA[["a", "b"]].to_numpy(), DATA.claims.to_numpy()
    for options, message in [
        ({"exposure": DATA.years}, "needs family='poisson'"),
        ({"exposure": DATA.f, "family": "poisson"}, "must be positive; got 0 in row"),
        ({"freq_weights": -DATA.w}, "freq_weights must not be negative"),
        ({"freq_weights": 0 * DATA.w}, "freq_weights are all zero"),
        ({"freq_weights": DATA.f, "weights": 1.0 * (DATA.f == 0)}, "No row with a positive"),
    ]:
        with pytest.raises(ValueError, match=message):
            gs.sgl(X, y, lam=0.1, **options)
    fit = gs.sgl(X, y, lam=0.1, family="poisson", exposure=DATA.years, freq_weights=DATA.f)
    with pytest.raises(ValueError, match="need exposure="):
        fit.predict(X)
    with pytest.raises(ValueError, match="need freq_weights="):
        fit.refit(X, y, exposure=DATA.years)
    with pytest.raises(ValueError, match="needs family='poisson'"):
        gs.sgl(X, y, lam=0.1).predict(X, exposure=2)
    gappy = DATA.assign(years=DATA.years.mask(DATA.index == 3))
    assert gs.sgl("claims ~ a", gappy, family="poisson", exposure="years", lam=1).nobs == 39


@pytest.mark.filterwarnings("ignore:The best lam")
@pytest.mark.parametrize(("unit", "way"), [(1, "little"), (5000, "much")])
def test_rescaled_weights_are_warned_of_wherever_their_total_counts(unit, way):
    data = DATA.assign(years=DATA.years / unit)
    formula, options = "I(claims / years) ~ a + b", {"family": "poisson", "weights": "years"}
    path = gs.sgl(formula, data, n_lam=3, **options)
    fit = path.at(path.lams[1])
    for call in (
        path.select,
        fit.refit,
        lambda: gs.sgl(formula, data, lam=1, adaptive=True, **options),
    ):
        with pytest.warns(gs.DataWarning, match="40 rows.*freq_weights=.*exposure=") as caught:
            summary = call().summary()
        assert str(caught.pop(gs.DataWarning).message) in " ".join(summary.extra_txt.split())
    for call in (lambda: path.table, lambda: fit.aic, lambda: fit.bic):
        with pytest.warns(gs.DataWarning, match=f"too {way}"):
            call()


@pytest.mark.parametrize(
    ("family", "weights"),
    [("gaussian", DATA.years), ("poisson", DATA.w), ("poisson", DATA.w / DATA.w.sum())],
)
def test_weights_whose_scale_is_harmless_raise_no_warning(family, weights):
    path = gs.sgl(f"{family} ~ a + b", DATA, family=family, weights=weights, lam=[9, 0])
    assert "freq_weights" not in str(path.summary()) + str(path.select().refit().summary())
