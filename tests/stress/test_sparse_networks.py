import dataclasses

import pytest

from gstruct.solvers.sparse_network._covariance import HeldCovariance
from gstruct.solvers.sparse_network._solver import SparseSolver
from tests.solvers.network_reference import draw_covariances
from tests.stress.sparse_networks import ROUTES, assert_sparse_honest, solve, steering

METHODS = {"sweeps": "coordinate descent", "chosen": "coordinate descent"}


@pytest.mark.parametrize("route", ROUTES)
def test_random_problems_converge_honestly_and_some_end_on_the_route(route):
    solutions = [solve(seed) for seed in range(ROUTES.index(route), 32, len(ROUTES))]
    assert all(solution.converged for solution in solutions)
    methods = {answers[-1].last.phase for each in solutions for _, answers in each.parts}
    assert METHODS.get(route, "sparse quasi-Newton") in methods


@pytest.mark.parametrize("route", ["sweeps", "descent"])
def test_the_checker_catches_false_claims(route):
    covariance = HeldCovariance(draw_covariances(0, 1, p=12)[0])
    with steering(route):
        early = SparseSolver(covariance).solve(0.06, max_iter=1, keep_dual=True)
    assert_sparse_honest(covariance, False, early)
    with pytest.raises(AssertionError):
        assert_sparse_honest(covariance, False, dataclasses.replace(early, gap=0.0, converged=True))
