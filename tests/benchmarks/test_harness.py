"""The benchmark's judgement, which every published ratio rests on. Nothing here is timed."""

import itertools
import math
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks import cases, report, store, suite
from benchmarks.cases.regression import largest_lam, monomials
from benchmarks.problems import Network, Regression
from benchmarks.tables import MET, MISSED, Row, mean_cells
from benchmarks.timing import LADDER, Judge, Run, loosest_tolerance
from benchmarks.worker import Worker, WorkerError

RUNGS = st.integers(0, len(LADDER) - 1)


def solved(seconds):
    return {"status": "solved", "seconds": seconds, "tol": 1e-5, "run": "today"}


def toy(**options):
    X, y = np.eye(3), np.array([4.0, 4.0, 2.0])
    return Regression(X, y, group_size=2, alpha=0.25, lams=np.array([1.0, 2.0]), **options)


def test_regression_objective_by_hand():
    solution = np.array([[0, 0, 0], [3.0, -4.0, 0]]), [0, 1]
    penalty = 0.25 * 7 + 0.75 * math.sqrt(2) * 5
    assert_allclose(toy().objective(solution), [36 / 6, 50 / 6 + 2 * penalty])
    assert_allclose(toy(loss="sqrt").objective(solution)[0], math.sqrt(12))


def test_a_short_or_infeasible_path_is_never_accepted():
    coef = np.array([[1.0, -1.0, 0], [1.0, -1.001, 0]])
    for problem, rows in [
        (toy(), coef[:1]),
        (toy(equalities=np.ones((1, 3))), coef),
        (toy(inequalities=np.ones((1, 3))), coef),
    ]:
        objective = problem.objective((rows, 0.0))
        assert list(np.isfinite(objective)) == [True, False]
        assert Judge(problem).rejects(Run(1.0, objective))


@pytest.mark.parametrize(("model", "joint"), [("fgl", 2 * 0.7), ("ggl", 2 * 0.5)])
def test_network_objective_by_hand(model, joint):
    rows = np.sqrt(0.75) * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])  # covariance I
    problem = Network([rows, rows], model, lam1=0.1, lam2=0.2)
    precision = np.array([[[1, 0.3], [0.3, 1]], [[1, -0.4], [-0.4, 1]]])
    expected = 4 - math.log(0.91 * 0.84) + 0.1 * 1.4 + 0.2 * joint
    assert_allclose(problem.objective(precision), [expected])
    assert problem.objective(-precision) == [np.inf]


def test_a_lower_objective_raises_the_bar_for_earlier_runs():
    judge, first = Judge(toy()), Run(1.0, np.array([1.0, 2.0]))
    assert not judge.rejects(first)
    assert not judge.rejects(Run(1.0, np.array([1.0, 1.999])))
    assert judge.rejects(first)


@given(needed=RUNGS, start=RUNGS, trusted=st.booleans())
def test_the_search_finds_the_loosest_sufficient_tolerance(needed, start, trusted):
    tol, _ = loosest_tolerance(
        lambda tol: Run(0.0, tol),
        lambda run: run.objective > LADDER[needed],
        LADDER[start],
        trusted,
    )
    assert tol == LADDER[needed]


def test_a_slow_solver_only_confirms_its_hint():
    tried = []
    loosest_tolerance(lambda tol: tried.append(tol) or Run(60.0), lambda run: False, 1e-5, True)
    assert tried == [1e-5]


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        (solved(1), solved(60), ["60.0", "50", MET]),
        (solved(2), solved(60), ["30.0", "50", MISSED]),
        (solved(2), {"status": "timeout"}, ["over 60.0", "50", MET]),
        (solved(3), {"status": "timeout"}, ["over 40.0", "50", "undecided"]),
        (solved(1), {"status": "skipped", "note": "no R"}, ["", "50", "undecided"]),
        (solved(1) | {"status": "inaccurate", "excess": 1e-3}, solved(60), ["", "50", MISSED]),
    ],
)
def test_verdicts(ours, theirs, expected):
    assert Row("case", ours, None, "peer", theirs, 50).cells()[-3:] == expected


def test_the_geometric_mean_needs_every_case():
    rows = [Row("case", solved(1), None, "peer", solved(seconds)) for seconds in (4, 16)]
    assert mean_cells(rows, 12)[-3:] == ["8.00", "12", MISSED]
    assert mean_cells([*rows, Row("other", solved(1))], 2)[-1] == "undecided"


def test_the_report_replaces_only_what_is_between_its_markers(tmp_path):
    results, page = tmp_path / "results.json", tmp_path / "page.md"
    page.write_text(f"before\n{report.START}\nstale\n{report.END}\nafter\n")
    store.merge(results, "machine", {"Hardware": "an abacus"})
    store.merge(results, "wide", {"gstruct": solved(1), "adelie": solved(3) | {"run": "earlier"}})
    report.render(store.read(results), page)
    text = page.read_text("utf-8")
    assert text.startswith("before\n")
    assert text.endswith("\nafter\n")
    assert "stale" not in text
    assert "| wide | 1.00 s at 1e-5 |  | adelie | 3.00 s at 1e-5 † | 3.00 | 2.5 | met |" in text
    assert "wide: adelie" in page.with_suffix(".svg").read_text("utf-8")


def test_a_worker_answers_and_reports_its_own_death():
    with Worker(7) as worker:
        assert worker.call(divmod, 2) == (3, 1)
        with pytest.raises(WorkerError, match="ZeroDivisionError"):
            worker.call(divmod, 0)
        with pytest.raises(WorkerError, match="code 7"):
            worker.call(os._exit)


def test_every_race_has_a_builder_and_valid_hints():
    hints = store.read(store.HINTS)
    for race in itertools.chain(*suite.RACES.values()):
        assert race.name in cases.BUILDERS
        for solver in (solver for solver in race.peers if solver.name in hints.get(race.name, {})):
            hint = hints[race.name][solver.name]
            assert hint["mode"] in solver.modes
            assert hint["tol"] in [*LADDER, None]


def test_monomials_come_by_degree_then_by_highest_variable():
    assert list(monomials(np.array([[2.0, 3.0, 5.0]]), 2)[0]) == [1, 2, 3, 5, 4, 6, 9, 10, 15, 25]


def test_largest_lam_has_its_closed_form_at_both_ends():
    X, y = np.eye(3), np.array([3.0, -4.0, 1.0])
    assert largest_lam(X, y, 2, alpha=1) == pytest.approx(4 / 3)
    assert largest_lam(X, y, 2, alpha=0) == pytest.approx(5 / 3 / math.sqrt(2))
