"""Awkward formulas and frames, as a user meets them."""

import io
import pickle
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import gstruct as gs

ROOT = Path(__file__).parents[2]


def test_thousands_of_columns_fit_as_arrays_do():
    X = np.random.default_rng(0).normal(size=(30, 5000))
    y = X[:, :3].sum(axis=1)
    data = pd.DataFrame(X).add_prefix("x").assign(y=y)
    expected = gs.sgl(X, y, lam=0.5).params
    assert expected.iloc[1:].any()
    for right in (".", " + ".join(data.columns[:-1])):
        assert_allclose(gs.sgl(f"y ~ {right}", data, lam=0.5).params[expected.index], expected)


def test_only_the_bare_dot_expands(df):
    data = df[["y", "a", "b"]].assign(id=[f"P{i}" for i in range(60)])
    fit = gs.sgl("y ~ . - id + np.log(b) + I(0.5 * a)", data, lam=0.1)
    assert fit.params.index.tolist() == ["Intercept", "a", "b", "np.log(b)", "I(0.5 * a)"]


def test_unpenalised_fit_matches_statsmodels(df):
    def cube(x):
        return x**3

    df.loc[103, "c"] = np.nan
    formula = "y ~ C(k, Sum) * a + bs(b, df=4, lower_bound=1, upper_bound=3, knots=[2]) + cube(c)"
    expected = smf.ols(formula, df).fit()
    fit = gs.sgl(formula, df, lam=0)
    assert_allclose(fit.params[expected.params.index], expected.params, atol=1e-7)
    assert_allclose(fit.predict(df), expected.predict(df), atol=1e-7)


def test_awkward_names_stay_plain_text():
    labels = [
        "body mass",
        "IL-6",
        "2nd",
        "a.b",
        "größe",
        "it's",
        7,
        r"$\frac$",
        "a_b",
        "<b>",
        "1/0",
    ]
    X = np.random.default_rng(0).normal(size=(40, len(labels)))
    data = pd.DataFrame(X, columns=labels).assign(y=X.sum(axis=1))
    fit = gs.sgl("y ~ .", data, lam=0.01)
    assert fit.params.index[1:].tolist() == [str(label) for label in labels]
    summary = fit.summary()
    assert all(str(label) in summary.as_text() for label in labels)
    assert "&lt;b&gt;" in summary.as_html()
    assert r"a\_b" in summary.as_latex()
    axes = fit.plot()
    axes.figure.savefig(io.BytesIO(), dpi=30)  # fails if a name is read as mathematics
    assert "body mass" in [label.get_text() for label in axes.get_yticklabels()]
    plt.close(axes.figure)
    with pytest.raises(ValueError, match="backticks: `body mass`"):
        gs.sgl("y ~ body mass", data, lam=0.01)


def test_storage_does_not_change_the_fit(df):
    df.loc[100, "a"] = df.loc[101, "f"] = np.nan
    expected = gs.sgl("y ~ .", df, lam=0.02)
    nullable = df.convert_dtypes()
    for data in (nullable, df.convert_dtypes(dtype_backend="pyarrow"), pl.from_pandas(nullable)):
        fit = gs.sgl("y ~ .", data, lam=0.02)
        assert fit.nobs == 58
        pd.testing.assert_series_equal(fit.params, expected.params)


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("y ~ .", lambda d: d.assign(x=["1,5", "2"] * 30), "'x'.*'1,5'"),
        ("y ~ .", lambda d: d.assign(y=["n/a", *map(str, d.y.iloc[1:])]), "'y'.*'n/a'"),
        ("y ~ .", lambda d: d.assign(x=[f"P{i}" for i in range(60)]), "'x'.*'P0'"),
        ("y ~ .", lambda d: d.assign(x=pd.Timestamp("2020-05-01")), "'x'.*2020-05-01"),
        ("y ~ .", lambda d: d.rename(columns={"b": "a"}), "duplicate columns named 'a'"),
        ("y ~ wieght", lambda d: d.assign(weight=1.0), "Did you mean 'weight'"),
        ("y ~ a", lambda d: d.assign(a=np.inf), "'a' is infinite"),
        ("y ~ a", lambda d: d.assign(a=np.nan), "No rows are left"),
    ],
)
def test_errors_name_the_cause(df, formula, change, message):
    with pytest.raises(ValueError, match=message):
        gs.sgl(formula, change(df), lam=0.1)


def test_lengths_must_agree():
    with pytest.raises(ValueError, match="y has 4 rows but the data has 5"):
        gs.sgl(np.eye(5), np.arange(4), lam=0.1)


def test_levels_at_predict_time(df):
    fit = gs.sgl("y ~ a + f", df, lam=0.001)
    reordered = df.astype({"f": pd.CategoricalDtype(["w", "u", "v"])})
    assert_allclose(fit.predict(reordered), fit.fittedvalues)
    with pytest.raises(ValueError, match="'f' has the level 'z'"):
        fit.predict(df.assign(f="z"))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_level_seen_once_does_not_end_cross_validation(df):
    df.loc[100, "f"] = "rare"
    cv = gs.cv_sgl("y ~ a + f", df, folds=3, n_lam=5, seed=0)
    assert np.isfinite(cv.table["mean"]).all()


def test_a_spline_predicts_beyond_its_range(df):
    fit = gs.sgl("y ~ bs(b, df=3)", df.assign(y=df.b**3), lam=0)
    with pytest.warns(UserWarning, match="beyond the spline's range") as caught:
        assert_allclose(fit.predict({"b": [0.0, 5.0]}), [0, 125], atol=1e-5)
    assert caught[0].filename == __file__


def test_a_pickled_fit_predicts_the_same_in_a_new_process(df):
    fit = gs.sgl("y ~ f + center(a) + bs(b, df=4) + np.exp(c)", df, lam=0.005)
    script = (
        "import pickle, sys; fit, new = pickle.load(sys.stdin.buffer); "
        "pickle.dump(fit.predict(new), sys.stdout.buffer)"
    )
    sent = pickle.dumps((fit, df.iloc[:5]))
    done = subprocess.run(
        [sys.executable, "-c", script], input=sent, capture_output=True, check=True, cwd=ROOT
    )
    assert_allclose(pickle.loads(done.stdout), fit.fittedvalues.iloc[:5], rtol=1e-12)


def test_the_ways_to_write_a_group_agree(df):
    expected = gs.sgl("y ~ group(a + c, name='G') + f", df, lam=0.02).params
    for groups in ({"G": ["a", "c"]}, {"a": "G", "c": "G"}, ["G", "G", "f"]):
        assert_allclose(gs.sgl("y ~ a + c + f", df, lam=0.02, groups=groups).params, expected)
    assert not np.allclose(gs.sgl("y ~ a + c + f", df, lam=0.02).params, expected)


def test_full_contrasts_do_not_depend_on_the_reference_level(df):
    fits = [
        gs.sgl("y ~ f", df.astype({"f": pd.CategoricalDtype(order)}), lam=0.01, contrasts="full")
        for order in (["u", "v", "w"], ["w", "u", "v"])
    ]
    assert_allclose(fits[0].fittedvalues, fits[1].fittedvalues, atol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", [int, float, bool, object, "string", "category", "Int64"])
def test_a_factor_of_any_dtype_is_coded_without_a_warning(dtype):
    data = pd.DataFrame({"f": pd.Series([0, 1] * 4).astype(dtype), "y": [1.0, 3.0] * 4})
    assert_allclose(gs.sgl("y ~ C(f)", data, lam=0).predict(data), data.y)


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "bsr", "dia", "dok"])
def test_every_sparse_format_is_a_matrix_and_none_is_a_mapping(layout, kind):
    sparse = getattr(sp, f"{layout}_{kind}")
    X = np.random.default_rng(0).normal(size=(30, 3)).clip(0)
    y = X @ [1.0, 2.0, 0.0]
    fit = gs.sgl(sparse(X), y, lam=0)
    assert_allclose(fit.predict(sparse(X)), y, atol=1e-6)
    assert_allclose(gs.glasso(sparse(X), lam=0).precision, np.linalg.inv(np.cov(X.T)))
    with pytest.raises(TypeError, match="data must be a DataFrame"):
        gs.sgl("y ~ x0", sparse(X))
    for argument in ("groups", "group_weights", "l1_weights"):
        with pytest.raises(TypeError, match=f"{argument} must"):
            gs.sgl(X, y, **{argument: sparse(np.ones((1, 3)))})
