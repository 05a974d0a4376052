"""A fresh index beside one that was sorted: the labels may no longer mean the same rows."""

import numpy as np
import pandas as pd
import pytest

import gstruct as gs
from tests.checks.models import expect_one, make_table, watch

SORTED = make_table().sort_values("b").assign(w=1.0, k=lambda d: d.b > 0, g=lambda d: d.index % 7)
FRESH = SORTED[list("yabc")].reset_index(drop=True)
CALLS = {
    "y": lambda d, by: gs.sgl(d[["a", "b"]], by.y, lam=0.01),
    "weights": lambda d, by: gs.sson_glm("y ~ .", d, weights=by.w, lam=0.01),
    "offset": lambda d, by: gs.sgl("y ~ a", d, offset=by.c, lam=0.01),
    "folds": lambda d, by: gs.cv_sgl("y ~ .", d, folds=by.g, n_lam=3),
    "fold_groups": lambda d, by: gs.cv_glasso(d, fold_groups=by.g, folds=2, n_lam=3),
    "by": lambda d, by: gs.ggl(d, by=by.k, lam1=0.1, lam2=0.1),
    "'z'": lambda d, by: gs.sgl("y ~ z", {"y": d.y, "z": by.a}, lam=0.01),
}


@pytest.mark.parametrize("argument", CALLS)
def test_it_says_which_pairing_was_used_and_how_to_choose(argument):
    message = expect_one(CALLS[argument], FRESH, SORTED)
    assert f"rows of {argument} were paired with the data's by their index labels" in message
    assert ".to_numpy()" in message


def test_both_remedies_work_and_are_silent():
    X = FRESH[["a", "b"]]
    by_position, first = watch(gs.sgl, X, SORTED.y.to_numpy(), lam=1e-6)
    by_label, second = watch(gs.sgl, X, SORTED.y.reindex(X.index), lam=1e-6)
    assert first == second == []
    assert by_position.params["a"] > 0.8
    np.testing.assert_allclose(by_label.coef, watch(gs.sgl, X, SORTED.y, lam=1e-6)[0].coef)


def test_labels_that_mean_something_are_trusted():
    named = SORTED.set_axis(pd.Index(SORTED.index + 1000))
    fit, messages = watch(gs.sgl, named[["a"]], named.y.sort_index(), lam=1e-6)
    assert messages == []
    assert fit.params["a"] > 0.8
