import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import sparse

from gstruct.datasets import common_terms, log_entropy, log_returns

DAYS = pd.date_range("2020-01-01", periods=3)
COUNTS = pd.DataFrame({"zoo": [1, 1, 1], "only": [9, 9, 0], "ant": [0, 2, 1], "top": [4, 0, 4]})
CLASSES = ["a", "a", "b"]


@given(arrays(float, (5, 2), elements=st.floats(1e-6, 1e6)))
def test_returns_compound_back_to_the_prices(prices):
    assert_allclose(prices[0] * np.exp(log_returns(prices).cumsum(axis=0)), prices[1:])


def test_returns_keep_labels_and_missing_values():
    prices = pd.DataFrame({"a": [1, 2, 1], "b": pd.array([None, 3, 9], dtype="Int64")}, DAYS)
    expected = pd.DataFrame({"a": np.log([2, 0.5]), "b": [np.nan, np.log(3)]}, DAYS[1:])
    pd.testing.assert_frame_equal(log_returns(prices), expected)
    pd.testing.assert_series_equal(log_returns(prices["a"]), expected["a"])
    assert_allclose(log_returns([1, 2, 1]), expected["a"])


@pytest.mark.parametrize(
    ("prices", "error", "message"),
    [
        (pd.DataFrame({"KO": [1, 0, 2]}, DAYS), ValueError, "'KO' has 0 in row 2020-01-02"),
        (pd.DataFrame({"KO": [1, np.inf]}), ValueError, "'KO' has inf"),
        (pd.DataFrame({"KO": [1, 2, 3]}, DAYS[::-1]), ValueError, "sort_index"),
        (pd.DataFrame({"KO": [1, 2, 3]}, DAYS[::-1].astype(str)), ValueError, "sort_index"),
        (pd.DataFrame({"KO": [1, 2, 3]}, DAYS[[0, 0, 1]]), ValueError, "repeated"),
        (pd.DataFrame({"date": DAYS, "KO": 1.0}), TypeError, r"set_index\('date'\)"),
        ([1.0], ValueError, "two rows"),
        (np.ones((2, 2, 2)), ValueError, "3 dimensions"),
    ],
)
def test_bad_prices_are_named(prices, error, message):
    with pytest.raises(error, match=message):
        log_returns(prices)


def test_common_terms_are_ranked_by_frequency_then_alphabetically():
    assert common_terms(COUNTS, CLASSES) == ["top", "ant", "zoo"]
    assert common_terms(COUNTS, CLASSES, 2) == ["top", "ant"]
    assert common_terms(COUNTS.to_numpy(), CLASSES) == [3, 0, 2]


def test_classes_are_matched_by_index_and_unused_categories_ignored():
    classes = pd.Series(pd.Categorical(CLASSES, categories=["a", "b", "unused"]))
    assert common_terms(COUNTS, classes[::-1]) == ["top", "ant", "zoo"]


@pytest.mark.parametrize(
    ("classes", "n_terms", "message"),
    [
        (CLASSES, 4, "only 3 occur"),
        (CLASSES, 0, "n_terms must be at least 1"),
        (["a", "b"], None, "each of the 3 documents"),
        (["a", None, "b"], None, "no label for row 1"),
        (pd.Series(CLASSES, index=[7, 8, 9]), None, "index of classes"),
    ],
)
def test_bad_requests_for_terms_are_named(classes, n_terms, message):
    with pytest.raises(ValueError, match=message):
        common_terms(COUNTS, classes, n_terms)


@given(arrays(np.int64, (4, 3), elements=st.integers(0, 5)))
def test_log_entropy_follows_its_definition(counts):
    weighted = log_entropy(counts)
    for j, column in enumerate(counts.T):
        shares = [count / column.sum() for count in column if count]
        weight = 1 + sum(share * math.log(share) for share in shares) / math.log(4)
        assert_allclose(weighted[:, j], weight * np.log(1 + column), atol=1e-12)


def test_an_evenly_spread_term_weighs_exactly_nothing():
    weighted = log_entropy(COUNTS)
    assert list(weighted.columns) == list(COUNTS.columns)
    assert (weighted["zoo"] == 0).all()


@pytest.mark.parametrize(
    ("counts", "error", "message"),
    [
        (COUNTS - 1, ValueError, "'ant' has -1 in row 0"),
        (COUNTS.where(COUNTS < 9), ValueError, "'only' has nan"),
        (COUNTS[:1], ValueError, "two documents"),
        (sparse.eye_array(3), TypeError, "toarray"),
    ],
)
def test_bad_counts_are_named(counts, error, message):
    with pytest.raises(error, match=message):
        log_entropy(counts)
