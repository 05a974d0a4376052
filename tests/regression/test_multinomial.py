"""Several classes, as a user fits them."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression

import gstruct as gs
from gstruct.sklearn import SparseGroupLogisticRegression

CLASSES = ["bus", "car", "train"]
FORMULA = "mode ~ a + b + c + d + k"
FAMILY = {"family": "multinomial"}


def simulate(n=240, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.standard_normal((n, 4)) * [1, 3, 1, 1] + 1, columns=list("abcd"))
    data["k"] = rng.choice(["u", "v", "w"], n)
    utility = np.column_stack([data.a, data.b / 3 + (data.k == "v"), np.ones(n)])
    data["mode"] = np.take(CLASSES, (utility + rng.gumbel(size=(n, 3))).argmax(axis=1))
    return data.set_axis(pd.RangeIndex(100, 100 + n))


DATA = simulate()
X, Y = DATA[list("abcd")].to_numpy(), DATA["mode"].to_numpy()


def test_without_a_penalty_it_is_the_fit_of_statsmodels():
    fit = gs.sgl("mode ~ a + b + c + d", DATA, lam=0, **FAMILY)
    theirs = sm.MNLogit(Y, sm.add_constant(X)).fit(disp=False)
    assert fit.params.columns.tolist() == fit.classes == CLASSES
    assert_allclose(fit.params.sub(fit.params["bus"], axis=0).iloc[:, 1:], theirs.params, atol=1e-7)
    assert_allclose(fit.params.sum(axis=1), 0, atol=1e-12)
    assert_allclose(fit.fittedvalues, theirs.predict(), atol=1e-8)
    for name in ("llf", "aic", "bic", "df_model", "df_resid"):
        assert getattr(fit, name) == pytest.approx(getattr(theirs, name))
    assert fit.null_deviance == pytest.approx(-2 * theirs.llnull)


def test_a_ridge_is_that_of_scikit_learn():
    fit = gs.sgl(X, Y, lam=0.05, ridge=1, standardize=False, tol=1e-13, **FAMILY)
    # Row weights set its level, since versions differ in that argument's name.
    weights = np.full(len(Y), 1 / (0.05 * len(Y)))
    theirs = LogisticRegression(tol=1e-12, max_iter=10**4).fit(X, Y, weights)
    assert_allclose(fit.coef.T, theirs.coef_, atol=1e-6)
    assert_allclose(fit.intercept, theirs.intercept_, atol=1e-5)


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_two_classes_give_the_binomial_fit_shared_evenly(alpha):
    """Each class takes half of a coefficient, and the default weights make up for that."""
    options = {"lam": 0.02, "alpha": alpha, "tol": 1e-12}
    both = gs.sgl("I(mode == 'car') ~ a + b + c + k", DATA, **options, **FAMILY)
    one = gs.sgl("I(mode == 'car') ~ a + b + c + k", DATA, family="binomial", **options)
    assert_allclose(both.params, np.outer(one.params, [-0.5, 0.5]), atol=1e-6)
    assert (both.objective, both.llf) == pytest.approx((one.objective, one.llf))
    assert both.df_model == pytest.approx(one.df_model, abs=1e-4)


def test_a_group_spans_the_classes():
    fit = gs.sgl(FORMULA, DATA, lam=0.04, alpha=0, group_weights={"d": 5}, **FAMILY)
    assert_allclose(fit.groups["weight"], [3**0.5, 3**0.5, 3**0.5, 5, 6**0.5])
    assert fit.groups["n_nonzero"][["a", "b", "d"]].tolist() == [3, 3, 0]


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_degrees_of_freedom_are_the_divergence_of_the_chances(alpha):
    counts = np.random.default_rng(0).uniform(1, 2, (15, 3)) * softmax(X[:15, :3], axis=1)
    counts *= 10 / counts.sum(axis=1, keepdims=True)

    def fit(response):
        return gs.sgl(X[:15], response, lam=0.03, alpha=alpha, tol=1e-14, **FAMILY)

    total = 0
    for i, k in np.ndindex(15, 2):
        step = np.zeros((15, 3))
        step[i, k], step[i, 2] = 1e-3, -1e-3
        rise = fit(counts + step).predict(X[:15]) - fit(counts - step).predict(X[:15])
        total += rise[i, k] / 2e-4
    assert fit(counts).df_model == pytest.approx(total - 2, abs=1e-3)


@pytest.mark.parametrize("store", [np.asarray, np.asfortranarray, sp.csr_array])
def test_a_path_predicts_as_its_fits_do(store):
    path = gs.sgl(store(X), Y, n_lam=8, **FAMILY)
    chances, classes = path.predict(store(X[:5])), path.predict(store(X[:5]), "class")
    for k, lam in enumerate(path.lams):
        fit = path.at(lam)
        assert_allclose(chances[:, k], softmax(X[:5] @ fit.coef + fit.intercept, axis=1))
        assert classes[:, k].tolist() == np.take(CLASSES, chances[:, k].argmax(axis=1)).tolist()
        assert_allclose(path.params.loc[lam, "car"], fit.params["car"])
        assert_allclose(path.coef[[k]].toarray().reshape(4, 3), fit.coef)
    assert path.table["n_nonzero"][0] == 0
    alone = gs.sgl(X, Y, lam=0.0123, **FAMILY)
    assert_allclose(path.at(0.0123).params, alone.params, atol=1e-5)


def test_new_rows_keep_their_labels_and_their_gaps():
    path = gs.sgl(FORMULA, DATA, lam=[0.3, 0.05], **FAMILY)
    new = DATA.head(3).assign(a=[np.nan, 0, 1], d=np.nan)
    fit = path.at(0.05)
    chances = fit.predict(new)
    assert (chances.index.tolist(), chances.columns.tolist()) == ([100, 101, 102], CLASSES)
    assert chances.isna().sum(axis=1).tolist() == [3, 0, 0]
    assert fit.predict(new, "class").isna().tolist() == [True, False, False]
    assert_allclose(path.predict(new)[0.05], chances)
    assert_allclose(
        fit.resid + fit.fittedvalues, pd.get_dummies(DATA["mode"]).astype(float), 0, 1e-15
    )


def test_counts_frequencies_and_repeated_rows_agree():
    options = {"lam": 0.01, "tol": 1e-12, **FAMILY}
    rows = gs.sgl("mode ~ k", DATA, **options)
    table = pd.crosstab(DATA["k"], DATA["mode"]).reset_index()
    long = DATA.groupby(["k", "mode"], as_index=False).size()
    for fit in (
        gs.sgl("cbind(bus, car, train) ~ k", table, **options),
        gs.sgl("mode ~ k", long, freq_weights="size", **options),
    ):
        pd.testing.assert_frame_equal(fit.params, rows.params, atol=1e-6)
        assert (fit.nobs, fit.llf, fit.bic) == pytest.approx((240, rows.llf, rows.bic))
        assert_allclose(fit.refit().bse, rows.refit().bse, rtol=1e-6)


@pytest.mark.parametrize("loss", ["deviance", "misclassification", "mse"])
def test_cross_validation_scores_each_fold(loss):
    folds = np.arange(len(Y)) % 3
    cv = gs.cv_sgl(X, Y, lam=[1, 0.02, 1e-4, 0], folds=folds, loss=loss, tol=1e-12, **FAMILY)
    truth = Y[::3, None] == np.array(CLASSES)
    chances = gs.sgl(X[folds > 0], Y[folds > 0], lam=0.02, tol=1e-12, **FAMILY).predict(X[::3])
    expected = {
        "deviance": -2 * np.log(chances[truth]).mean(),
        "misclassification": np.mean(chances.argmax(axis=1) != truth.argmax(axis=1)),
        "mse": ((truth - chances) ** 2).sum(axis=1).mean(),
    }
    assert cv.fold_losses.iloc[1, 0] == pytest.approx(expected[loss])
    best = gs.sgl(X[folds > 0], Y[folds > 0], lam=cv.lam_min, tol=1e-12, **FAMILY)
    assert_allclose(cv.out_of_fold()[::3], best.predict(X[::3]), atol=1e-6)


def test_random_folds_and_resamples_keep_a_rare_class():
    data = DATA.assign(mode=["boat"] * 4 + DATA["mode"][4:].tolist())
    cv = gs.cv_sgl(FORMULA, data, folds=4, n_lam=15, seed=0, **FAMILY)
    assert cv.table["converged"].all()
    assert cv.out_of_fold(kind="class").isin(["boat", *CLASSES]).all()
    draws = gs.bootstrap(cv, n_resamples=10, seed=0).draws()
    assert len(draws) == 10
    assert (draws["bus: a"] > 0).all()


def test_selection_finds_the_terms_that_matter():
    data = simulate(900)
    path = gs.sgl(FORMULA, data, n_lam=30, **FAMILY)
    assert path.select("bic").lam == path.table["lam"][path.table["bic"].idxmin()]
    adaptive = gs.sgl(FORMULA, data, n_lam=30, adaptive=True, **FAMILY).select("bic")
    assert adaptive.groups.query("n_nonzero > 0").index.tolist() == ["a", "b", "k"]
    stable = gs.stability_selection(path, n_resamples=10, seed=0).table
    assert set(stable["frequency"].nlargest(2).index) == {"a", "b"}


def test_a_refit_is_that_of_statsmodels_on_the_selected_columns():
    fit = gs.sgl("mode ~ a + b + c + d", DATA, lam=0.08, **FAMILY)
    other = simulate(seed=1)
    refit = fit.refit(data=other)
    theirs = sm.MNLogit(other["mode"], sm.add_constant(other[["a", "b"]])).fit(disp=False)
    assert_allclose(refit.pvalues, theirs.pvalues)
    assert_allclose(refit.predict(other), theirs.predict())
    assert all(text in str(refit.summary()) for text in ("selected on other rows", "mode=car"))
    with pytest.warns(UserWarning, match="these same rows"):
        fit.refit(data=DATA)
    with pytest.raises(ValueError, match="needs whole cases"):
        gs.sgl(X, Y, lam=0.08, weights=1 + np.arange(240) / 1e3, **FAMILY).refit()


def test_reports_name_the_classes(tmp_path):
    cv = gs.cv_sgl(FORMULA, DATA, n_lam=15, seed=0, **FAMILY)
    cv.save(tmp_path / "cv", remove_data=True)
    fit = gs.load(tmp_path / "cv").best()
    summary = str(fit.summary())
    assert summary == str(cv.best().summary())
    lines = [line.split() for line in summary.splitlines()]
    assert ["group", "term", *CLASSES] in lines
    (row,) = [line for line in lines if line[:1] == ["a"]]
    assert_allclose(np.array(row[-3:], float), fit.params.loc["a"], rtol=1e-3)
    assert "Not shown" in str(fit.summary(max_rows=2))
    assert "bus: a" in [text.get_text() for text in fit.plot().get_yticklabels()]
    assert len(cv.path.plot().lines) > 0


def test_separated_classes_are_reported():
    data = DATA.assign(sign=(DATA["mode"] == "bus") & (DATA["c"] > 1))
    with pytest.warns(UserWarning, match="unpenalised columns separate some classes"):
        gs.sgl("mode ~ a + free(sign)", data, lam=0.05, **FAMILY)
    assert gs.sgl("mode ~ a + free(c) + free(k)", data, lam=0.05, **FAMILY).converged
    with pytest.warns(UserWarning, match="only the penalty sets their size"):
        gs.sgl("pd.cut(a, [-9, 0, 2, 9]) ~ I(a) + b", DATA, lam=1e-6, **FAMILY)


def test_the_classifier_takes_several_classes():
    model, fit = SparseGroupLogisticRegression().fit(X, Y), gs.sgl(X, Y, lam=0.01, **FAMILY)
    assert model.coef_.shape == (3, 4)
    assert_allclose(model.predict_proba(X), fit.predict(X))
    assert model.predict(X).tolist() == fit.predict(X, "class").tolist()


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("mode ~ a", {"constraints": "a >= 0"}, "constraints= cannot be used with family='multi"),
        ("mode ~ a + offset(b)", {}, "An offset cannot be used"),
        ("mode ~ a", {"event": "bus"}, "event= needs family='binomial'"),
        ("mode ~ a", {"exposure": np.ones(240)}, "needs family='poisson'"),
        ("b ~ a", {}, "fewer than two cases of .* For a measurement"),
        ("np.where(b == b.max(), 'boat', mode) ~ a", {}, "fewer than two cases of 'boat'"),
        ("I(b > 99) ~ a", {}, "only one class"),
        ("cbind(b, c) ~ a", {}, "counts of 'b' must not be negative"),
        ("mode ~ a", {"family": "binomial"}, "use family='multinomial'"),
        ("mode ~ a", {"family": "gaussian"}, "use family='multinomial'"),
    ],
)
def test_what_cannot_work_is_refused(formula, options, message):
    with pytest.raises(ValueError, match=message):
        gs.sgl(formula, DATA, **FAMILY | options)


def test_other_functions_refuse_it_by_name():
    with pytest.raises(ValueError, match="cannot be multinomial"):
        gs.sson_glm(FORMULA, DATA, **FAMILY)
    with pytest.raises(ValueError, match="loss='auc' needs family='binomial'"):
        gs.cv_sgl(FORMULA, DATA, loss="auc", **FAMILY)
    with pytest.raises(ValueError, match="lack a class"):
        gs.cv_sgl(FORMULA, DATA, folds=Y == "bus", **FAMILY)
