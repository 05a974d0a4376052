import dataclasses

import numpy as np
import pandas as pd
import pytest

import gstruct as gs
from gstruct.regression._history import history_table

COLUMNS = ["phase", "iterations", "newton_steps", "objective", "gap"]


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(5)
    X = rng.standard_normal((60, 8))
    return X, X[:, 0] - X[:, 1] + rng.standard_normal(60)


def test_a_fit_names_its_method_and_ends_on_its_certificate(rows):
    logistic = gs.sgl(rows[0], rows[1] > 0, family="binomial", lam=0.05)
    for fit, phase in [(logistic, "newton"), (gs.sqrt_sgl(*rows, lam=0.1), "ssnal")]:
        assert list(fit.history.columns) == COLUMNS
        (row,) = fit.history.itertuples()
        assert (row.phase, row.newton_steps) == (phase, fit.n_iter)
        assert (row.objective, row.gap) == (fit.objective, fit.gap)


def test_a_path_has_rows_for_every_lambda(rows):
    path = gs.sgl(*rows, n_lam=12)
    history = path.history
    assert list(history.columns) == ["lam", *COLUMNS]
    assert history.loc[0, ["phase", "newton_steps"]].tolist() == ["start", 0]
    by_lam = history.groupby("lam", sort=False)
    np.testing.assert_array_equal(by_lam["newton_steps"].sum(), path.table["n_iter"])
    np.testing.assert_array_equal(by_lam["gap"].last(), path.table["gap"])


def test_a_method_that_gave_up_certifies_nothing(rows):
    history = gs.sgl(rows[0], rows[1] > 0, family="binomial", lam=1e-3, max_iter=12).history
    assert history["phase"].tolist() == ["newton", "ssnal"]
    assert history["gap"].isna().tolist() == [True, False]


def test_history_survives_saving_without_the_data(rows, tmp_path):
    cv = gs.cv_sgl(*rows, n_lam=6, folds=3)
    before = cv.history
    cv.remove_data()
    cv.save(tmp_path / "cv.gstruct")
    pd.testing.assert_frame_equal(gs.load(tmp_path / "cv.gstruct").history, before)


def test_a_solution_saved_without_counts_shows_its_steps_and_invents_no_iterations(rows):
    solution = gs.sgl(*rows, lam=0.1)._solved.solution
    (row,) = history_table(dataclasses.replace(solution, work=None)).itertuples()
    assert (row.phase, row.newton_steps) == ("ssnal", solution.n_iter[0])
    assert np.isnan(row.iterations)
