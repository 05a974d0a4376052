"""Whatever the text, the parsers give a result or an error of their own."""

import contextlib
import re
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gstruct.formula.constraints._constraints import build_constraints
from gstruct.formula.design._design import build_design
from gstruct.formula.design._nodes import build_nodes
from gstruct.formula.syntax._parser import parse_formula

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DATA = pd.DataFrame(
    np.random.default_rng(0).uniform(1, 2, (12, 4)), columns=["y", "a", "b", "c d"]
).assign(f=list("uvw") * 4)
DESIGN = build_design("y ~ a + b + `c d` + f", DATA, groups={"g": ["a", "b"]})

SHARED = ["a", "b", "f", "z", "`c d`", "0", "1", "0.5", *".+-*/:()[],`' \n"]
FORMULA_WORDS = [*SHARED, "**", "~", "|", "group(", "free(", "offset(", "C(", "I(", "bs(", "log("]
CONSTRAINT_WORDS = [*SHARED, "g", "f[T.v]", "sum(", "=", "<=", ">=", "<", ";", "inf", "1e308"]


def texts(words):
    return st.lists(st.sampled_from(words), max_size=12).map(" ".join) | st.lists(
        st.sampled_from(words), max_size=12
    ).map("".join)


def sums_of_terms():
    leaves = st.sampled_from(["a", "b", "f", ".", "`c d`", "log(a)", "C(f, Sum)", "bs(b)"])
    return st.recursive(
        leaves,
        lambda inner: (
            st.builds("{} {} {}".format, inner, st.sampled_from("+-*/:"), inner)
            | st.builds(
                str.format, st.sampled_from(["({})", "({})**2", "free({})", "group({})"]), inner
            )
        ),
        max_leaves=6,
    )


@contextlib.contextmanager
def result_or_own_error():
    """An error that a library raised from deeper down would not explain the text."""
    try:
        yield
    except (ValueError, TypeError) as error:
        trace = error.__traceback__
        while trace.tb_next:
            trace = trace.tb_next
        raised_here = trace.tb_frame.f_globals["__name__"].startswith("gstruct.")
        if not (raised_here and str(error).endswith((".", "?")) and len(str(error)) < 600):
            raise


def check_formula(right):
    with result_or_own_error():
        design = build_design(f"y ~ {right}", DATA)
        assert np.isfinite(design.X).all()
        assert design.X.shape[1] == len(design.names) == len(design.group_of)
        assert_allclose(design.spec.transform(DATA).X[design.positions], design.X)
    with result_or_own_error():
        assert np.isfinite(build_nodes(f"~ {right}", DATA).X).all()


def check_constraint(text):
    with result_or_own_error():
        built = build_constraints(text, DESIGN)
        assert np.isfinite(built.linear.rows.data).all()
        assert len(built.row_labels) == built.linear.rows.shape[0]
        assert (built.linear.lower <= built.linear.upper).all()


@settings(max_examples=100)
@given(texts(FORMULA_WORDS) | sums_of_terms())
def test_any_formula(right):
    check_formula(right)


@settings(max_examples=100)
@given(texts(CONSTRAINT_WORDS), st.sampled_from(["", " = 1", " <= b"]))
def test_any_constraint(text, ending):
    check_constraint(text + ending)


@pytest.mark.parametrize(
    "piece",
    ["(", "a+", "-", "a:", "a*", "`", "'", "[", "log(", "group(", "sum(", "a.", "9", " ", "a "],
)
def test_long_and_deep_text(piece):
    for closing in ("", ")" * 1500):
        check_formula(piece * 1500 + "a" + closing)
        check_constraint(piece * 1500 + "a" + closing + " = 1")


@pytest.mark.parametrize(
    "shape", ["{}", "{}(a)", "{}^2", "a.{}", "log({})", "group(a, name={})", "I(a {})", "`{}`"]
)
@pytest.mark.parametrize("letter", ["q", "9", "\\'"])
def test_an_error_stays_short_however_long_a_word_is(shape, letter):
    check_formula(shape.format(letter * 5000))
    check_constraint(shape.format(letter * 5000) + " = 1")


@pytest.mark.parametrize("count", [7, 8, 9, 10, 5000])
@pytest.mark.parametrize("last", ["z", "`z``z`", "log(z)", "z:w"])
def test_a_long_sum_keeps_every_term(count, last):
    names = [f"x{j}" for j in range(count)]
    formula = parse_formula(f"y ~ {' + '.join(names)} + {last}", None)
    assert [term.name for term in formula.terms] == [*names, last.strip("`").replace("``", "`")]


def test_no_pattern_has_the_repeats_that_early_pythons_match_wrongly(capsys):
    modules = [module for name, module in sys.modules.items() if name.startswith("gstruct.")]
    for item in [item for module in modules for item in vars(module).values()]:
        if isinstance(item, re.Pattern):
            re.compile(item.pattern, item.flags | re.DEBUG)
    compiled = capsys.readouterr().out
    assert "MAX_REPEAT" in compiled
    assert not re.search("POSSESSIVE|ATOMIC", compiled)


def test_repeated_dots_and_crossings_give_each_term_once():
    def names(right):
        return [term.name for term in parse_formula(f"y ~ {right}", ["a", "b", "c"]).terms]

    assert names(". * . - b" + " + (. - a - b)" * 500) == ["a", "c", "a:b", "a:c", "b:c"]
    assert names("*".join(["."] * 200)) == ["a", "b", "c", "a:b", "a:c", "b:c", "a:b:c"]


def test_a_response_may_stand_in_any_number_of_brackets():
    assert build_design("(" * 5000 + "y" + ")" * 5000 + " ~ a", DATA).response_name == "y"


def test_of_many_bounds_only_the_two_that_cross_are_blamed():
    text = "; ".join([*(f"a >= {k}" for k in range(100)), "a <= 500", "a <= 5"])
    with pytest.raises(ValueError, match="by 'a >= 99' and 'a <= 5', 'a' must be"):
        build_constraints(text, DESIGN)


def factors(n_levels):
    codes = np.random.default_rng(0).permuted(np.tile(np.arange(60) % n_levels, (10, 1)), axis=1)
    return pd.DataFrame(codes.T, columns=list("abcdefghij")).astype("category").assign(y=1.0)


def test_ten_factors_can_be_crossed_without_their_margins():
    design = build_design("y ~ a:b:c:d:e:f:g:h:i:j", factors(2))
    assert design.X.shape == (60, 2**10 - 1)


def test_columns_that_cannot_fit_are_refused_before_they_are_named():
    with pytest.raises(MemoryError, match=r"10,239,999,999,999 columns.*Cross fewer"):
        build_design("y ~ a * b * c * d * e * f * g * h * i * j", factors(20))


def linear_texts():
    numbers = st.sampled_from(["2", "0.5", "3e0", "-1"])
    return st.recursive(
        st.sampled_from(["a", "b"]) | numbers,
        lambda inner: (
            st.builds("{} {} {}".format, inner, st.sampled_from("+-"), inner)
            | st.builds("{} * ({})".format, numbers, inner)
            | st.builds("-({}) / {}".format, inner, numbers)
        ),
        max_leaves=8,
    )


@given(linear_texts(), linear_texts())
def test_rows_agree_with_pythons_arithmetic(left, right):
    linear = build_constraints(f"{left} + f[T.v] + f[T.w] = {right}", DESIGN).linear
    expected = eval(f"{left} - ({right})", {"a": 0.3, "b": -1.7})
    assert linear.rows @ np.array([0.3, -1.7, 0, 0, 0]) - linear.row_upper == pytest.approx(
        expected
    )
