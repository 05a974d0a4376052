import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import GroupKFold, PredefinedSplit, StratifiedKFold, TimeSeriesSplit

from gstruct.selection._folds import Rows, make_folds

TWELVE = Rows(12, np.arange(12))


def held_out(folds):
    return [fold.test.tolist() for fold in folds]


@given(st.lists(st.integers(0, 2), min_size=5, max_size=40), st.integers(2, 5), st.integers(0, 99))
def test_random_folds_share_out_the_rows_and_each_stratum(strata, count, seed):
    strata = np.array(strata)
    folds = make_folds(count, Rows(len(strata), np.arange(len(strata))), seed=seed, strata=strata)
    assert sorted(np.concatenate(held_out(folds))) == list(range(len(strata)))
    counts = np.array([np.bincount(strata[fold.test], minlength=3) for fold in folds])
    assert np.ptp(counts, axis=0).max() <= 1
    assert np.ptp(counts.sum(axis=1)) <= 1


def test_a_drawn_seed_is_recorded_and_reproduces_the_folds():
    first = make_folds(3, TWELVE)
    assert held_out(make_folds(3, TWELVE, seed=first.seed)) == held_out(first)
    assert held_out(make_folds(3, TWELVE, seed=0)) != held_out(make_folds(3, TWELVE, seed=1))


def test_labels_and_positions_refer_to_the_rows_as_given():
    data = pd.DataFrame({"site": list("aabbcc")}, index=list("uvwxyz"))
    rows = Rows(6, np.array([1, 2, 3, 5]), data)
    splitter = PredefinedSplit([0, 0, 1, 1, 2, 2])
    for folds in ("site", list("aabbcc"), data["site"][::-1], splitter, list(splitter.split())):
        assert held_out(make_folds(folds, rows)) == [[0], [1, 2], [3]]


def test_time_ordered_folds_train_only_on_the_past():
    folds = make_folds(TimeSeriesSplit(2, gap=1), TWELVE)
    assert [fold.train.tolist() for fold in folds] == [[0, 1, 2], list(range(7))]
    assert held_out(folds) == [[4, 5, 6, 7], [8, 9, 10, 11]]


@pytest.mark.parametrize("folds", [2, GroupKFold(2)])
def test_fold_groups_stay_together(folds):
    patient = np.arange(12) % 4
    for fold in make_folds(folds, TWELVE, fold_groups=patient, seed=0):
        assert len(fold.test) == 6
        assert set(patient[fold.test]).isdisjoint(patient[fold.train])


@pytest.mark.parametrize(
    ("folds", "error", "message"),
    [
        (1, ValueError, "at least 2"),
        (2.5, TypeError, "whole number"),
        (None, TypeError, "must be a count"),
        (GroupKFold, TypeError, "splitter object"),
        (13, ValueError, "more than the 12 rows"),
        ([0, 1], ValueError, "each of the 12 rows"),
        ([0] * 12, ValueError, "at least two folds"),
        ([0, 1] * 5 + [None, 1], ValueError, "no label at row position 10"),
        ("site", ValueError, "not a column"),
        (GroupKFold(2), ValueError, "needs fold_groups"),
        (StratifiedKFold(2), ValueError, "needs classes"),
        ([([0, 1], [1]), ([0], [2])], ValueError, "also trains on"),
        ([([0, 1], [12]), ([0], [2])], ValueError, "from 0 to 11"),
    ],
)
def test_bad_folds_are_refused(folds, error, message):
    with pytest.raises(error, match=message):
        make_folds(folds, TWELVE)


@pytest.mark.parametrize("index", [[10, 11, 12, 13], [0, 1, 0, 1]])
def test_a_series_whose_index_does_not_fit_is_matched_by_position_with_a_warning(index):
    rows = Rows(4, np.arange(4), pd.DataFrame(index=index))
    with pytest.warns(UserWarning, match="matched by position"):
        assert held_out(make_folds(pd.Series(list("aabb")), rows)) == [[0, 1], [2, 3]]
