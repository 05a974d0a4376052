"""Which methods run, in what order, and what each leaves for the next."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gstruct.solvers.network._extrapolation import extrapolate
from gstruct.solvers.network._problem import NetworkProblem
from gstruct.solvers.network._solver import NetworkSolver
from tests.solvers.network_reference import make_problem
from tests.stress.networks import assert_honest

every_penalty = pytest.mark.parametrize("penalty", ["l1", "group", "chain", "pairs"])


def series(penalty, n_nodes, n_rows, persistence):
    n_classes = 1 if penalty == "l1" else 3
    rows = np.random.default_rng(0).standard_normal((n_classes, n_rows, n_nodes))
    for node in range(1, n_nodes):
        rows[..., node] += persistence * rows[..., node - 1]
    correlations = np.array([np.corrcoef(each.T) for each in rows])
    return NetworkProblem(correlations, np.ones(n_classes), penalty)


def solve(problem, lam1, lam2, **options):
    solution = NetworkSolver(problem).solve(lam1, lam2, keep_dual=True, **options)
    assert_honest(problem, lam1, lam2, solution)
    assert solution.converged
    return solution


def methods(solution):
    return [each.phase for each in solution.phases]


@every_penalty
def test_a_sparse_graph_takes_only_sweeps_and_agrees_with_admm(penalty):
    problem = series(penalty, 130, 200, 0.7)
    newton, admm = (solve(problem, 0.3, 0.05, solver=name) for name in ("auto", "admm"))
    assert (methods(newton), methods(admm)) == (["column Newton"], ["admm"])
    assert_allclose(newton.precision, admm.precision, atol=5e-3)


def test_a_dense_easy_graph_is_left_to_admm_which_the_trial_does_not_disturb():
    problem = series("chain", 80, 160, 0.0)
    auto, admm = (solve(problem, 0.01, 0.003, solver=name) for name in ("auto", "admm"))
    assert methods(auto) == ["admm"]
    assert np.array_equal(auto.precision, admm.precision)


def test_slow_admm_hands_over_and_each_phase_bounds_the_optimum():
    solution = solve(series("chain", 100, 500, 1.0), 0.05, 0.02)
    assert methods(solution) == ["admm", "column Newton"]
    assert solution.n_iter < 100
    first, last = solution.phases
    assert first.newton_steps == 0 < last.newton_steps
    assert (last.objective, last.gap) == (solution.objective, solution.gap)
    assert 0 < (first.objective - last.objective) / (3 * 100) <= first.gap


@every_penalty
def test_columns_solved_side_by_side_do_not_depend_on_n_jobs(penalty):
    problem = series(penalty, 130, 65, 0.9)
    one, three = (solve(problem, 0.3, 0.05, solver="ppa", n_jobs=n) for n in (1, 3))
    assert one.solver == "column Newton"
    assert np.array_equal(one.precision, three.precision)


@every_penalty
def test_a_solver_that_reuses_its_memory_forgets_earlier_fits(penalty):
    problem = make_problem(penalty, p=12, n=8, penalize_diagonal=True)
    used = NetworkSolver(problem)
    for lam1, lam2, tol in itertools.product([0.01, 0.1], [0.02, 0.0], [1e-9, 1e-4]):
        again, fresh = (each.solve(lam1, lam2, tol=tol) for each in (used, NetworkSolver(problem)))
        assert np.array_equal(again.precision, fresh.precision)
        assert again.phases == fresh.phases


@every_penalty
def test_an_extrapolated_start_is_nearer_than_the_last_solution(penalty):
    problem = make_problem(penalty, p=15, n=60)
    earlier, last, wanted = (solve(problem, lam, 0.02, tol=1e-7) for lam in (0.11, 0.1, 0.09))
    start = extrapolate(earlier, last, 0.09, 0.02)
    errors = [np.linalg.norm(each.covariance - wanted.covariance) for each in (start, last)]
    assert errors[0] < errors[1] / 2
    assert not np.any((start.precision != 0) & (last.precision == 0))
    assert extrapolate(earlier, last, 0.01, 0.02) is last


def test_a_small_graph_left_whole_has_the_edges_of_one_that_is_split():
    problem = make_problem("chain", p=20, n=60)
    top = NetworkSolver(problem).largest_lam1(0.02)
    whole = solve(problem, 0.7 * top, 0.02, start=solve(problem, 0.8 * top, 0.02))
    split = solve(problem, 0.7 * top, 0.02)
    assert whole.n_components == 1 < split.n_components
    assert np.array_equal(whole.precision != 0, split.precision != 0)
