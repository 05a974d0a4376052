"""Columns in other units, columns that others determine, and columns that barely vary."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import gstruct as gs
from tests.checks.models import (
    DASK,
    NETWORKS,
    REGRESSIONS,
    SERIES,
    expect_one,
    in_parts,
    make_table,
    watch,
)

TABLE = make_table()
GRAPHS = NETWORKS | {
    "glasso-dask": DASK["glasso-dask"],
    "cov": lambda d, **k: gs.glasso(cov=d.cov(), nobs=len(d), lam=0.2, **k),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_a_column_in_large_units_is_named_with_the_remedy(name):
    data = TABLE.assign(b=100 * TABLE.b)
    message = expect_one(GRAPHS[name], data)
    assert "edges of 'b', and" in message
    assert "standardize=True" in message
    assert watch(GRAPHS[name], data, standardize=True)[1] == []


def test_a_column_in_small_units_is_named():
    assert "('b')" in expect_one(gs.glasso, TABLE.assign(b=TABLE.b / 1000), lam=0.1)


@pytest.mark.parametrize("name", GRAPHS)
def test_a_total_is_named_with_its_items(name):
    message = expect_one(GRAPHS[name], TABLE.assign(total=(TABLE.a + TABLE.c).round(2)))
    assert message.startswith("'total' is a linear function of 'a', 'c'")


def test_dependence_in_one_class_or_between_items():
    data = TABLE.assign(copy=TABLE.a.where(TABLE.index < 100, TABLE.b * TABLE.c))
    by = np.where(TABLE.index < 100, "early", "late")
    assert "'a' in class 'early'" in expect_one(gs.ggl, data, by=by, lam1=0.1, lam2=0.1)
    items = (TABLE > 0).assign(opposite=TABLE.b <= 0)
    assert "function of 'b'" in expect_one(gs.sson, items, model="ising", lam=0.1)


@pytest.mark.parametrize("n_rows", [10, 30, 31, 40, 45])
def test_few_rows_are_no_evidence_of_dependence(n_rows):
    for seed in range(10):
        X = np.random.default_rng(seed).standard_normal((n_rows, 30))
        assert watch(gs.glasso, X, lam=1.0)[1] == []


SHARES = np.random.default_rng(0).random((200, 7)).astype(np.float32)
ONES = (SHARES / SHARES.sum(axis=1, keepdims=True)).sum(axis=1)


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]"])
@pytest.mark.parametrize("name", ["sgl", "sgl-frame", "sqrt_sgl", "sson_glm"])
def test_a_column_that_varies_by_rounding_gets_no_coefficient(name, dtype):
    data = TABLE.assign(c=pd.Series(ONES).astype(dtype))
    fit, (message,) = watch(REGRESSIONS[name], data)
    assert fit.params["c"] == 0
    assert "'c'" in message
    assert data["c"].nunique() > 1


@pytest.mark.parametrize("store", [np.array, sp.csr_array, sp.csc_array])
def test_rounding_in_a_matrix(store):
    X = store(np.c_[TABLE.a.to_numpy(np.float32), ONES])
    fit, (message,) = watch(gs.sgl, X, TABLE.y, lam=1e-3)
    assert fit.coef[0] > 0.5
    assert fit.coef[1] == 0
    assert "'x1'" in message


@pytest.mark.filterwarnings("ignore::gstruct.DataWarning")
@pytest.mark.parametrize("name", NETWORKS | SERIES)
def test_a_node_that_varies_by_rounding_is_constant(name):
    with pytest.raises(ValueError, match="'c' is constant"):
        (NETWORKS | SERIES)[name](TABLE.assign(c=ONES))


def test_small_real_differences_in_single_precision_are_kept():
    data = TABLE.assign(a=(2000 + TABLE.a / 100).astype(np.float32))
    fit, messages = watch(gs.sgl, "y ~ a", data, lam=1e-6)
    assert messages == []
    assert fit.params["a"] == pytest.approx(100 * np.polyfit(TABLE.a, TABLE.y, 1)[0], rel=0.01)


def test_a_lone_slip_is_named_with_its_row():
    data = TABLE.assign(b=170 + 9 * TABLE.b)
    data.loc[11, "b"] = 57
    assert "'b' is 57 in row 11" in expect_one(gs.sgl, "y ~ .", data, lam=0.1)
    assert "'b' is 57 in row 11" in expect_one(gs.glasso, data, lam=0.1, standardize=True)


def test_a_long_tail_is_seldom_taken_for_a_slip():
    rng = np.random.default_rng(0)
    tables = (rng.lognormal(size=(200, 10)) for _ in range(40))
    assert sum(bool(watch(gs.sgl, X, TABLE.y, lam=1)[1]) for X in tables) <= 1


def test_zeros_that_a_measure_cannot_take():
    pressure, spending = (70 + 12 * TABLE.b).round(), np.exp(TABLE.c)
    data = TABLE.assign(b=pressure.mask(TABLE.index < 9, 0), c=spending.mask(TABLE.index < 9, 0))
    message = expect_one(gs.sgl, "y ~ .", data, lam=0.1)
    assert message.startswith("'b' is 0 in 9 of 200 rows")
    assert "'c'" not in message


WALKS = make_table(1000).cumsum()


@pytest.mark.parametrize("name", NETWORKS)
def test_levels_over_time_are_named_and_their_changes_pass(name):
    assert "hardly change from one row" in expect_one(NETWORKS[name], WALKS, standardize=True)
    assert watch(NETWORKS[name], WALKS.diff().dropna())[1] == []


def test_a_sorted_table_is_no_time_series():
    data = TABLE.assign(b=TABLE.b > 0, c=TABLE.c > 0).astype(float).sort_values(["b", "c", "a"])
    assert watch(gs.glasso, data, lam=0.1)[1] == []


def test_levels_in_an_autoregression():
    assert "hardly change from one row" in expect_one(gs.sson_var, WALKS, lam=0.1)


@pytest.mark.parametrize("name", ["sgl", "glasso"])
def test_an_id_that_repeats(name):
    data = TABLE.assign(patient_id=TABLE.index % 9)
    assert "'patient_id' looks like an identifier" in expect_one(
        (REGRESSIONS | NETWORKS)[name], data
    )


def test_a_factor_is_no_node_however_the_partitions_fall():
    data = in_parts(TABLE.assign(region=TABLE.index // 50))
    with pytest.raises(ValueError, match="is a factor with the levels 0, 1, 2, 3"):
        gs.glasso("~ a + b + C(region)", data, lam=0.1)


def test_a_series_of_folds_beside_several_tables():
    tables, folds = {"u": TABLE[:100], "v": TABLE[100:]}, pd.Series(TABLE.index % 2)
    first, second = (gs.cv_glasso(tables, lam=[1, 0], folds=f) for f in (folds, folds.to_numpy()))
    pd.testing.assert_frame_equal(first.table, second.table)
