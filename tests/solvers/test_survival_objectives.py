"""The Cox model, against CVXPY and against sums over pairs of rows."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.survival_reference import FORMS, SurvivalReference, make_survival
from tests.solvers.test_regression_objectives import options


@pytest.mark.parametrize(
    ("seed", "case"),
    list(
        enumerate(itertools.product(FORMS, ["efron", "breslow"], [(40, 10), (20, 35)], [0, 0.5, 1]))
    ),
)
def test_every_form_of_data(seed, case):
    form, ties, shape, alpha = case
    settings = {"alpha": alpha, "ridge": 0.3 * (seed % 5 == 0), **options(seed)}
    problem = make_survival(seed, *shape, form, ties, **settings)
    solver, reference = RegressionSolver(problem), SurvivalReference(problem)
    solution = solver.solve(solver.lam_max * np.geomspace(1, 0.1, 2 + 10 * (seed % 2)), tol=1e-7)
    lam = solution.lams[-1]
    objective = reference.objective(lam, solution.coef[[-1]].toarray()[0], 0)
    assert solution.converged.all()
    assert solution.objectives[-1] == pytest.approx(objective, rel=1e-9)
    assert objective == pytest.approx(reference.objective(lam, *reference.solve(lam)), rel=1e-6)


@pytest.mark.parametrize("layout", ["C", "sparse"])
@pytest.mark.parametrize("shape", [(400, 60), (80, 400)])
def test_newton_steps_solve_a_path_with_little_help(shape, layout):
    solver = RegressionSolver(make_survival(1, *shape, "tied", alpha=1, layout=layout))
    solution = solver.solve(solver.lam_max * np.geomspace(1, 0.1, 40), tol=1e-7)
    steps = solution.work[:, :, 1]
    assert solution.converged.all()
    assert np.count_nonzero(steps[:, 1]) <= 4
    assert steps.sum() <= 10 * len(steps)


@pytest.mark.parametrize("max_iter", [1, 2, 4])
def test_the_gap_bounds_the_error_of_an_early_stop(max_iter):
    problem = make_survival(2, 40, 10, "start-stop")
    solver, reference = RegressionSolver(problem), SurvivalReference(problem)
    lam = solver.lam_max / 20
    early = solver.solve([lam], tol=1e-14, max_iter=max_iter)
    reached = reference.objective(lam, early.coef.toarray()[0], 0)
    assert 1 - reference.objective(lam, *reference.solve(lam)) / reached <= early.gaps[0] <= 1


def test_late_entries_of_huge_risk_leave_the_early_sums_their_digits():
    problem = make_survival(3, 30, 2, "start-stop")
    eta = 35.0 * (problem.y[:, 0] > 0)
    times = problem.loss.list_times(problem.y, np.full(30, 1 / 30))
    assert times.deviances(eta[:, None])[0] == pytest.approx(
        2 * SurvivalReference(problem).loss(eta), 1e-12
    )


@given(st.integers(0, 1000), st.sampled_from(FORMS))
def test_concordance_counts_the_pairs_whose_order_is_known(seed, form):
    problem, rng = make_survival(seed, 25, 2, form), np.random.default_rng(seed)
    start, stop, event, stratum, _ = problem.y.T
    weights, scores = rng.choice([0, 1, 2.5], 25) + (np.arange(25) == 0), rng.integers(6, size=25)
    outlives = (stop > stop[:, None]) | ((stop == stop[:, None]) & (event == 0))
    known = outlives & (start < stop[:, None]) & (stratum == stratum[:, None])
    pairs = np.outer(weights * event, weights) * known
    times = problem.loss.list_times(problem.y, weights)
    assert times.count_pairs() == pytest.approx(pairs.sum())
    right = (np.sign(scores[:, None] - scores) + 1) / 2
    assert times.count_concordant(scores) == pytest.approx(np.sum(pairs * right))
