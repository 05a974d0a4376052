import dataclasses

import numpy as np
import pandas as pd

import gstruct as gs

COLUMNS = ["phase", "iterations", "newton_steps", "objective", "gap"]


def test_a_history_ends_at_the_fit_and_survives_saving(frame, tmp_path):
    fit = gs.fgl("~ . | g", frame, lam1=0.1, lam2=0.08)
    history = fit.history
    assert list(history) == COLUMNS
    assert history["iterations"].sum() == fit.n_iter
    assert history.iloc[-1][["objective", "gap"]].tolist() == [fit.objective, fit.gap]
    fit.save(tmp_path / "fit")
    pd.testing.assert_frame_equal(gs.load(tmp_path / "fit").history, history)


def test_a_closed_form_has_one_row(nodes):
    fit = gs.glasso(nodes, lam=1e3)
    assert fit.history.to_numpy().tolist() == [["closed form", 0, 0, fit.objective, 0.0]]


def test_a_grid_lists_the_history_of_each_fit_beside_its_penalties(frame):
    grid = gs.ggl("~ . | g", frame, n_lam=(3, 2))
    assert list(grid.history) == ["lam1", "lam2", *COLUMNS]
    by_fit = grid.history.groupby(["lam1", "lam2"])
    assert len(by_fit) == 6
    for point, rows in by_fit:
        pd.testing.assert_frame_equal(rows[COLUMNS].reset_index(drop=True), grid.at(*point).history)


def test_a_structured_path_has_a_row_for_each_fit(nodes):
    path = gs.sson(nodes, n_lam=3)
    assert path.history["iterations"].tolist() == [path.at(lam).n_iter for lam in path.lams]


def test_a_file_without_phases_tells_only_what_its_totals_do(nodes):
    fit = gs.glasso(nodes, lam=0.1)
    old = dataclasses.replace(fit._estimate, phases=(), n_admm=10, n_newton=4, solver="ppa")
    expected = [("admm", 10, 0, np.nan, np.nan), ("ppa", 4, 4, fit.objective, fit.gap)]
    history = dataclasses.replace(fit, _estimate=old).history
    pd.testing.assert_frame_equal(history, pd.DataFrame(expected, columns=COLUMNS))
