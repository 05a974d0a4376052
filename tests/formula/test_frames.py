"""Containers, dtypes, missing values and row alignment."""

import decimal
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from gstruct.formula.design._design import build_design

pytestmark = pytest.mark.filterwarnings("error")

STORAGE = {
    "nullable": lambda data: data.convert_dtypes(),
    "arrow": lambda data: data.convert_dtypes(dtype_backend="pyarrow"),
    "object": lambda data: data.astype(object),
    "category": lambda data: data.astype({"f": "category"}),
    "polars": lambda data: pl.from_pandas(data.convert_dtypes()),
    "polars category": lambda data: pl.from_pandas(data).cast({"f": pl.Categorical}),
    "arrow table": lambda data: pa.Table.from_pandas(data, preserve_index=False),
    "dict": lambda data: data.to_dict("list"),
    "records": lambda data: data.to_records(index=False),
}


@pytest.mark.parametrize("storage", STORAGE)
@pytest.mark.parametrize("formula", ["y ~ .", "y ~ C(k) * s + bs(a, df=4) + I(k > 1) + C(f)"])
def test_storage_changes_nothing(df, storage, formula):
    df = df.astype({"k": float, "s": object})
    for row, name in enumerate("yakfs"):
        df.loc[100 + row, name] = None
    expected = build_design(formula, df)
    design = build_design(formula, STORAGE[storage](df))
    assert design.positions.tolist() == list(range(5, 60))
    assert design.names.to_index().tolist() == expected.names.to_index().tolist()
    assert_allclose(design.X, expected.X)
    assert_allclose(design.response, expected.response)
    assert_allclose(expected.spec.transform(STORAGE[storage](df)).X[5:], expected.X)


def test_decimals_are_numbers(df):
    design = build_design("y ~ d", df.assign(d=[decimal.Decimal(k) / 4 for k in df.k]))
    assert_array_equal(design.X[:, 0], df.k / 4)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["1,5", "2,25"] * 30, "'x' looks numeric.*'1,5'"),
        ([*map(str, range(59)), "n/a"], "'x' looks numeric.*'n/a'"),
        ([0, 1] * 29 + ["?", "-"], r"'x' looks numeric.*'\?'"),
        (["1", " 2 ", "3"] * 20, "'x' looks numeric.*' 2 '"),
        (["$1,200.50", "12%"] * 30, r"'x' looks numeric.*'\$1,200.50'"),
        ([f"P{i:03}" for i in range(60)], "'x' has 60 different values.*'P000'.*identifier"),
        (pd.date_range("2020", periods=60), "'x' holds dates.*2020-01-01"),
        (["2020-01-31", "2020-02-29"] * 30, "'x' holds dates.*2020-01-31"),
        (["31/01/2020", "29/02/2020"] * 30, "'x' holds dates"),
        (pd.to_timedelta(np.arange(60) % 2, unit="D"), "'x' holds dates or times"),
        (np.arange(60) % 2 * 1j, "'x' must hold real numbers"),
    ],
)
def test_columns_that_are_not_factors(df, values, message):
    with pytest.raises(ValueError, match=message):
        build_design("y ~ .", df.assign(x=values))
    assert len(build_design("y ~ a + C(x)", df.assign(x=values)).names) > 1


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("patient_id", np.arange(600), "'patient_id' looks like an identifier"),
        ("Unnamed: 0", np.arange(600), "looks like an identifier"),
        ("x", [f"town {i % 150}" for i in range(600)], "150 levels"),
        ("x", ["male", "Male ", "female"] * 200, "'Male ' and 'male'"),
        ("x", ["yes", "no", "n/a"] * 200, "'n/a', which is not treated as missing"),
        ("x", ["same"] * 600, "only the level 'same'"),
    ],
)
def test_doubtful_columns_warn(name, values, message):
    data = pd.DataFrame({"y": 1.0, "a": 2.0, name: values})
    with pytest.warns(UserWarning, match=message):
        build_design("y ~ .", data)


def test_levels_follow_the_categorical_and_must_occur_in_kept_rows(df):
    df["f"] = pd.Categorical(df.f, categories=["never", "w", "v", "u"])
    df.loc[df.f == "v", "y"] = np.nan
    with pytest.warns(UserWarning, match="'y' lacks 21"):
        assert build_design("y ~ f", df).names.to_index().tolist() == ["f[T.u]"]


def test_a_missing_value_in_any_argument_drops_the_row(df):
    df.loc[100, "a"] = df.loc[101, "b"] = df.loc[102, "c"] = df.loc[103, "f"] = np.nan
    df.loc[104, "g"] = np.nan  # not in the model
    before = df.copy()
    design = build_design("y ~ a", df, weights="b", offset=df.c, extras={"folds": "f"})
    assert design.n_dropped == 4
    assert design.index.equals(df.index[4:])
    assert_array_equal([design.weights, design.offset], [df.b.iloc[4:], df.c.iloc[4:]])
    assert design.extras["folds"].tolist() == df.f.iloc[4:].tolist()
    pd.testing.assert_frame_equal(df, before)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d.assign(a=d.a.mask(d.index == 107)), {"missing": "raise"}, "'a'.*row 107"),
        (lambda d: d.assign(f=d.f.mask(d.index == 107)), {"missing": "raise"}, "'f'.*row 107"),
        (lambda d: d.assign(a=d.a.mask(d.index == 107, np.inf)), {}, "'a' is infinite.*row 107"),
        (lambda d: d.assign(y=-np.inf), {}, "'y' is infinite"),
        (lambda d: d.assign(notes=None), {}, "No rows are left.*'notes' lacks 60"),
        (lambda d: d.iloc[:0], {}, "no rows"),
        (lambda d: d.rename(columns={"b": "a"}), {}, "duplicate columns named 'a'"),
        (lambda d: d.rename(columns={"b": "Intercept"}), {}, "named 'Intercept'"),
        (lambda d: d.rename(columns={"b": "g[T.q]"}), {}, "Two columns"),
        (lambda d: d.rename(columns={"y": "Y"}), {}, "Did you mean 'Y'"),
        (lambda d: d.rename(columns={"y": "y "}), {}, "It has 'y ': trim"),
        (lambda d: d.drop(columns="y"), {}, "Its columns are 'a', 'b'"),
        (lambda d: pd.DataFrame({"y;a": ["1;2"]}), {}, "separator"),
        (lambda d: {"y": [None, 1, 2], "a": ["mg", "1", "2"]}, {}, "looks numeric.*'mg'"),
        (lambda d: d.set_index("y"), {}, "reset_index"),
        (lambda d: d, {"weights": "a"}, "must not be negative"),
        (lambda d: d, {"weights": np.zeros(60)}, "all zero"),
        (lambda d: d, {"weights": "f"}, "weights must hold real numbers"),
        (lambda d: d, {"weights": "bb"}, "Did you mean 'b'"),
        (lambda d: d, {"offset": np.ones(59)}, "offset has 59 rows but the data has 60"),
        (lambda d: d, {"offset": pd.Series(np.ones(60))}, "index of offset differs"),
        (lambda d: {"y": [1, 2, 3], "a": [1, 2]}, {}, "'a' has 2 rows"),
    ],
)
def test_bad_data(df, change, options, message):
    with pytest.raises(ValueError, match=message):
        build_design("y ~ .", change(df), **options)


def test_series_are_matched_by_label(df):
    design = build_design(df[["a"]].iloc[:50], df.y.iloc[::-1], weights=df.b.sort_values())
    assert_array_equal([design.response, design.weights], [df.y.iloc[:50], df.b.iloc[:50]])


def test_repeated_index_labels(df):
    df.index = np.arange(60) // 2
    df.iloc[0, 1] = np.nan
    design = build_design("y ~ center(a) + I(b * c) + f", df, weights=df.b)
    assert_allclose(design.X[:, 1], (df.b * df.c).iloc[1:])
    assert design.spec.transform(df).index.equals(df.index)
    with pytest.raises(ValueError, match="cannot be matched"):
        build_design("y ~ a", df, weights=df.b.iloc[::-1])


def test_response_stays_raw(df):
    assert build_design("g ~ a", df).response.tolist() == df.g.tolist()
    assert build_design("I(y > 0) ~ a", df).response.dtype == bool
    declared = build_design("C(g, levels=['q', 'p']) ~ a", df).response
    assert declared.cat.categories.tolist() == ["q", "p"]
    assert build_design(df[["a"]], df[["y"]]).response_name == "y"


def test_a_frame_as_x_codes_its_factors_and_keeps_its_dummies(df):
    design = build_design(df[["a", "g", "s", "b"]], df.y.to_numpy(), weights="b")
    assert design.names.to_index().tolist() == ["a", "g[T.q]", "s"]
    assert_array_equal(design.spec.transform(df).X, np.c_[df.a, df.g == "q", df.s])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("mapped", [False, True])
def test_float_arrays_are_neither_copied_nor_shadowed(tmp_path, order, mapped):
    X = np.ones((200, 10_000), order=order)
    if mapped:
        np.save(tmp_path / "X.npy", X)
        X = np.load(tmp_path / "X.npy", mmap_mode="r")
    tracemalloc.start()
    design = build_design(X, np.ones(200), groups=np.arange(10_000) // 5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.shares_memory(design.X, X)
    assert peak < X.size / 2


@pytest.mark.parametrize(
    "convert",
    [
        np.float32,
        np.ndarray.tolist,
        np.ma.masked_invalid,
        lambda X: np.ma.masked_equal(np.nan_to_num(X, nan=-9).astype(int), -9),
        lambda X: np.repeat(X, 2, axis=1)[:, ::2],
        lambda X: np.where(np.isnan(X), None, X),
        sp.csr_matrix,
        sp.csc_array,
        sp.coo_array,
        lambda X: pd.DataFrame(X).astype(pd.SparseDtype(float, 0)),
    ],
)
def test_kinds_of_matrix(convert):
    X = np.arange(12.0).reshape(4, 3)
    X[1, 2] = np.nan
    given = convert(X)
    design = build_design(given, [1, 2, None, 4])
    assert sp.issparse(design.X) == (sp.issparse(given) or isinstance(given, pd.DataFrame))
    assert design.X.dtype == np.float64
    assert_array_equal(sp.csr_array(design.X).toarray(), X[[0, 3]])
    assert_array_equal(design.spec.transform(given).offset, [0, np.nan, 0, 0])


def test_huge_finite_values_are_not_mistaken_for_infinite():
    assert build_design(np.full((2, 3), 1e308), [0, 1]).n_dropped == 0


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (np.ones((3, 2)), [1, 2], "y has 2 rows but the data has 3"),
        (np.ones((3, 2)), np.ones((3, 0)), "single column"),
        (np.ones((3, 2)) * 1j, [1, 2, 3], "real numbers"),
        (sp.csr_array(np.ones((3, 2)) * 1j), [1, 2, 3], "real numbers"),
        (sp.csc_array([[0, 1], [0, np.inf]]), [1, 2], "'x1' is infinite.*row 1"),
        ([[1, "a"], [2, "b"]], [1, 2], "real numbers"),
        ([[1, 2], [3]], [1, 2], "same number of values"),
        (np.ones((2, 2, 2)), [1, 2], "two dimensions"),
        (np.ones((2, 0)), [1, 2], "no predictors"),
        (np.ones((2, 2)), None, "X and then y"),
        ("y ~ x", np.ones((2, 2)), "must be a DataFrame"),
    ],
)
def test_bad_arrays(X, y, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build_design(X, y)


def test_a_response_left_in_x_warns(df):
    with pytest.warns(UserWarning, match="X includes the response, 'y'"):
        build_design(df, df.y)
    assert build_design(df, "y").names.position("y") is None
