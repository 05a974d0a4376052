"""Missing values: coded as numbers, or taking many rows with them."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import gstruct as gs
from tests.checks.models import MODELS, NETWORKS, SERIES, expect_one, list_notes, make_table, watch

TABLE = make_table()


def with_values(column, rows, value):
    data = TABLE.copy()
    data.loc[rows, column] = value
    return data


@pytest.mark.parametrize("column", ["y", "c"])
@pytest.mark.parametrize("name", MODELS)
def test_a_code_is_named_with_its_column(name, column):
    scaled = {"standardize": True} if name in NETWORKS or name == "glasso-dask" else {}
    message = expect_one(MODELS[name], with_values(column, [3, 8, 11, 40], -99), **scaled)
    assert f"'{column}' is -99 in 4 of" in message
    assert ".replace([-99], np.nan)" in message


@pytest.mark.parametrize("store", [np.asarray, np.asfortranarray, sp.csr_array, sp.csc_array])
def test_a_code_in_a_matrix(store):
    X = with_values("b", [3, 8], 999.9).to_numpy(np.float32)[:, 1:]
    assert "'x1' is 999.9" in expect_one(gs.sgl, store(X), TABLE.y.to_numpy(), lam=0.1)
    assert "'x1' is 999.9" in expect_one(gs.glasso, store(X), lam=0.1, standardize=True)


def test_a_recurring_code_is_found_in_a_large_matrix():
    X = np.random.default_rng(0).standard_normal((3000, 400))
    X[::23, 250] = -9999
    assert "'x250' is -9999 in 131 of 3,000" in expect_one(gs.sgl, X, X[:, 0], lam=0.5)


def messages_for(values, formula="y ~ x"):
    data = pd.DataFrame({"x": values, "y": np.resize(TABLE.y, len(values))})
    return watch(gs.sgl, formula, data, lam=0.1)[1]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*range(1, 6)] * 8 + [9] * 3, "9"),
        ([*range(11)] * 4 + [97, 97, 98, 98, 99, 99], "97 or 98 or 99"),
        ([*range(20, 60), 999], "999"),
        ([*range(0, 90_000, 1000), -9, -9], "-9"),
    ],
)
def test_the_codes_of_surveys(values, codes):
    (message,) = messages_for(values)
    assert f"'x' is {codes} in" in message


@pytest.mark.parametrize(
    "values",
    [
        [*range(18, 91), 99, 99],  # ages
        [0, 1, 3, 9] * 10,  # doses
        [0] * 30 + [1, 1, 2, 3, 4, 9],  # a count's tail
        [*range(-8, 30), -9, -9],  # temperatures
        [0, 99] * 10,
        [199, 299, 499, 799, 999] * 5,  # prices
    ],
)
def test_ordinary_nines_pass(values):
    assert messages_for(values) == []


@pytest.mark.parametrize("term", ["C(x)", "I(x == 99)", "np.where(x < 99, x, 0)"])
def test_a_term_that_handles_the_code_passes(term):
    assert messages_for([1, 2, 3, 99] * 10, f"y ~ {term}") == []


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([0.5, 3, 20, 100]), st.sampled_from([0, 50, 900]))
def test_rounded_measurements_and_counts_pass(seed, spread, centre):
    rng = np.random.default_rng(seed)
    X = np.c_[rng.normal(centre, spread, (200, 10)).round(), rng.poisson(spread, (200, 10))]
    assert watch(gs.sgl, X, TABLE.y, lam=1)[1] == []


@pytest.mark.parametrize("name", MODELS)
def test_losing_many_rows_names_the_column(name):
    message = expect_one(MODELS[name], with_values("b", slice(80, None), np.nan))
    assert "120 of 200 rows ('b' lacks 120)" in message


@pytest.mark.parametrize("name", MODELS)
def test_losing_a_few_rows_is_only_noted(name):
    result, messages = watch(MODELS[name], with_values("b", [5, 9], np.nan))
    assert messages == []
    assert "2 of 200 rows ('b' lacks 2)" in list_notes(result)


def test_rows_lost_to_an_argument_name_it():
    weights = np.where(TABLE.index < 100, 1.0, np.nan)
    assert "'weights' lacks 100" in expect_one(gs.sgl, "y ~ .", TABLE, weights=weights, lam=0.1)


@pytest.mark.filterwarnings("ignore::gstruct.DataWarning")
@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda d: gs.sgl("I(y > 9) ~ .", d, family="binomial"), "only one class"),
        (lambda d: gs.cv_sgl("y ~ .", d, folds=198), "more than the 197 rows"),
        (lambda d: gs.glasso("~ I(y > 9) + a + b", d), "is constant"),
        (lambda d: gs.ggl(d, by=d.index < 4), "needs at least 2 complete rows"),
        (lambda d: gs.sson_var(d, lags=196), "needs at least two rows"),
    ],
)
def test_an_error_that_the_loss_causes_names_the_column(call, cause):
    data = with_values("b", [0, 1, 2], np.nan)
    data.loc[0, "y"] = 10
    with pytest.raises(ValueError, match=f"{cause}.*'b' lacks 3"):
        call(data)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(200, 3000), (6000, 100)])
def test_a_code_in_a_quarter_of_a_column_is_found_in_any_layout(order, shape):
    X = np.asarray(np.random.default_rng(0).standard_normal(shape), order=order)
    X[np.random.default_rng(1).random(len(X)) < 0.25, 37] = 9999
    assert "'x37' is 9999" in expect_one(gs.sgl, X, X[:, 0], lam=0.5)


@pytest.mark.parametrize("name", SERIES)
def test_series_with_gaps_are_not_told_to_close_them(name):
    data = with_values("b", TABLE.index[::4], np.nan)
    message = expect_one(SERIES[name], data)
    assert "50 of 200 rows" in message
    assert message.endswith("Do not call dropna(): lags would then reach across the gaps.")
    assert expect_one(NETWORKS["glasso"], data).endswith("call dropna() first.")
