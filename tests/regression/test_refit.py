import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
import statsmodels.formula.api as smf

import gstruct as gs


def simulate(seed, n=120):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.standard_normal((n, 4)), columns=["a", "b", "noise", "t"])
    data["f"], data["w"] = rng.choice(list("uvw"), n), rng.uniform(1, 3, n)
    eta = data.a - data.b + 1.5 * (data.f == "v") - 1.5 * (data.f == "w")
    return data.assign(
        y=eta + rng.standard_normal(n),
        event=np.where(eta + rng.logistic(size=n) > 0, "ill", "well"),
        count=rng.poisson(np.exp(eta / 2 + data.t)),
    )


TRAIN, TEST = simulate(0), simulate(1)


def assert_same(ours, theirs):
    assert type(ours) is type(theirs)
    for name in ("params", "bse", "pvalues"):
        expected = getattr(theirs, name)
        pd.testing.assert_series_equal(getattr(ours, name), expected, check_like=True, rtol=1e-6)


@pytest.mark.parametrize("held_out", [None, TEST.assign(a=TEST.a.mask(TEST.index == 3))])
def test_it_is_statsmodels_on_the_selected_columns(held_out):
    rows = TRAIN if held_out is None else held_out
    fit = gs.sgl("y ~ a + b + noise + f", TRAIN, lam=0.2)
    robust = {"cov_type": "HC3"}
    assert_same(fit.refit(held_out, **robust), smf.ols("y ~ a + b + f", rows).fit(**robust))
    fit = gs.sgl("y ~ a + b + noise + f", TRAIN, lam=0.2, weights="w")
    assert_same(fit.refit(held_out), smf.wls("y ~ a + b + f", rows, weights=rows.w).fit())
    fit = gs.sgl("count ~ a + b + offset(t)", TRAIN, lam=0.01, family="poisson")
    theirs = smf.glm("count ~ a + b", rows, family=sm.families.Poisson(), offset=rows.t).fit()
    assert_same(fit.refit(held_out), theirs)
    np.testing.assert_allclose(
        fit.refit(held_out).predict(TEST), theirs.predict(TEST, offset=TEST.t)
    )
    fit = gs.sgl("event ~ a + b", TRAIN, lam=0.01, family="binomial", event="ill")
    rows = rows.assign(event=(rows.event == "ill") * 1.0)
    theirs = smf.glm("event ~ a + b", rows, family=sm.families.Binomial()).fit()
    assert_same(fit.refit(held_out), theirs)


def test_every_summary_says_whether_selection_is_ignored():
    fit = gs.sgl("y ~ a + b", TRAIN, lam=0.1)
    same = pickle.loads(pickle.dumps(fit.refit()))
    summary = same.summary()
    for text in (str(summary), summary.as_html(), summary.as_latex(), str(same.summary2())):
        assert "overstate" in text
    assert "Standard Errors assume" in str(summary)
    assert "selected on other rows" in str(fit.refit(data=TEST).summary())
    with pytest.warns(UserWarning, match="these same rows"):
        assert "overstate" in str(fit.refit(data=TRAIN[20:]).summary())


def test_held_out_p_values_of_selected_noise_are_uniform():
    rng, same, other = np.random.default_rng(0), [], []
    for _ in range(30):
        X, y = rng.standard_normal((100, 40)), rng.standard_normal(100)
        fit = gs.sgl(X[:50], y[:50], lam=0.2)
        same += fit.refit().pvalues[1:].tolist()
        other += fit.refit(X[50:], y[50:]).pvalues[1:].tolist()
    assert np.mean(np.array(other) < 0.1) < 0.16 < 0.3 < np.mean(np.array(same) < 0.1)


def test_a_frame_is_predicted_by_name():
    refitted = gs.sgl("y ~ a + b", TRAIN, lam=0.1).refit()
    expected = smf.ols("y ~ a + b", TRAIN).fit().get_prediction(TEST).conf_int()
    np.testing.assert_allclose(refitted.get_prediction(TEST[["y", "b", "a"]]).conf_int(), expected)


def test_equalities_are_imposed_and_broken_bounds_are_reported():
    fit = gs.sgl("y ~ a + b", TRAIN, lam=0.1, constraints=["a + b = 0", "2*a + 2*b = 0"])
    theirs = smf.ols("y ~ I(a - b)", TRAIN).fit()
    for name in ("params", "bse", "pvalues"):
        np.testing.assert_allclose(getattr(fit.refit(), name)[:2], getattr(theirs, name))
    with pytest.warns(UserWarning, match="breaks an inequality"):
        gs.sgl("y ~ a + b", TRAIN, lam=0.1, constraints="a <= 0.5").refit()


def test_sparse_input_zero_weights_and_an_empty_model():
    X, weights = TRAIN[["a", "b"]].to_numpy(), np.resize([1.0, 0.0], len(TRAIN))
    fit = gs.sgl(sp.csr_array(X), TRAIN.y, lam=0.1, weights=weights)
    theirs = smf.ols("y ~ a + b", TRAIN[::2]).fit()
    np.testing.assert_allclose(fit.refit().bse, theirs.bse)
    assert gs.sgl(X, TRAIN.y, lam=99).refit().params.tolist() == pytest.approx([TRAIN.y.mean()])
    with pytest.raises(ValueError, match="need weights="):
        fit.refit(X, TEST.y)
    with pytest.raises(TypeError, match="need y="):
        fit.refit(X)


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_what_cannot_be_refitted_is_explained():
    fit = gs.sgl("y ~ a + b + f", TRAIN, lam=0.01)
    with pytest.raises(ValueError, match="5 coefficients takes more than the 4 rows"):
        fit.refit(TEST[:4])
    with pytest.warns(UserWarning, match=r"collinear.*f\[T.w\]"):
        fit.refit(TEST.query("f != 'w'"))
    with pytest.raises(ValueError, match="nothing to refit"):
        gs.sgl("y ~ a - 1", TRAIN, lam=99).refit()
    fit.remove_data()
    assert fit.refit(TEST).nobs == len(TEST)
    with pytest.raises(ValueError, match="remove_data"):
        fit.refit()


def test_a_refit_finds_the_columns_of_a_polars_frame_by_name():
    pl = pytest.importorskip("polars")
    refitted = gs.sgl("y ~ a + b - 1", TRAIN, lam=0.01).refit()
    swapped = pl.DataFrame({"b": TEST.b.to_numpy(), "a": TEST.a.to_numpy()})
    np.testing.assert_allclose(refitted.predict(swapped), TEST[["a", "b"]] @ refitted.params)


def test_weights_that_count_trials_are_not_scaled_away_in_silence():
    trials = np.resize([20, 60], len(TRAIN))
    events = np.random.default_rng(0).binomial(trials, 1 / (1 + np.exp(-TRAIN.a / 4)))
    data = TRAIN.assign(share=events / trials, trials=trials)
    options = {"family": "binomial", "weights": "trials", "lam": [0.01, 0]}
    path = gs.sgl("share ~ a", data, **options)
    with pytest.warns(UserWarning, match="BIC counts 120 rows, not the 4,800"):
        assert "4,800" in str(path.select("bic").summary())
    with pytest.warns(UserWarning, match="adaptive=True counts 120 rows"):
        gs.sgl("share ~ a", data, adaptive=True, **options)
    fit = path.at(0.01)
    with pytest.warns(UserWarning, match="scale=120/4800"):
        fit.refit()
    with pytest.warns(UserWarning, match="scale=4/160"):
        fit.refit(data[:4])
    counts = np.column_stack([events, trials - events])
    theirs = sm.GLM(counts, sm.add_constant(TRAIN.a), sm.families.Binomial()).fit()
    np.testing.assert_allclose(fit.refit(scale=120 / 4800).bse, theirs.bse, rtol=1e-5)


@pytest.mark.parametrize(("response", "family"), [("y", "gaussian"), ("event", "binomial")])
def test_training_rows_are_recognised_under_a_new_index(response, family):
    fit = gs.sgl(f"{response} ~ a + f", TRAIN, lam=0.01, family=family)
    with pytest.warns(UserWarning, match="these same rows"):
        fit.refit(pd.concat([TEST, TRAIN[60:]], ignore_index=True))
    replicate = TRAIN.assign(**{response: TEST[response]})
    assert "selected on other rows" in str(fit.refit(replicate).summary())


@pytest.mark.parametrize("columns", [["a", "b", "noise"], ["a", "b", "noise", "t"]])
def test_an_array_is_predicted_as_the_fit_read_it(columns):
    X = TRAIN[columns].to_numpy()
    refitted = gs.sgl(X, TRAIN.y, lam=0.4).refit()
    assert refitted.params.index.tolist() == ["Intercept", "x0", "x1"]
    for rows in (X, sp.csr_array(X), refitted.model.exog):
        np.testing.assert_allclose(refitted.predict(rows), refitted.fittedvalues)


@pytest.mark.filterwarnings("ignore:The response varies")
def test_no_offset_is_lost_in_silence():
    refitted = gs.sgl("count ~ a - 1", TRAIN, lam=0.01, family="poisson", offset="t").refit()
    with pytest.warns(UserWarning, match="leave out"):
        refitted.predict(TEST[["a"]])
    plain = gs.sgl("count ~ a", TRAIN, lam=0.01, family="poisson").refit()
    np.testing.assert_allclose(plain.predict(TEST, offset=np.log(2)), 2 * plain.predict(TEST))


def test_a_few_duplicate_records_are_not_taken_for_reuse():
    held_out = pd.concat([TEST, TRAIN[:6]], ignore_index=True)
    assert "on other rows" in str(gs.sgl("y ~ a", TRAIN, lam=0.1).refit(held_out).summary())
