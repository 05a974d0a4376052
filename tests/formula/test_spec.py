"""Building the same columns for new rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gstruct.formula.design._design import build_design

pytestmark = pytest.mark.filterwarnings("error")

FORMULA = "y ~ c + C(k, Sum) * center(a) + bs(b, df=4) + f + s + te(cr(a, df=3), cr(c, df=3))"


@pytest.fixture
def design(df):
    return build_design(FORMULA, df)


def test_rows_do_not_depend_on_layout_or_company(df, design):
    spec = pickle.loads(pickle.dumps(design.spec))
    new = df.iloc[[7, 3], ::-1].drop(columns="y").assign(extra="text")
    new["f"] = pd.Categorical(new.f, categories=["z", "w", "v", "u"])
    rows = spec.transform(new.astype({"k": float}))
    assert_allclose(rows.X, design.X[[7, 3]], atol=1e-14)
    assert rows.index.tolist() == [107, 103]
    for one in (df.iloc[7], df.iloc[7].to_dict()):
        assert_allclose(spec.transform(one).X, design.X[[7]], atol=1e-14)
    assert spec.transform(df.iloc[:0]).X.shape == (0, len(design.names))


@pytest.mark.parametrize("name", "abckfs")
@pytest.mark.parametrize("n_rows", [1, 3])
def test_incomplete_rows_predict_nan(df, design, name, n_rows):
    new = df.iloc[:n_rows].astype({name: object})
    new.loc[100, name] = None
    rows = design.spec.transform(new)
    assert_array_equal(rows.offset, [np.nan, 0, 0][:n_rows])
    assert_allclose(rows.X[1:], design.X[1:n_rows], atol=1e-14)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(f="z"), "'f' has the level 'z'.*'u', 'v', 'w'"),
        (lambda d: d.assign(k=9), r"'C\(k, Sum\)' has the level 9"),
        (lambda d: d.assign(c="1,5"), "'c' must hold real numbers, but has '1,5'"),
        (lambda d: d.assign(c=np.inf), "'c' is infinite"),
        (lambda d: d.rename(columns={"b": "bb"}), "no column 'b'"),
        (lambda d: d.to_numpy(), "by name"),
    ],
)
def test_bad_new_data(df, design, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        design.spec.transform(change(df))


def test_offsets(df):
    design = build_design("y ~ a + offset(np.log(b)) + offset(k)", df, offset="c")
    assert_allclose(design.offset, np.log(df.b) + df.k + df.c)
    assert_allclose(design.spec.transform(df).offset, design.offset)
    assert_allclose(design.spec.transform(df, offset=0).offset, design.offset - df.c)
    by_value = build_design("y ~ a", df, offset=df.c.to_numpy()).spec
    assert_allclose(by_value.transform(df, offset=df.b).offset, df.b)
    with pytest.raises(ValueError, match="need offset="):
        by_value.transform(df)


def test_response_of_new_rows(df):
    spec = build_design("center(y) ~ a", df).spec
    assert_allclose(spec.transform(df.iloc[:3], response=True).response, df.y[:3] - df.y.mean())


def test_frames_go_by_name_and_arrays_by_position(df):
    X = df[["a", "b"]]
    named, bare = build_design(X, df.y).spec, build_design(X.to_numpy(), df.y).spec
    assert_array_equal(named.transform(df[["b", "c", "a"]]).X, X)
    assert_array_equal(named.transform(X.to_numpy()).X, X)
    assert_array_equal(bare.transform(X).X, X)
    assert bare.transform(X).index.equals(df.index)
    assert_array_equal(bare.transform({"x1": [2], "x0": [1]}).X, [[1, 2]])
    assert_array_equal(bare.transform([1, 2]).X, [[1, 2]])
    with pytest.raises(ValueError, match="3 columns, but the model was fitted to 2"):
        bare.transform(np.ones((4, 3)))


def test_a_frame_used_as_a_term_goes_by_name(df):
    design = build_design("y ~ M", scope={"y": df.y, "M": df[["a", "b"]]})
    assert design.names.to_index().tolist() == ["M[a]", "M[b]"]
    assert_array_equal(design.spec.transform({"M": df[["b", "a"]]}).X, design.X)
    with pytest.raises(ValueError, match="has the columns 'a', 'c', but had 'a', 'b'"):
        design.spec.transform({"M": df[["a", "c"]]})
