"""Designs that are built sparse, against patsy and against the same designs built dense."""

import math
import tracemalloc

import numpy as np
import pandas as pd
import patsy
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gstruct._support import _memory
from gstruct.formula.design import _assembly
from gstruct.formula.design._design import build_design

pytestmark = pytest.mark.filterwarnings("error")

VARIABLES = [
    "a",
    "I(b * s)",
    "bs(b, df=5)",
    "f",
    "s",
    "C(k)",
    "C(g, Sum)",
    "C(f, Sum('v'))",
    "C(k, Treatment(2))",
    "C(f, Treatment(-1))",
    "C(k, Helmert)",
    "C(k, [[1, 0], [0, 0], [1, 2]])",
    "C(g, levels=['q', 'none', 'p'])",
]


def small_table():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(30, 3)), columns=list("yab"))
    return data.assign(
        f=list("wvu") * 10, g=list("ppq") * 10, k=rng.integers(1, 4, 30), s=data.y > 0
    )


def large_table(n_rows, n_levels):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n_rows, 3)), columns=list("yab"))
    return data.assign(f=np.arange(n_rows) % n_levels, g=rng.integers(0, 3, n_rows))


def build_sparse(*arguments, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_assembly, "SMALL_ENTRIES", 0)
        patch.setattr(_assembly, "MAX_DENSITY", math.inf)
        return build_design(*arguments, **options)


@given(
    st.lists(st.sets(st.sampled_from(VARIABLES), min_size=1, max_size=3), min_size=1, max_size=4),
    st.booleans(),
)
def test_any_terms_match_patsy_and_the_dense_design(terms, intercept):
    data = small_table()
    right = " + ".join([str(int(intercept)), "g", *(":".join(sorted(term)) for term in terms)])
    design = build_sparse(f"y ~ {right}", data)
    assert design.X.format == "csc"
    assert design.X.has_canonical_format
    assert design.X.nnz == np.count_nonzero(design.X.toarray())
    expected = patsy.dmatrix(right, data, return_type="dataframe")
    expected = expected.drop(columns="Intercept", errors="ignore")
    assert sorted(design.names.to_index()) == sorted(expected.columns)
    assert_allclose(design.X.toarray(), expected[design.names.to_index()], atol=1e-12)

    data.loc[3, "a"], data.loc[5, "g"] = np.nan, None
    for contrasts in ("treatment", "full"):
        dense = build_design(f"y ~ {right}", data, contrasts=contrasts)
        sparse = build_sparse(f"y ~ {right}", data, contrasts=contrasts)
        assert_array_equal(sparse.X.toarray(), dense.X)


@pytest.mark.parametrize("contrast", ["Treatment", "Sum"])
@pytest.mark.parametrize("levels", [[1.5, 2.5, 3.5], [b"x", b"y", b"z"], [False, True], [4, 9]])
@pytest.mark.parametrize("left_out", ["", "(0)", "(-1)"])
def test_contrasts_name_any_levels_as_patsy_does(contrast, levels, left_out):
    data = pd.DataFrame({"f": levels * 2, "y": 1.0})
    for right in (f"C(f, {contrast}{left_out})", f"0 + C(f, {contrast}{left_out})"):
        design, expected = build_design(f"y ~ {right}", data), patsy.dmatrix(right, data)
        first = int(design.intercept)
        assert design.names.to_index().tolist() == expected.design_info.column_names[first:]
        assert_array_equal(design.X, expected[:, first:])


@pytest.mark.parametrize(("level", "fault"), [("'z'", "'z' not found"), (3, "3 is out of range")])
def test_a_reference_must_be_a_level(level, fault):
    with pytest.raises(ValueError, match=f"Cannot apply the contrast.*{fault}"):
        build_design(f"y ~ C(f, Treatment({level}))", small_table())


@pytest.mark.parametrize(
    ("right", "n_rows", "is_sparse"),
    [
        ("a + C(f)", 20_000, True),
        ("C(f, Sum) * a", 20_000, True),
        ("C(f):C(g)", 20_000, True),
        ("C(f):bs(a, df=4)", 20_000, True),
        ("a + C(f)", 200, False),
        ("a + C(f, Helmert)", 20_000, False),
        ("bs(a, df=5) * bs(b, df=5) + C(g)", 20_000, False),
    ],
)
def test_only_large_designs_of_mostly_zeros_are_sparse(right, n_rows, is_sparse):
    assert sp.issparse(build_design(f"y ~ {right}", large_table(n_rows, 100)).X) == is_sparse


@pytest.mark.parametrize("term", ["C(f)", "C(f, Treatment(7))", "C(f, Sum)", "C(f):a", "C(f):C(g)"])
def test_nothing_dense_is_built_on_the_way(term):
    data = large_table(20_000, 5000)
    tracemalloc.start()
    design = build_design(f"y ~ b + {term}", data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < math.prod(design.X.shape) / 10  # a tenth of a byte for each entry


def test_a_design_is_sparse_if_only_that_fits(monkeypatch):
    data = large_table(50_000, 4)
    formula = "y ~ " + " + ".join(f"C((f + {k}) % 4)" for k in range(30))
    dense = build_design(formula, data).X
    monkeypatch.setattr(_memory, "_total_memory", lambda: 0.8 * dense.nbytes)
    assert_array_equal(build_design(formula, data).X.toarray(), dense)


@pytest.mark.parametrize(
    ("right", "message"),
    [
        (
            "a + C(f) + C(f):C(f % 999)",
            r"needs 0\.4 GB.*'C\(f\):C\(f % 999\)', with 1,996,000",
        ),
        ("C(g) + bs(a, df=50):bs(b, df=50)", r"needs 0\.8 GB.*'bs\(a, df=50\):bs\(b, df=50\)'"),
        ("C(f % 600, Helmert) + C(g)", r"needs 0\.2 GB.*'C\(f % 600, Helmert\)', with 599 of"),
        ("C(f, Diff)", r"contrast in 'C\(f, Diff\)', for 2,000 levels, needs 0\.1 GB"),
    ],
)
def test_a_design_that_cannot_fit_is_refused_with_its_size_and_term(right, message, monkeypatch):
    data = large_table(20_000, 2000)
    monkeypatch.setattr(_memory, "_total_memory", lambda: 9 * 10**7)
    tracemalloc.start()
    with pytest.raises(MemoryError, match=message):
        build_design(f"y ~ {right}", data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * 10**7


@pytest.mark.parametrize("factor", ["f", "C(f, Sum)", "C(f, Treatment)"])
@pytest.mark.parametrize("right", ["{}", "{} * a", "a * {} * g", "0 + {}"])
def test_a_factor_may_have_one_level(factor, right):
    data, right = small_table().assign(f="u"), f"b + {right.format(factor)}"
    with pytest.warns(UserWarning, match="only the level"):
        design = build_sparse(f"y ~ {right}", data)
    expected = patsy.dmatrix(right, data, return_type="dataframe")
    assert len(design.names) + design.intercept == expected.shape[1]
    assert_allclose(design.X.toarray(), expected[design.names.to_index()])


def test_an_overflow_is_an_error():
    data = small_table().assign(a=1e200, b=1e200)
    with pytest.raises(ValueError, match="overflows"):
        build_sparse("y ~ f:a:b", data)


def test_new_rows_keep_their_places_among_incomplete_ones():
    data = large_table(6000, 100)
    design = build_design("y ~ a * C(f)", data)
    new = data.assign(a=data.a.mask(data.g == 0))
    rows = design.spec.transform(new)
    assert_array_equal(np.isnan(rows.offset), data.g == 0)
    expected = design.X.toarray() * (data[["g"]].to_numpy() > 0)
    assert_array_equal(rows.X.toarray(), expected)
