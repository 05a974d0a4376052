import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gstruct.formula.design._design import build_design

FORMULA = "y ~ a + C(k) + bs(b, df=3) + c"  # 1 + 2 + 3 + 1 columns


def labels_of(design):
    return design.group_labels.take(design.group_of)


def on_array(n_columns, **options):
    return build_design(np.ones((3, n_columns)), [1, 2, 3], **options)


def test_default_groups_are_terms(df):
    design = build_design(FORMULA, df)
    assert labels_of(design) == ["a", *["C(k)"] * 2, *["bs(b, df=3)"] * 3, "c"]
    assert_allclose(design.group_weights, np.sqrt([1, 2, 3, 1]))
    assert labels_of(on_array(2)) == ["x0", "x1"]


@pytest.mark.parametrize(
    "groups",
    [
        {"G": ["a", "bs(b,df = 3)"], "H": ["C(k)[T.2]", "C(k)[T.3]"]},
        {"G": ("a", "b"), "H": "k"},
        {"G": [0, 3, 4, 5], "H": range(1, 3)},
        {"a": "G", "b": "G", "C(k)": "H", "f": "not in the model"},
        pd.Series({"b": "G", "k": "H", "a": "G", "c": None}),
        ["G", "H", "G", "c"],
        np.array(["G", "H", "H", "G", "G", "G", "c"]),
        pd.Series(["G", "H", "G", None]),
        pd.Categorical(["G", "H", "G", "c"], categories=["c", "unused", "H", "G"]),
    ],
)
def test_every_form_of_groups(df, groups):
    assert labels_of(build_design(FORMULA, df, groups=groups)) == [*"GHHGGG", "c"]


@pytest.mark.parametrize(
    ("groups", "order"),
    [
        (list("babc"), ["b", "a", "c"]),
        ([30, 10, 30, 20], [10, 20, 30]),
        ({0: 5, 1: 2, 2: 5, 3: 3}, [2, 3, 5]),
        ([(1, "x"), 2, (1, "x"), "z"], [(1, "x"), 2, "z"]),
        ({"late": [2, 3], "early": [0, 1]}, ["late", "early"]),
        ({"late": [1, 3]}, ["x0", "late", "x2"]),
        ([[2, 3], [0, 1]], [0, 1]),
    ],
)
def test_order_of_groups(groups, order):
    design = on_array(4, groups=groups, group_weights=np.arange(len(order)))
    labels = pickle.loads(pickle.dumps(design.group_labels))
    assert labels.to_index().tolist() == order
    assert [labels.position(label) for label in order] == design.group_weights.tolist()


def test_integer_labels_of_a_frame_are_names():
    X = pd.DataFrame(np.ones((3, 3)), columns=[2, 1, 0])
    assert labels_of(build_design(X, [1, 2, 3], groups={"g": [0, 1]})) == ["2", "g", "g"]
    assert labels_of(build_design(X, [1, 2, 3], groups=pd.Series(list("pqr")))) == list("rqp")


def test_wide_arrays_make_no_names():
    design = on_array(200_000, groups={"g": np.arange(5), "h": ["x199999"]}, l1_weights={"x7": 0})
    assert len(design.names.given) + len(design.group_labels.given) == 2
    assert design.group_labels.take([0, 1, -1]) == ["g", "x5", "h"]
    assert design.l1_weights[7] == 0


@pytest.mark.parametrize(
    ("right", "labels"),
    [
        ("group(a + C(k), name='size') + b", ["size", "size", "size", "b"]),
        ("b + (group(a*c) + k)", ["b", *["group(a*c)"] * 3, "k"]),
        ('group(a, b, name="G") + c + group(k, name="G")', ["G", "G", "c", "G"]),
        ("group(a + b, name=1) * c", [1, 1, "c", "1:c", "1:c"]),
        ("group(a + b, name='G')**2", ["G"] * 3),
        ("a + b + group(b + c + k, name='G') - k", ["a", "G", "G"]),
    ],
)
def test_group_in_a_formula(df, right, labels):
    assert labels_of(build_design(f"y ~ {right}", df)) == labels


@pytest.mark.parametrize(
    ("right", "options", "free"),
    [
        ("a + free(b + g)", {}, [0, 1, 1]),
        (". - f - g - s - k + free(b)", {}, [0, 1, 0]),
        ("free(a) * b", {}, [1, 0, 0]),
        ("c + free(a * b)", {}, [0, 1, 1, 1]),
        ("group(a + free(b) + c)", {}, [0, 1, 0]),
        ("free(group(a + b)) + c", {}, [1, 1, 0]),
        ("a + free(b) + c", {"groups": [1, 1, 1], "l1_weights": [2, 2, 2]}, [0, 1, 0]),
    ],
)
def test_free_terms_have_no_penalty_and_others_keep_theirs(df, right, options, free):
    design = build_design(f"y ~ {right}", df, **options)
    assert_array_equal(design.l1_weights == 0, free)
    assert_array_equal(design.group_weights[design.group_of] == 0, free)


def test_weights_by_name(df):
    design = build_design(
        FORMULA,
        df,
        groups={"G": ["a", "c"]},
        group_weights={"G": 0, "k": np.inf},
        l1_weights=pd.Series({"bs(b, df=3)[1]": 5, "b": 2, "G": 3}),
    )
    assert_allclose(design.group_weights, [0, np.inf, np.sqrt(3)])
    assert_array_equal(design.l1_weights, [3, 1, 1, 2, 5, 2, 3])


def test_weights_by_position(df):
    design = build_design(FORMULA, df, group_weights=1, l1_weights=[1, 2, 3, 4])
    assert_array_equal(design.group_weights, np.ones(4))
    assert_array_equal(design.l1_weights, [1, 2, 2, 3, 3, 3, 4])
    by_label = on_array(3, groups=[7, 5, 7], group_weights=pd.Series({7: 1.0, 5: 2.0}))
    assert_array_equal(by_label.group_weights[by_label.group_of], [1, 2, 1])


def test_latent_copies():
    groups = {"p": [0, 1], "q": [1, 3]}
    design = on_array(4, groups=groups, l1_weights=[1, 2, 3, 4], overlap="latent")
    assert design.X.shape == (3, 4)
    assert design.columns.tolist() == [0, 1, 1, 2, 3]
    assert labels_of(design) == ["p", "p", "q", "x2", "q"]
    assert_array_equal(design.l1_weights, [1, 2, 2, 3, 4])
    assert_allclose(design.group_weights, np.sqrt([2, 2, 1]))
    assert on_array(4, groups={"p": [0, 1, 1]}, overlap="latent").columns is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": {"G": ["a", "c"], "H": ["c"]}}, "'c' is in more than one group: 'G', 'H'"),
        ({"groups": {"G": ["a", "cc"]}}, "'G'.*no term or column 'cc'. Did you mean 'c'"),
        ({"groups": {"a": "G", "cc": "G"}}, "no term or column 'cc'"),
        ({"groups": {"G": [7]}}, "positions run from 0 to 6"),
        ({"groups": {"G": []}}, "no columns"),
        ({"groups": {"a": ["b", "c"]}}, "name of a term that is outside it"),
        ({"groups": [1, 2, 3]}, r"per column \(7\) or term \(4\)"),
        ({"groups": "a"}, "must be a mapping"),
        ({"group_weights": [1, 2]}, "each of the 4 groups"),
        ({"group_weights": {"C(k)[T.2]": 1}}, "no group"),
        ({"group_weights": {"a": -1}}, "zero, positive or inf"),
        ({"l1_weights": [1, 2, np.nan, 4]}, "got nan"),
        ({"l1_weights": {"aa": 1}}, "Did you mean 'a'"),
        ({"l1_weights": "a"}, "must hold numbers"),
    ],
)
def test_bad_groups_and_weights(df, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build_design(FORMULA, df, **options)
