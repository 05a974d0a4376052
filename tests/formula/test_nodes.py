import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gstruct.formula.design._nodes import NodeSpec, build_nodes

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def data(df):
    df.loc[100, "a"] = df.loc[101, "f"] = np.nan
    return df[["a", "b", "c", "f"]]


@pytest.mark.parametrize(
    "build",
    [
        lambda d: build_nodes("~ . | f", d),
        lambda d: build_nodes("~ a + b + c", d, by="f"),
        lambda d: build_nodes(d, by="f"),
        lambda d: build_nodes(d, by=["f"]),
        lambda d: build_nodes(d, by=pd.Grouper(key="f")),
        lambda d: build_nodes(d.set_index("f"), by="f"),
        lambda d: build_nodes(d.drop(columns="f"), by=d.f.iloc[::-1]),
        lambda d: build_nodes(d.drop(columns="f").to_numpy(), by=d.f.tolist()),
    ],
)
def test_every_way_to_give_classes(data, build):
    nodes = build(data)
    assert_array_equal(nodes.X, data.iloc[2:, :3])
    assert nodes.classes.tolist() == ["u", "v", "w"]
    assert nodes.classes[nodes.class_of].tolist() == data.f.iloc[2:].tolist()
    assert nodes.n_dropped == 2


def test_computed_nodes_and_new_rows(data):
    data = data.astype({"f": pd.CategoricalDtype(["w", "none", "u", "v"])})
    nodes = build_nodes("~ np.log(b) + center(a) + c | f", data, extras={"folds": data.b > 2})
    assert nodes.nodes.tolist() == ["np.log(b)", "center(a)", "c"]
    assert nodes.classes.tolist() == ["w", "u", "v"]
    assert nodes.extras["folds"].index.equals(nodes.index)
    spec = pickle.loads(pickle.dumps(nodes.spec))
    new = spec.transform(data.iloc[:5, ::-1])
    assert_allclose(new.X, nodes.X[:3])
    assert_array_equal(new.class_of, nodes.class_of[:3])
    assert spec.without_classes().transform(data.drop(columns="f")).n_dropped == 1
    with pytest.raises(ValueError, match="'f' has the level 'z'"):
        spec.transform(data.assign(f="z"))


def test_crossed_classes(df):
    for nodes in (build_nodes("~ a + b | g:s", df), build_nodes(df[[*"abgs"]], by=["g", "s"])):
        assert nodes.classes.tolist() == [("p", False), ("p", True), ("q", False), ("q", True)]
        assert_array_equal(nodes.spec.transform(df).class_of, 2 * (df.g == "q") + df.s)


@pytest.mark.parametrize("key", [None, "day"])
def test_grouper_bins_unsorted_dates(df, key):
    days = pd.to_datetime(["2021-05-01", "2019-03-01", "2021-01-01"] * 20)
    data = df[["a", "b"]].assign(day=days)
    data = data if key else data.set_index("day")
    nodes = build_nodes(data, by=pd.Grouper(key=key, freq="YE"))
    assert nodes.classes.year.tolist() == [2019, 2021]
    spec = pickle.loads(pickle.dumps(nodes.spec))
    assert spec.transform(data.iloc[:3]).class_of.tolist() == [1, 0, 1]


def test_labels_are_kept_and_arrays_are_not_copied():
    X = np.random.default_rng(0).normal(size=(5, 3))
    assert build_nodes(X).X is X
    assert build_nodes(X).nodes.tolist() == ["x0", "x1", "x2"]
    frame = pd.DataFrame(X, columns=[5, 3, 4])
    nodes = build_nodes(frame)
    assert nodes.nodes.tolist() == [5, 3, 4]
    for spec in (nodes.spec, NodeSpec.of_names(frame.columns)):
        assert_array_equal(spec.transform(frame[[3, 4, 5]]).X, X)
        assert_array_equal(spec.transform(X).X, X)


def test_arrays_need_their_classes_again():
    spec = build_nodes(np.eye(4), by=[1, 1, 2, 2]).spec
    assert spec.transform(np.eye(4), by=[2, 2, 2, 1]).class_of.tolist() == [1, 1, 1, 0]
    with pytest.raises(ValueError, match="need by="):
        spec.transform(np.eye(4))


def test_binary_nodes_take_any_two_values(df):
    data = pd.DataFrame({"g": df.g, "s": df.s, "two": 1 + df.s, "none": 0, "all": 1})
    nodes = build_nodes(data, binary=True)
    expected = np.c_[df.g == "q", df.s, df.s, np.zeros(60), np.ones(60)]
    assert_array_equal(nodes.X, expected)
    assert_array_equal(nodes.spec.transform(data.iloc[:1]).X, expected[:1])
    with pytest.raises(ValueError, match="'f' must have two values"):
        build_nodes("~ g + f", df, binary=True)


@pytest.mark.parametrize(
    ("formula", "by", "message"),
    [
        ("~ a + b + f", None, r"'f' must hold real numbers, but has '.'.*~ \. \| f"),
        ("y ~ a + b", None, "no response"),
        ("~ a * b", None, "cannot be an interaction"),
        ("~ a + bs(b, df=3)", None, "single column"),
        ("~ a + free(b)", None, "no meaning"),
        ("~ a + k | k", None, "both a node and the class"),
        ("~ a + b | f", "g", "given twice"),
        ("~ a + b | ff", None, "Did you mean 'f'"),
        ("~ a + b", pd.Grouper(freq="YE"), "needs dates"),
        ("~ a + b", [1, 2], "by has 2 rows"),
    ],
)
def test_bad_networks(df, formula, by, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build_nodes(formula, df, by=by)
