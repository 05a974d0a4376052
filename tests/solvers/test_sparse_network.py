"""The routes for one sparse network, and their parts, against dense arithmetic."""

from unittest.mock import Mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components

from benchmarks.cases.sparse_networks import simulate
from gstruct._cython.common import Team
from gstruct._cython.sparse_network import eliminate
from gstruct._support import _memory
from gstruct.solvers.network._problem import NetworkProblem
from gstruct.solvers.network._solver import NetworkSolver
from gstruct.solvers.sparse_network import _costs, _factor, _newton, _sweeps
from gstruct.solvers.sparse_network._covariance import FactoredCovariance, HeldCovariance
from gstruct.solvers.sparse_network._factor import Factor, Ordering
from gstruct.solvers.sparse_network._pairs import Pairs
from gstruct.solvers.sparse_network._part import Part
from gstruct.solvers.sparse_network._screening import StrongPairs, label_components
from gstruct.solvers.sparse_network._solver import SparseSolver
from gstruct.solvers.sparse_network._violations import find_violations
from tests.solvers.network_reference import make_problem, solve_by_cvxpy
from tests.stress.sparse_networks import assert_sparse_honest, steering

METHODS = {
    "sweeps": _sweeps.METHOD,
    "descent": _newton.METHOD,
    "descent on sparse columns": _newton.METHOD,
}


def factored(shape, p, n=200):
    root = simulate(shape, p, n).T / np.sqrt(n)
    return FactoredCovariance(root, np.sum(root**2, axis=1))


def solve(route, covariance, lam, penalize_diagonal=False, **options):
    with steering(route, budget=100):
        solution = SparseSolver(covariance, penalize_diagonal).solve(lam, **options)
    assert [phase.phase for phase in solution.phases] == [METHODS[route]]
    return solution


def draw_sparse(p, n_pairs):
    """A positive definite matrix, and its pairs."""
    rng = np.random.default_rng(0)
    lower = np.tril(rng.uniform(-1, 1, (p, p)) * (rng.random((p, p)) < 2 * n_pairs / p**2), -1)
    matrix = lower + lower.T
    matrix += np.diag(np.abs(matrix).sum(axis=1) + 0.1)
    return matrix, Pairs(*np.nonzero(lower), lower[lower != 0])


@pytest.mark.parametrize("penalize_diagonal", [False, True])
@pytest.mark.parametrize("route", METHODS)
def test_each_route_agrees_with_cvxpy(route, penalize_diagonal):
    problem = make_problem("l1", p=8, penalize_diagonal=penalize_diagonal)
    objective, (precision,) = solve_by_cvxpy(problem, 0.1, 0.0)
    covariance = HeldCovariance(problem.covariances[0])
    solution = solve(route, covariance, 0.1, penalize_diagonal, tol=1e-12)
    assert solution.objective == pytest.approx(objective, abs=1e-6)
    assert_allclose(solution.precision.toarray(), precision, atol=5e-4)


@pytest.mark.parametrize("shape", ["chain", "lattice", "random"])
def test_the_sparse_and_dense_routes_agree(shape):
    covariance = factored(shape, 270)
    matrix = covariance.to_array()
    dense = NetworkSolver(NetworkProblem(matrix[None], np.ones(1))).solve(0.25, tol=1e-12)
    for route in METHODS:
        solution = solve(route, covariance, 0.25, tol=1e-12)
        assert solution.converged
        assert solution.objective == pytest.approx(dense.objective, abs=1e-9)
        assert solution.log_determinant == pytest.approx(dense.log_determinants[0], abs=1e-3)
        assert solution.trace == pytest.approx(np.sum(matrix * dense.precision[0]), abs=1e-3)
        assert_allclose(solution.precision.toarray(), dense.precision[0], atol=2e-5)


@pytest.mark.parametrize("route", ["sweeps", "descent"])
@pytest.mark.parametrize("max_iter", [1, 3])
def test_a_fit_that_is_cut_short_says_so(route, max_iter):
    covariance = factored("lattice", 150)
    solution = solve(route, covariance, 0.15, max_iter=max_iter, keep_dual=True)
    assert not solution.converged
    assert solution.phases[0].iterations == max_iter
    assert_sparse_honest(covariance, False, solution)


@pytest.mark.parametrize("route", ["sweeps", "descent"])
def test_an_impossible_tolerance_ends_soon_and_is_not_claimed(route):
    solution = solve(route, factored("random", 60), 0.25, tol=1e-30)
    assert not solution.converged
    assert solution.gap < 1e-13
    assert solution.phases[0].iterations < 100


@pytest.mark.parametrize("route", ["sweeps", "descent"])
def test_threads_change_no_digit(route):
    covariance = factored("random", 700)
    one, two = (solve(route, covariance, 0.25, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert_array_equal(one.precision.toarray(), two.precision.toarray())
    assert one.gap == two.gap


@pytest.mark.parametrize(("route", "module"), [("sweeps", _sweeps), ("descent", _factor)])
def test_each_route_stops_at_a_checkpoint(route, module, monkeypatch):
    monkeypatch.setattr(module, "checkpoint", Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        solve(route, factored("lattice", 600), 0.02)


def test_a_factor_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(_memory, "_total_memory", lambda: 10**5)
    with pytest.raises(MemoryError, match=r"600 connected variables and [\d,]+ likely edges needs"):
        SparseSolver(factored("random", 600)).solve(0.1)


@pytest.mark.parametrize("p", [1, 192, 450])
def test_the_dense_inverse_by_panels(p):
    matrix = np.atleast_2d(np.cov(simulate("chain", p, 2 * p + 1), rowvar=False))
    inverse = np.triu(matrix)
    assert eliminate(inverse, True, Team(1)) == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert_allclose(inverse, np.linalg.inv(matrix), atol=1e-10)
    matrix[-1, -1] = 0
    assert np.isnan(eliminate(matrix, False, Team(1)))


@pytest.mark.parametrize("dense_flop", [1e-14, 1e-10, 1e-2])
def test_the_sparse_factor_gives_the_inverse_wherever_the_corner_begins(dense_flop, monkeypatch):
    monkeypatch.setattr(_costs, "DENSE_FLOP", dense_flop)
    matrix, pairs = draw_sparse(300, 700)
    inverse, ordering = np.linalg.inv(matrix), Ordering(pairs, 300)
    factor = Factor(pairs, ordering, Team(1))
    assert factor.invert(np.append(3 * pairs.values, matrix.diagonal())) is None
    log_determinant, values = factor.invert(np.append(pairs.values, matrix.diagonal()))
    assert log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert_allclose(values, np.append(inverse[pairs.rows, pairs.columns], inverse.diagonal()))
    ordered = inverse[np.ix_(ordering.nodes, ordering.nodes)]
    for first in range(0, 300, 60):
        block = factor.inverse.columns(first, first + 60)
        assert_allclose(block, ordered[first:, first : first + 60], atol=1e-14)


@pytest.mark.parametrize("lam", [0.2, 0.3, 0.5])
def test_the_search_finds_every_violation(lam):
    covariance, (matrix, pairs) = factored("random", 300), draw_sparse(300, 700)
    factor = Factor(pairs, Ordering(pairs, 300), Team(1))
    factor.invert(np.append(pairs.values, matrix.diagonal()))
    part, strong = Part(covariance, lam, 0.0, 1e-7, 1), StrongPairs.find(covariance, 1)
    found, complete = find_violations(part, strong, pairs, factor)
    slack = np.tril(covariance.to_array() - np.linalg.inv(matrix), -1)
    assert complete
    assert_allclose(found.lower(300).toarray(), slack * (np.abs(slack) > lam) * (matrix == 0))


@pytest.mark.parametrize("lam", [0.02, 0.5, 0.6])
def test_components_are_those_of_the_thresholded_covariance(lam):
    sizes = np.where(np.arange(300) < 200, 1.0, 0.17)  # links among the rest are not strong pairs
    matrix = factored("random", 300).to_array() * np.outer(sizes, sizes)
    matrix[:200, 200:] = matrix[200:, :200] = 0
    covariance = HeldCovariance(matrix)
    labels = label_components(covariance, StrongPairs.find(covariance, 1), lam)
    expected = connected_components(np.abs(matrix) > lam)[1]
    assert_array_equal(labels[:, None] == labels, expected[:, None] == expected)


def test_the_first_guess_is_definite_on_a_complete_graph_of_strong_correlations():
    rng = np.random.default_rng(0)
    for signs in (np.ones(45), -np.ones(45), rng.choice([-1.0, 1.0], 45)):
        likely = Pairs(*np.tril_indices(10, -1), signs)
        guess = _newton._guess_precision(Part(HeldCovariance(np.eye(10)), 1e-9, 0, 0, 1), likely)
        assert np.linalg.eigvalsh(guess.edges.symmetric(guess.diagonal).toarray())[0] > 0
