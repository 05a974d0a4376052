"""The grammar and the coding of terms, against patsy where it has the same feature."""

import sys

import numpy as np
import pandas as pd
import patsy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gstruct.formula.design._design import build_design


def names(formula, data, **options):
    return build_design(formula, data, **options).names.to_index().tolist()


def assert_matches_patsy(right, data):
    design = build_design(f"y ~ {right}", data)
    expected = patsy.dmatrix(right, data, return_type="dataframe")
    assert design.intercept == ("Intercept" in expected)
    expected = expected.drop(columns="Intercept", errors="ignore")
    assert sorted(design.names.to_index()) == sorted(expected.columns)
    assert_allclose(design.X, expected[design.names.to_index()], atol=1e-12)


@pytest.mark.parametrize(
    "right",
    [
        "a + f + s + C(k)",
        "f * g * a",
        "f:g + a:f - 1",
        "0 + f + g + s",
        "-1 + a + 1",
        "a - 0",
        "(a + b + f)**2 - a:b",
        "(a + f + g + s) ** 3",
        "f / a + (g + s) / b",
        "a:b + a:b:f",
        "C(k, Sum) * C(f, Helmert) + C(g, Treatment('q'))",
        "C(k, Poly) + C(f, Diff) - 1",
        "C(f, levels=['w', 'u', 'v']) + C(k, [[1, 0], [0, 2], [1, 1]])",
        "bs(a, df=5) * g + bs(b, knots=[1.5, 2], degree=1, include_intercept=True)",
        "bs(a, df=3, degree=0) + bs(b, df=4, lower_bound=0, upper_bound=4)",
        "cr(a, df=4) + cc(b, df=3) + cr(c, df=3, constraints='center')",
        "cc(a, df=3, constraints='center') + cr(b, knots=[1.5, 2.5])",
        "te(cr(a, df=3), cc(b, df=3), constraints='center')",
        "center(a) + standardize(b, ddof=1) + scale(np.log(b)) + center(center(c) ** 2)",
        "np.log(b) + I(0.5 * a) + I(a > 0) + np.where(f == 'u', a, 0)",
    ],
)
def test_columns_match_patsy(df, right):
    assert_matches_patsy(right, df)


@settings(max_examples=20)
@given(
    st.lists(st.sets(st.sampled_from("abfgs"), min_size=1), min_size=1, max_size=5), st.booleans()
)
def test_any_set_of_interactions_matches_patsy(terms, intercept):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(24, 3)), columns=list("yab"))
    data = data.assign(f=list("uvw") * 8, g=list("ppqq") * 6, s=data.y > 0)
    right = " + ".join([str(int(intercept)), *(":".join(sorted(term)) for term in terms)])
    assert_matches_patsy(right, data)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("y ~ b:a + g + c", ["b:a", "g[T.q]", "c"]),
        ("y ~ .", ["a", "b", "c", "g[T.q]"]),
        ("y ~ . - c - g + np.log(b) + I(0.5*b)", ["a", "b", "np.log(b)", "I(0.5 * b)"]),
        ("y ~ c + . - (a + g)", ["c", "b"]),
        ("y ~ (. - g)**2", ["a", "b", "c", "a:b", "a:c", "b:c"]),
        ("y ~ (a + b)^2", ["a", "b", "a:b"]),
        ("y ~ a * (. - g)", ["a", "b", "c", "a:b", "a:c"]),
        ("I(y - a) ~ . - g + offset(np.log(b))", ["c"]),
        ("y > 0 ~ a +\n  log(\n b)", ["a", "log(b)"]),
        ("y ~ a + a + I(b*2) + I(b * 2) + b:a + a:b", ["a", "I(b * 2)", "b:a"]),
    ],
)
def test_columns_come_in_the_order_written(df, formula, expected):
    assert names(formula, df[["y", "a", "b", "c", "g"]]) == expected


def test_dot_leaves_out_columns_with_other_roles(df):
    found = names("y ~ . - s", df, weights="b", offset="c", extras={"folds": "f"})
    assert found == ["a", "k", "g[T.q]"]


def test_thousands_of_columns():
    X = np.random.default_rng(0).normal(size=(30, 5000))
    data = pd.DataFrame(X).add_prefix("v").assign(y=1.0)
    limit = sys.getrecursionlimit()
    assert_array_equal(build_design("y ~ .", data).X, X)
    backwards = build_design("y ~ " + " + ".join(data.columns[-2::-1]), data)
    assert_array_equal(backwards.X, X[:, ::-1])
    assert sys.getrecursionlimit() == limit


def test_intercept_keyword_codes_like_minus_one(df):
    assert names("y ~ g", df, intercept=False) == names("y ~ g - 1", df) == ["g[p]", "g[q]"]


def test_full_contrasts_keep_every_level_unless_told(df):
    design = build_design("y ~ g + a + a:g + C(k, Sum)", df, contrasts="full")
    expected = ["g[p]", "g[q]", "a", "a:g[p]", "a:g[q]", "C(k, Sum)[S.1]", "C(k, Sum)[S.2]"]
    assert design.names.to_index().tolist() == expected
    assert_array_equal(design.X[:, 3], df.a * (df.g == "p"))


AWKWARD = ["body mass", "IL-6", "2nd", "a.b", "größe", "it's", 'say "x"', 7, "a`b", "class", "µg"]
AWKWARD += ["$x_1$", "<b>", "1/0", "print('run')", "C", "np", ".", "y ~ x | z", "_quoted_0_"]


@pytest.mark.parametrize("label", AWKWARD)
def test_awkward_names_stay_text(df, label, capsys):
    data = df[["y", "b", "k"]].rename(columns={"b": label})
    quoted = "`" + str(label).replace("`", "``") + "`"
    assert names("y ~ .", data) == [str(label), "k"]
    design = build_design(f"y ~ {quoted} + log({quoted}) + C(k):Q({str(label)!r})", data)
    assert design.names.take([0, 1, 2]) == [str(label), f"log({label})", f"C(k)[T.2]:{label}"]
    assert_allclose(design.spec.transform(data).X[:, 1], np.log(df.b))
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("name", ["größe", "class", "µg", "name", "group", "offset", "lambda"])
def test_identifiers_need_no_backticks(df, name):
    formula = f"y ~ {name}" + ("" if name == "lambda" else f" + np.log({name})")
    assert names(formula, df.rename(columns={"b": name}))[0] == name


@pytest.mark.parametrize("name", ["body mass", "IL-6", "2nd", "a.b", "it's", "7", "kg/m2", "n (%)"])
@pytest.mark.parametrize("template", ["y ~ c + {}", "y ~ np.log({})", "{} ~ c"])
def test_unquoted_awkward_names_explain_backticks(df, name, template):
    with pytest.raises(ValueError, match="put it in backticks"):
        build_design(template.format(name), df.rename(columns={"b": name}))


def test_tuple_labels_are_joined(df):
    data = df[["y", "a", "b"]].set_axis(
        pd.MultiIndex.from_tuples([("y", ""), ("left", "a"), ("right", "b")]), axis=1
    )
    design = build_design("y ~ .", data, groups={"g": [("left", "a"), "right.b"]})
    assert design.names.to_index().tolist() == ["left.a", "right.b"]
    assert design.group_of.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a + b", "needs a response"),
        ("y ~", "needs a term at its end"),
        ("y ~ a +* b", r"needs a term at '\* b'"),
        ("y ~ (a + b", "closing bracket"),
        ("y ~ a, b", "an operator"),
        ("y ~ a ~ b", "only one ~"),
        ("y + a ~ b", "one response"),
        ("y ~ y + a", "both sides"),
        ("y ~ 0", "no predictors"),
        ("y ~ a + 2", "number 2"),
        ("y ~ a**2", r"I\(a \*\* 2\)"),
        ("y ~ (a + b)**0.5", "whole number"),
        ("y ~ I(k^2)", r"write \*\*"),
        ("y ~ a + (1 | f)", "Random effects"),
        ("y ~ a | f", "network"),
        ("y ~ a:offset(b)", "offset"),
        ("y ~ a - offset(b)", "subtracted"),
        ("y ~ `a", "never closed"),
        ("y ~ a - bb", "no column 'bb'. Did you mean 'b'"),
        ("y ~ np.log(bb)", "no column 'bb'. Did you mean 'b'"),
        ("y ~ centre(a)", "no function 'centre'. Did you mean 'center'"),
        ("y ~ s(a, 3)", "Write ns"),
        ("y ~ a  # + b", "comment"),
        ("y ~ as.factor(k)", "Write C"),
        ("y ~ C(type)", "no column 'type'"),
        ("y ~ np.log(free(a))", "term of its own"),
        ("y ~ group(a + 1)", "terms only"),
        ("y ~ a.mean()", "one value per row"),
        ("y ~ a.head()", "5 values for 60 rows"),
        ("y ~ bs(a, df=2)", "df must be at least 3"),
        ("y ~ bs(f, df=3)", "real numbers"),
        ("y ~ C(f, Treatment('z'))", "contrast"),
        ("y ~ C(f, levels=['u', 'v'])", "level 'w'"),
        ("y ~ " + "(" * 5000 + "a" + ")" * 5000, "nested"),
        ("y ~ I(" + " + ".join("a" * 5000) + ")", "too long"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_formulas(df, formula, message):
    with pytest.raises(ValueError, match=message):
        build_design(formula, df)


def test_too_many_interactions_are_refused_at_once():
    data = pd.DataFrame(np.ones((3, 300))).add_prefix("v").assign(y=1.0)
    with pytest.raises(ValueError, match="over 1,000,000 terms"):
        build_design("y ~ .**3", data)
    with pytest.raises(ValueError, match="at most 10 factors"):
        build_design("y ~ " + "*".join(data.columns[:40]), data)


@pytest.mark.parametrize("right", ["a - b", ". - C(k)", "a * b - a:c"])
def test_subtracting_an_absent_term_warns(df, right):
    with pytest.warns(UserWarning, match="not one of its terms"):
        build_design(f"y ~ {right}", df)


@pytest.mark.parametrize(
    "template",
    ["{} * z", "z - {}", "z + - {}", "z:{}", "z + group({}, name=1) - v3", "({})**2", "z * ({})"],
)
def test_long_sums_bind_like_short_ones(template):
    columns = [f"v{j}" for j in range(12)]
    data = pd.DataFrame(np.ones((2, 14)), columns=["y", "z", *columns])
    bracketed = " + ".join(f"({name})" for name in columns)
    start = "y ~ v0 + " if "-" in template else "y ~ "
    plain = names(start + template.format(" + ".join(columns)), data)
    assert plain == names(start + template.format(bracketed), data)
