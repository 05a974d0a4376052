"""R's spellings work as in R, or the error gives one that does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gstruct as gs
from gstruct.formula.design._design import build_design

DATA = pd.DataFrame(
    {
        "y": [0.0, 1, 2, 3],
        "a": [1, 2, 3, 4],
        "b": [1, 1, 0, 1],
        "x": [1, 2, 0, 8],
        "flag": [True, True, True, False],
    }
)


def last_column(term, data=DATA):
    return build_design(f"y ~ {term}", data).X[:, -1]


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("log(a, 2)", np.log2(DATA.a)),
        ("np.log(a, base=10)", np.log10(DATA.a)),
        ("log(8, a + 1)", 3 / np.log2(DATA.a + 1)),
        ("poly(a, 2, raw=TRUE)", [1, 4, 9, 16]),
        ("I(flag == FALSE)", [0, 0, 0, 1]),
        ("factor(b, levels=c(1, 0))", [0, 0, 1, 0]),
        ("a.isin(c(1, c(2, 4)))", [1, 1, 0, 1]),
        ("I(b & flag)", [1, 1, 0, 0]),
        ("I((a & 1) == 1)", [1, 0, 1, 0]),
        ("I(a & 2 > 0)", [0, 1, 1, 0]),
    ],
)
def test_what_works(term, expected):
    assert_allclose(last_column(term), expected)


@pytest.mark.parametrize(
    ("term", "advice", "expected"),
    [
        ("I(a > 1 & b == 1)", "I((a > 1) & (b == 1))", [0, 1, 0, 1]),
        ("I(a > 1 && b == 1)", "I((a > 1) & (b == 1))", [0, 1, 0, 1]),
        ("I(a > 1 and b == 1)", "I((a > 1) & (b == 1))", [0, 1, 0, 1]),
        ("I(flag & a > 1)", "I((a > 1) & (b == 1))", [0, 1, 0, 1]),
        ("I(a > 1 | flag)", "I((a > 1) & (b == 1))", [0, 1, 0, 1]),
        ("!x", "I(x == 0)", [0, 0, 1, 0]),
        ("I(!(a > 1))", "I(~(a > 1))", [1, 0, 0, 0]),
        ("I(x %in% c(1, 2))", "x.isin([1, 2])", [1, 1, 0, 0]),
        ("is.na(x)", "pd.isna(x)", [0, 0, 0, 0]),
        ("I(x == NA)", "pd.isna(x)", [0, 0, 0, 0]),
        ("as.numeric(x)", "I(x.astype(float))", [1, 2, 0, 8]),
        ("as.factor(x)", "C(x)", [0, 0, 0, 1]),
        ("as.logical(x)", "I(x != 0)", [1, 1, 0, 1]),
        ("pmin(a, b)", "np.minimum(a, b)", [1, 1, 0, 1]),
        ("I(x - mean(x))", "center(x)", DATA.x - 2.75),
        ("I(x / sd(x))", "scale(x, ddof=1)", (DATA.x - 2.75) / DATA.x.std()),
    ],
)
def test_the_advice_works(term, advice, expected):
    with pytest.raises(ValueError) as caught:  # noqa: PT011
        last_column(term)
    assert advice in str(caught.value)
    assert_allclose(last_column(advice), expected)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("ifelse(a > 1, x, NA)", r"np\.where"),
        ("relevel(x, ref=2)", "Treatment"),
        ("cut(x, 3)", r"pd\.cut"),
        ("poly(a, 2, raw=T)", "Write True"),
        ("I(a %% 2)", "Write % for"),
        ("d$x", "Write x for"),
        ("splines::ns(x, 2)", "Leave out the package"),
        ("scale(x, scale=FALSE)", "rescale="),
        ("bs(x, Boundary.knots=c(0, 9))", "lower_bound="),
        ("log(c)", "no column 'c'"),
        ("I(x == '!' +)", r"syntax\.$"),
    ],
)
def test_other_messages(term, message):
    with pytest.raises(ValueError, match=message):
        last_column(term)


def test_counts_are_not_joined_by_their_bits_in_silence():
    with pytest.warns(gs.DataWarning, match=r"bit by bit.*\(x != 0\)"):
        last_column("I(a & b)")


def test_columns_come_before_the_names_of_r():
    data = DATA.assign(TRUE=[5, 6, 7, 9], c=1)
    assert_allclose(last_column("I((TRUE + c) * a.isin(c(1, 2)))", data), [6, 7, 0, 0])


def test_a_saved_mask_keeps_its_meaning(tmp_path):
    """Its text is saved without the brackets, and is then one that a fit would refuse."""
    fit = gs.sgl("y ~ I((a & 1) == b)", DATA, lam=0.01)
    fit.save(tmp_path / "fit")
    assert_allclose(gs.load(tmp_path / "fit").predict(DATA), fit.predict(DATA))
