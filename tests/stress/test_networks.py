import dataclasses

import pytest

from gstruct.solvers.network._solver import NetworkSolver
from tests.solvers.network_reference import make_problem
from tests.stress.networks import assert_honest, solve_honestly


def test_random_problems_converge_honestly_by_every_method():
    solutions = {seed: solve_honestly(seed) for seed in range(100)}
    assert [seed for seed, path in solutions.items() if not all(s.converged for s in path)] == []
    finishers = {each.solver for path in solutions.values() for each in path}
    assert finishers == {"closed form", "column Newton", "admm", "ppa"}


@pytest.mark.parametrize("penalty", ["l1", "group", "chain", "pairs"])
def test_the_checker_catches_false_claims(penalty):
    problem = make_problem(penalty)
    early = NetworkSolver(problem).solve(0.06, 0.04, max_iter=2, keep_dual=True)
    boast = dataclasses.replace(early, gap=0.0, converged=True)
    for claim in (boast, dataclasses.replace(boast, dual=early.covariance)):
        with pytest.raises(AssertionError):
            assert_honest(problem, 0.06, 0.04, claim)
