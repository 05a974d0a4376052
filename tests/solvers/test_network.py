import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from gstruct.solvers.network import _solver
from gstruct.solvers.network._problem import NetworkProblem
from gstruct.solvers.network._solver import NetworkSolver
from tests.solvers.network_reference import (
    draw_covariances,
    make_problem,
    mixed_edge_weights,
    solve_by_cvxpy,
)
from tests.stress.networks import assert_honest

SOLVERS = ["auto", "ppa", "admm"]
every_penalty = pytest.mark.parametrize("penalty", ["l1", "group", "chain", "pairs"])
every_solver = pytest.mark.parametrize("solver", SOLVERS)
OPTIONS = {
    "plain": {},
    "penalised diagonal": {"penalize_diagonal": True},
    "fused diagonal": {"fuse_diagonal": True},
    "edge weights": {"edge_weights": mixed_edge_weights(5)},
    "all": {
        "penalize_diagonal": True,
        "fuse_diagonal": True,
        "edge_weights": mixed_edge_weights(5),
    },
}


def solve(problem, lam1, lam2=0.0, tol=1e-7, **options):
    solution = NetworkSolver(problem).solve(lam1, lam2, tol=tol, keep_dual=True, **options)
    assert_honest(problem, lam1, lam2, solution, tol)
    return solution


def count_edges(solution):
    return np.count_nonzero(np.triu(solution.precision, 1))


@every_penalty
@pytest.mark.parametrize("option", OPTIONS)
def test_agrees_with_cvxpy(penalty, option):
    problem = make_problem(penalty, **OPTIONS[option])
    if option == "all":
        shares = np.array([0.5, 0.2, 0.3])[: len(problem.covariances)]
        problem = dataclasses.replace(problem, class_weights=shares)
    value, precision = solve_by_cvxpy(problem, 0.06, 0.04)
    for solver in SOLVERS:
        solution = solve(problem, 0.06, 0.04, tol=1e-12, solver=solver)
        assert solution.converged
        assert solution.solver == {"ppa": "column Newton"}.get(solver, solver) or solver == "auto"
        assert solution.objective == pytest.approx(value, abs=1e-6)
        assert_allclose(solution.precision, precision, atol=1e-3)
        assert_allclose(solution.covariance, np.linalg.inv(solution.precision), atol=1e-12)
        assert_allclose(solution.log_determinants, np.linalg.slogdet(solution.precision)[1])


@pytest.mark.parametrize("penalty", ["group", "chain", "pairs"])
@pytest.mark.parametrize(("lam1", "lam2"), [(0.0, 0.1), (0.1, 0.0), (5.0, 0.1)])
def test_one_penalty_alone_or_no_edges_agrees_with_cvxpy(penalty, lam1, lam2):
    problem = make_problem(penalty, p=4, penalize_diagonal=True, fuse_diagonal=True)
    value, _ = solve_by_cvxpy(problem, lam1, lam2)
    assert solve(problem, lam1, lam2, tol=1e-10).objective == pytest.approx(value, abs=1e-6)


def test_no_penalty_gives_the_inverse():
    problem = make_problem("chain")
    solution = solve(problem, 0.0, 0.0)
    assert (solution.solver, solution.converged) == ("closed form", True)
    assert_allclose(solution.precision, np.linalg.inv(problem.covariances), rtol=1e-10)


@every_solver
@pytest.mark.parametrize("penalty", ["chain", "pairs"])
def test_strong_fusion_gives_exactly_the_pooled_fit(penalty, solver):
    problem = make_problem(penalty, p=8, fuse_diagonal=True)
    precision = solve(problem, 0.1, 100.0, tol=1e-12, solver=solver).precision
    pooled = NetworkProblem(problem.covariances.mean(axis=0, keepdims=True), np.ones(1))
    assert np.all(precision == precision[0])
    assert_allclose(precision[0], solve(pooled, 0.1, tol=1e-12).precision[0], atol=1e-4)


@every_penalty
def test_splitting_changes_nothing(penalty, monkeypatch):
    blocks = [make_problem(penalty, seed, p).covariances for seed, p in enumerate([4, 1, 4, 6])]
    covariances = np.array([scipy.linalg.block_diag(*parts) for parts in zip(*blocks, strict=True)])
    order = np.random.default_rng(0).permutation(15)
    covariances = covariances[:, order][:, :, order] + 0.01
    problem = NetworkProblem(covariances, np.ones(len(covariances)), penalty, fuse_diagonal=True)
    split = solve(problem, 0.03, 0.02, tol=1e-13)
    one_component = SimpleNamespace(label_components=lambda: np.zeros(15, dtype=np.intp))
    monkeypatch.setattr(_solver, "Screen", lambda *_: one_component)
    whole = solve(problem, 0.03, 0.02, tol=1e-13)
    assert (split.n_components, whole.n_components) == (4, 1)
    assert_allclose(split.precision, whole.precision, atol=1e-5)
    assert np.array_equal(split.precision == 0, whole.precision == 0)


@every_penalty
@every_solver
@pytest.mark.parametrize("max_iter", [1, 2, 12])
def test_an_early_stop_is_valid_and_bounds_its_error(penalty, solver, max_iter):
    problem = make_problem(penalty, p=20, n=6)
    early = solve(problem, 0.002, 0.001, solver=solver, max_iter=max_iter)
    best = solve(problem, 0.002, 0.001, solver="ppa")
    assert not early.converged
    assert early.n_iter == max_iter
    assert 0 < (early.objective - best.objective) / early.precision[:, 0].size <= early.gap < np.inf


@every_penalty
@pytest.mark.parametrize("unit", [1e-120, 1e-16, 1e16, 1e120])
def test_units_do_not_matter(penalty, unit):
    problem = make_problem(penalty, penalize_diagonal=True)
    scaled = dataclasses.replace(problem, covariances=unit * problem.covariances)
    plain = solve(problem, 0.06, 0.04, tol=1e-11)
    solution = solve(scaled, 0.06 * unit, 0.04 * unit, tol=1e-11)
    assert solution.converged
    assert_allclose(solution.precision * unit, plain.precision, atol=1e-4)


@pytest.mark.parametrize("solver", ["auto", "ppa"])
def test_few_rows_of_factors_with_a_duplicate_and_a_small_penalty(solver):
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((15, 3)) @ rng.standard_normal((3, 60))
    rows += 0.1 * rng.standard_normal((15, 60))
    rows[:, 1] = rows[:, 0]
    problem = NetworkProblem(np.cov(rows.T)[None], np.ones(1))
    assert solve(problem, 0.005, solver=solver).converged


@pytest.mark.parametrize("penalty", ["group", "chain", "pairs"])
def test_classes_whose_variances_differ_ten_thousand_fold(penalty):
    covariances = draw_covariances(0, p=12) * np.array([1e-2, 1, 1e2])[:, None, None]
    assert solve(NetworkProblem(covariances, np.ones(3), penalty), 0.01, 0.05).converged


@every_penalty
@pytest.mark.parametrize("option", OPTIONS)
def test_largest_lam1_is_where_the_last_penalised_edge_goes(penalty, option):
    problem = make_problem(penalty, **OPTIONS[option])
    lam = NetworkSolver(problem).largest_lam1(0.05)
    n_free = 0 if problem.edge_weights is None else len(problem.covariances)
    assert count_edges(solve(problem, lam, 0.05)) == n_free
    assert count_edges(solve(problem, 0.99 * lam, 0.05, tol=1e-12)) > n_free


def test_largest_lam2_empties_a_group_fit():
    problem = make_problem("group")
    lam = NetworkSolver(problem).largest_lam2(0.1)
    assert count_edges(solve(problem, 0.1, lam)) == 0
    assert count_edges(solve(problem, 0.1, 0.99 * lam, tol=1e-12)) > 0


@pytest.mark.parametrize("penalty", ["chain", "pairs"])
def test_largest_lam2_fuses_the_edges(penalty):
    problem = make_problem(penalty)
    lam = NetworkSolver(problem).largest_lam2()
    for factor, fused in [(3, True), (0.2, False)]:
        edges = np.triu(solve(problem, 0.0, factor * lam).precision, 1)
        assert np.all(edges == edges[0]) == fused


@every_penalty
def test_a_warm_start_saves_iterations(penalty):
    problem = make_problem(penalty, p=30, n=40)
    cold = solve(problem, 0.05, 0.02)
    warm = solve(problem, 0.05, 0.02, start=solve(problem, 0.052, 0.02))
    assert warm.converged
    assert warm.n_iter < cold.n_iter


@every_penalty
def test_a_start_from_another_problem_does_no_harm(penalty):
    other = make_problem(penalty, seed=1, p=12, n=4)
    problem = make_problem(penalty, p=12, edge_weights=mixed_edge_weights(12))
    assert solve(problem, 0.05, 0.02, start=solve(other, 0.001, 0.0)).converged
