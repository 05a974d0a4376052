import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, LinearConstraint

from gstruct.formula.constraints._constraints import build_constraints
from gstruct.formula.design._design import build_design

INF = np.inf


@pytest.fixture(scope="module")
def design():
    X = np.random.default_rng(0).normal(size=(6, 4))
    return build_design(X, X[:, 0], groups={"size": ["x0", "x1"], 7: ["x2", "x3"]})


@pytest.mark.parametrize(
    ("text", "row", "lower", "upper"),
    [
        ("x0 + x1 = 1", [1, 1, 0, 0], 1, 1),
        ("x0 == x1", [1, -1, 0, 0], 0, 0),
        ("2 * (x0 - x1 / 4) + 1 <= x3 * 3 - 1e-1", [2, -0.5, 0, -3], -INF, -1.1),
        ("1 <= -x0 - -x2", [-1, 0, 1, 0], 1, INF),
        ("0 <= x0 + x1 <= 1", [1, 1, 0, 0], 0, 1),
        ("3 >= x0 + x1 + 1 >= -inf", [1, 1, 0, 0], -INF, 2),
        ("sum(.) = 0", [1, 1, 1, 1], 0, 0),
        ("sum(. - x1) = 0", [1, 0, 1, 1], 0, 0),
        ("sum(size) = 2 * sum(7)", [1, 1, -2, -2], 0, 0),
        ("sum(size, `x3`) ≥ .5", [1, 1, 0, 1], 0.5, INF),
        ("x0 +\n x1 = 1\n", [1, 1, 0, 0], 1, 1),
    ],
)
def test_text_makes_a_row(design, text, row, lower, upper):
    built = build_constraints(text, design)
    assert_allclose(built.linear.rows.toarray(), [row])
    assert_allclose([built.linear.row_lower, built.linear.row_upper], [[lower], [upper]])
    assert len(built.row_labels) == 1
    assert built.bounds == []


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        ("x3 >= 0", [-INF, -INF, -INF, 0], [INF] * 4),
        ("-2 * x0 >= 1", [-INF] * 4, [-0.5, INF, INF, INF]),
        ("0 <= . <= 1; x1 <= 0.5, size >= 0.25", [0.25, 0.25, 0, 0], [1, 0.5, 1, 1]),
        ("x0 + x1 - x1 = 2\n-x1 = 1", [2, -1, -INF, -INF], [2, -1, INF, INF]),
        ("3 * x0 = 0.3; x0 = 0.1", [0.1, -INF, -INF, -INF], [0.1, INF, INF, INF]),
    ],
)
def test_one_coefficient_makes_a_bound(design, text, lower, upper):
    linear = build_constraints(text, design).linear
    assert linear.rows.shape == (0, 4)
    assert_allclose([linear.lower, linear.upper], [lower, upper])
    assert (linear.lower <= linear.upper).all()


def test_labels_follow_rows_and_bounds(design):
    built = build_constraints(["x0 <= x1 <= x2", "0 <= size <= 1", "size <= `7`"], design)
    built = pickle.loads(pickle.dumps(built))
    assert built.row_labels == ["x0 <= x1", "x1 <= x2", "x0 - x2 <= 0", "x1 - x3 <= 0"]
    assert_array_equal(built.linear.rows.toarray()[2:], [[1, 0, -1, 0], [0, 1, 0, -1]])
    (bound,) = built.bounds
    assert bound.label == "0 <= size <= 1"
    assert_array_equal([bound.columns, bound.lower, bound.upper], [[0, 1], [0, 0], [1, 1]])


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("C(k)[T.2]", [0]),
        ("C( k )[T.3]", [1]),
        ("`C(k)[T.3]`", [1]),
        ("C(k)", [0, 1]),
        ("k", [0, 1]),
        ("bs(a,df=3)[1]", [3]),
        ("`body mass`", [5]),
        ("np.log(`body mass`)", [6]),
        ("C(k)[T.2]:`body mass`", [7]),
        ("`body mass`:C(k)", [7, 8]),
    ],
)
def test_design_columns_by_name(df, name, columns):
    formula = "y ~ C(k) + bs(a, df=3) + `body mass` + np.log(`body mass`) + C(k):`body mass`"
    design = build_design(formula, df.rename(columns={"b": "body mass"}))
    assert build_constraints(f"{name} >= 0", design).bounds[0].columns.tolist() == columns


def test_a_shared_name_is_the_group_only_inside_sum():
    design = build_design(np.eye(3), np.ones(3), groups={"x0": [0, 1]})
    built = build_constraints("x0 >= 0; sum(x0) = 1", design)
    assert_array_equal(built.linear.lower, [0, -INF, -INF])
    assert_array_equal(built.linear.rows.toarray(), [[1, 1, 0]])


@pytest.mark.parametrize("convert", [np.array, sp.csr_array, sp.coo_matrix])
def test_scipy_objects(design, convert):
    dense = [[1.0, -2, 0, 0], [0, 0, -2, 0], [0, 0, 0, 0], [1, 1, 1, 1]]
    A = convert(dense)
    given = [LinearConstraint(A, [0, -INF, -1, 1], [0, 4, 1, 2]), (Bounds(ub=5), "x0 >= 1")]
    built = build_constraints(given, design)
    assert_array_equal(built.linear.rows.toarray(), [dense[0], dense[3]])
    assert built.row_labels == ["x0 - 2 * x1 = 0", "1 <= x0 + x1 + x2 + ... (4 terms) <= 2"]
    assert_array_equal([built.linear.lower, built.linear.upper], [[1, -INF, -2, -INF], [5] * 4])
    assert_array_equal(sp.csr_array(A).toarray(), dense)


def test_many_bounds_build_no_rows():
    p = 100_000
    design = build_design(np.ones((2, p)), [0, 1])
    for given in (". >= 0", Bounds(0, INF), LinearConstraint(sp.eye_array(p), lb=0)):
        built = build_constraints(given, design)
        assert built.linear.rows.shape == (0, p)
        assert len(built.bounds) == 1
        assert_array_equal(built.linear.lower, np.zeros(p))
    with pytest.raises(ValueError, match="100,000 rows of 100,001 coefficients"):
        build_constraints(". <= sum(.)", design)


def test_no_constraints(design):
    assert build_constraints(None, design) is None
    assert build_constraints([], design) is None


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("x0 > 0", "write <= or >="),
        ("x0 + x1", "needs an operator"),
        ("x0 * x1 = 1", "must be linear"),
        ("1 / x0 = 1", "must be linear"),
        ("x0 ** 2 <= 1", "must be linear"),
        ("x0 / 0 = 1", "divides by zero"),
        ("2 x0 = 1", r"needs \*"),
        ("sum(sise) = 0", "Did you mean 'size'"),
        ("Intercept = 0", "intercept cannot"),
        ("0 <= x0 >= 1", "one way"),
        ("1 = 1", "names no coefficient"),
        (". - x0 >= 0", "no clear meaning"),
        ("size = .", "compares 2 coefficients with 4"),
        ("sum(size + 1) = 0", "constants outside"),
        ("inf * x0 + x1 = 0", "infinite multiple"),
        (" ", "empty"),
        ("1 <= x0 + x1 <= 0", "infeasible"),
        ("x0 - x0 = 1", "infeasible"),
        ([". >= 0", "x2 <= -1"], "infeasible: by '. >= 0' and 'x2 <= -1', 'x2'"),
        (Bounds([0] * 5, 1), "for 5 coefficients, but the model has 4"),
        (Bounds(np.nan, 1), "NaN"),
        (LinearConstraint(np.ones(3), 0, 0), "for 3 coefficients"),
    ],
)
def test_bad_constraints(design, given, message):
    with pytest.raises(ValueError, match=message):
        build_constraints(given, design)


def test_other_types_are_refused(design):
    with pytest.raises(TypeError, match="got dict"):
        build_constraints({"type": "eq"}, design)


def test_unquoted_awkward_name_explains_backticks(df):
    design = build_design("y ~ a + `IL-6`", df.rename(columns={"b": "IL-6"}))
    with pytest.raises(ValueError, match="backticks: `IL-6`"):
        build_constraints("IL-6 >= 0", design)
