"""Computed variables: the caller's names, missing values, learnt state and saving."""

import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline
from scipy.special import expit

from gstruct.formula.design._design import build_design
from gstruct.formula.transforms._scope import caller_scope

pytestmark = pytest.mark.filterwarnings("error")


def reloaded(spec):
    return pickle.loads(pickle.dumps(spec))


def test_names_come_from_the_caller_without_data():
    y, x, M = np.arange(4.0), pd.Series([1, None, 3, 4], index=list("pqrs")), np.eye(4)[:, :2]
    design = build_design("y ~ np.log(x) + M", scope=caller_scope())
    assert design.names.to_index().tolist() == ["np.log(x)", "M[0]", "M[1]"]
    assert design.index.tolist() == ["p", "r", "s"]
    assert_array_equal(design.response, y[[0, 2, 3]])
    assert_allclose(design.spec.transform({"x": x, "M": M}).X[design.positions], design.X)
    with pytest.raises(ValueError, match="Pass the data"):
        build_design("u ~ v", scope=caller_scope())
    with pytest.raises(ValueError, match="'v'"):
        build_design("y ~ v", scope=caller_scope())


def test_a_frame_in_scope(df):
    design = build_design("df.y ~ df.a + C(df['g'])", scope={"df": df.assign(unused=np.nan)})
    assert_array_equal(design.X, np.c_[df.a, df.g == "q"])


def test_columns_come_before_the_callers_names_except_for_calls(df):
    scope = {"a": np.zeros(60), "C": 1.0, "z": df.c.to_numpy()}
    design = build_design("y ~ a + C(g) + log(log) + z", df.assign(log=df.b), scope=scope)
    assert_allclose(design.X, np.c_[df.a, df.g == "q", np.log(df.b), df.c])
    with pytest.raises(ValueError, match="no column 'z'"):
        design.spec.transform(df.assign(log=df.b))


def test_constants_are_frozen_and_library_functions_are_imported(df):
    scope = {"knots": [1.5, 2.0], "power": 2, "squash": expit, "numpy": np, "bs": patsy.bs}
    design = build_design(
        "y ~ bs(b, knots=knots) + squash(a**power) + numpy.exp(c)", df, scope=scope
    )
    scope["knots"][0] = 1.2
    assert_array_equal(reloaded(design.spec).transform(df).X, design.X)


def test_a_saved_spec_asks_for_the_callers_function_and_checks_it(df):
    design = build_design("y ~ cube(a)", df, scope={"cube": lambda x: x**3})
    assert_array_equal(design.spec.transform(df).X, design.X)
    spec = reloaded(design.spec)
    with pytest.raises(ValueError, match="Define or import 'cube'"):
        spec.transform(df)

    def predict_with(cube):
        return spec.transform(df).X

    assert_array_equal(predict_with(lambda x: x * x * x).round(9), design.X.round(9))
    with pytest.raises(ValueError, match="no longer gives the values"):
        predict_with(lambda x: x**2)


def test_a_users_stateful_transform(df):
    class Shift:
        def memorize_chunk(self, x):
            self.least = x.min()

        def memorize_finish(self):
            pass

        def transform(self, x):
            return x - self.least

    design = build_design("y ~ up(a)", df, scope={"up": patsy.stateful_transform(Shift)})
    assert_allclose(design.spec.transform(df.iloc[:2]).X[:, 0], df.a.iloc[:2] - df.a.min())


def test_a_function_cannot_change_the_data(df):
    def clobber(x):
        x.iloc[:] = 0.0
        return x

    design = build_design("y ~ clobber(a) + a", df, scope={"clobber": clobber})
    assert design.X[:, 1].all()
    assert df.a.all()


@pytest.mark.parametrize("term", ["I(a - a.mean())", "a.rank()", "pd.qcut(a, 3, labels=False)"])
def test_terms_that_depend_on_other_rows_warn_on_new_data(df, term):
    spec = build_design(f"y ~ {term}", df).spec
    with pytest.warns(UserWarning, match="depends on the other rows"):
        spec.transform(df.iloc[:10])


def test_transforms_learn_from_the_kept_rows(df):
    df.loc[df.a.idxmax(), "y"] = df.loc[101, "a"] = np.nan
    df.loc[df.a.idxmin(), "b"] = -1.0
    formula = "y ~ center(a) + bs(a, df=5) + cr(a, df=3) + poly(a, 2) + scale(np.log(b))"
    with pytest.warns(UserWarning, match=r"np.log\(b\)\)' is undefined \(NaN\) for 1 of"):
        design = build_design(formula, df)
    assert design.n_dropped == 3
    assert_allclose(design.X, build_design(formula, df.loc[design.index]).X, atol=1e-12)


@pytest.mark.parametrize("term", ["np.log(b)", "center(np.log(b))", "bs(np.log(b), df=4)"])
def test_infinity_made_by_a_transform(df, term):
    df.loc[105, "b"] = 0.0
    with pytest.raises(ValueError, match=r"log\(b\).* is infinite.*row 105"):
        build_design(f"y ~ {term}", df)
    df.loc[105, "y"] = np.nan
    assert build_design(f"y ~ {term}", df).n_dropped == 1


@pytest.mark.parametrize(
    ("term", "dropped"),
    [
        ("I(a > 0)", [3]),
        ("np.where(a > 0, 1, 0)", [3]),
        ("a.astype(int)", [3]),
        ("a.fillna(0)", []),
        ("np.isnan(a)", []),
        ("np.where(c > 100, a, 0)", []),
        ("a.shift(1)", [0, 4]),
    ],
)
def test_missing_values_spread_unless_the_term_handles_them(df, term, dropped):
    df.loc[103, "a"] = np.nan
    kept = build_design(f"y ~ {term}", df).positions
    assert sorted(set(range(60)) - set(kept)) == dropped


def test_arithmetic_neither_overflows_nor_turns_logical(df):
    df["n"] = np.full(60, 100, dtype=np.int8)
    design = build_design("y ~ I(n ** 10) + I(s + (a > 0)) + I(k ** -1)", df)
    expected = np.c_[np.full(60, 1e20), df.s.astype(int) + (df.a > 0), 1 / df.k]
    assert_allclose(design.X, expected)


def test_bs_extrapolates_with_a_warning():
    data = {"y": np.zeros(10), "x": np.arange(1.0, 11.0) ** 2}
    spec = build_design("y ~ bs(x, df=5)", data).spec
    x = np.array([-10.0, 50.0, 120.0])
    with pytest.warns(UserWarning, match="extrapolated for 2 of the rows: -10 is beyond"):
        found = spec.transform({"x": x}).X
    knots = [1] * 4 + [16, 49] + [100] * 4
    assert_allclose(found, BSpline(knots, np.eye(6), 3)(x)[:, 1:], atol=1e-12)
    # predict(splines::bs((1:10)^2, df = 5), 120) in R
    assert_allclose(found[2], [0, -0.01886276, 0.35782188, -2.03709935, 2.69814023], atol=1e-8)


def test_poly_is_orthonormal_with_rising_degree(df):
    design = build_design("y ~ poly(b, 3) + poly(a, 2, raw=True)", df)
    Q, R = np.linalg.qr(np.vander(df.b, 4, increasing=True))
    assert_allclose(design.X[:, :3], (Q * np.sign(np.diag(R)))[:, 1:], atol=1e-10)
    assert_allclose(design.X[:, 3:], np.c_[df.a, df.a**2])
