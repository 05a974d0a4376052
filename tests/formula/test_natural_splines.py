"""ns() against R, and the advice for mgcv's smooths."""

import re

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gstruct as gs
from gstruct.formula.design._design import build_design

SMALL = pd.DataFrame({"x": [1, 2, 2.5, 4, 7, 7.5, 9, 12, 13, 20], "y": np.arange(10.0)})
NEW = pd.DataFrame({"x": [-3, 5, 25]})
# R's predict(splines::<term>, c(-3, 5, 25)), with x as in SMALL.
FROM_R = {
    "ns(x)": [[-0.168796574], [0.168796574], [1.012779443]],
    "ns(x, df=4)": [
        [0, 0.475471116, -1.168300457, 0.692829341],
        [0.377847274, -0.165239668, 0.443593749, -0.263061409],
        [0, -0.891552308, 0.476385671, 1.415166637],
    ],
    "ns(x, 3, intercept=TRUE)": [
        [-1.030397415, 0.714591869, -0.42762978],
        [0.136741028, 0.469013704, -0.263694898],
        [-0.622789584, 0.412011532, 1.225882863],
    ],
    "ns(x, knots=c(8, 3))": [
        [0.437590934, -1.057511423, 0.619920489],
        [-0.068274661, 0.624882103, -0.363064762],
        [-0.701726845, 0.445839874, 1.25588697],
    ],
    "ns(x, df=2, Boundary.knots=c(2, 12))": [
        [-0.763370037, 0.508913358],
        [0.415446868, -0.240964579],
        [-0.746013193, 4.097342128],
    ],
    "ns(x, knots=c(5, 5), Boundary.knots=c(30, 0))": [
        [0.328633535, -0.657267069, 0.328633535],
        [-0.165401421, 0.664136175, -0.332068088],
        [0.121343455, 0.335979756, 0.536010122],
    ],
}


@pytest.mark.parametrize("term", FROM_R)
def test_the_basis_is_that_of_r_inside_and_beyond_the_boundary(term):
    assert_allclose(
        build_design(f"y ~ {term}", SMALL).spec.transform(NEW).X, FROM_R[term], atol=1e-9
    )


def test_a_saved_fit_remembers_its_knots(tmp_path):
    fit = gs.sgl("y ~ ns(x, df=4)", SMALL, lam=0.01)
    fit.save(tmp_path / "fit")
    expected = np.c_[np.ones(3), FROM_R["ns(x, df=4)"]] @ fit.params.to_numpy()
    assert_allclose(gs.load(tmp_path / "fit").predict(NEW), expected, atol=1e-6)


@pytest.mark.parametrize(
    "term", ["ns(b)", "ns(b, knots=[1.8, 2.1])", "ns(b, knots=[2], Boundary.knots=c(1.5, 2.5))"]
)
def test_dask_learns_the_boundary_from_all_the_rows(df, term):
    fits = [
        gs.sgl(f"y ~ {term}", data, lam=1e-3, tol=1e-10)
        for data in (df, dd.from_pandas(df, npartitions=3))
    ]
    assert fits[0].coef.any()
    assert_allclose(fits[1].predict(df), fits[0].predict(df), atol=1e-5)


def test_dask_needs_the_knots(df):
    with pytest.raises(ValueError, match=r"quantiles of all the rows\. Use knots="):
        gs.sgl("y ~ ns(b, df=3)", dd.from_pandas(df, npartitions=3), lam=0.1)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("ns(np.maximum(x, 9), df=3)", "falls on the boundary, 9.*smaller df"),
        ("ns(x, knots=[30])", "knots must lie between 1 and 20"),
        ("ns(x, df=2, boundary=3)", "two numbers"),
        ("ns(x, df=2, boundary=[30, 40])", "no value lies between"),
        ("ns(x, df=1, intercept=True)", "df must be"),
    ],
)
def test_bad_arguments(term, message):
    with pytest.raises(ValueError, match=message):
        build_design(f"y ~ {term}", SMALL)


@pytest.mark.parametrize("term", ["s(x)", "te(a, b, k=4)", "ti(a, b)", "t2(a, b)"])
def test_the_advice_for_a_smooth_gives_a_model_of_full_rank(df, term):
    df["x"] = df.c
    with pytest.raises(ValueError, match="smooth") as caught:
        build_design(f"y ~ {term}", df)
    advice = re.search(r"rite (ns\(.*\))", str(caught.value))[1]
    X = build_design(f"y ~ {advice}", df).X
    assert np.linalg.matrix_rank(X - X.mean(axis=0)) == X.shape[1] == (4 if "x" in term else 15)


def test_te_of_bare_columns_is_their_product_with_advice(df):
    with pytest.warns(UserWarning, match="For a smooth surface, write ns"):
        assert_allclose(build_design("y ~ te(a, b)", df).X[:, 0], df.a * df.b)


def test_a_basis_times_a_column_is_still_a_tensor_product(df):
    X = build_design("y ~ te(ns(a, df=3), b)", df).X
    assert_allclose(X, build_design("y ~ ns(a, df=3)", df).X * df[["b"]].to_numpy())
