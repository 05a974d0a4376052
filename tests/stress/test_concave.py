import dataclasses

import pytest

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.regression_reference import Reference, make_problem
from tests.stress.concave import check, judge


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_awkward_problems_converge_and_their_claims_hold(first):
    # Seed 21 has unstandardised columns whose scales are 1e8 apart, and may say that it failed.
    assert {seed for seed in range(first, first + 12) if not check(seed)} <= {21}


@pytest.mark.parametrize("concave", ["mcp", "scad"])
def test_the_judge_accepts_a_solution_and_rejects_a_near_miss(concave):
    plain = make_problem(0, 40, 12)
    penalty = dataclasses.replace(plain.penalty, concave=concave, gamma=3)
    problem = dataclasses.replace(plain, penalty=penalty)
    solver = RegressionSolver(problem)
    solution = solver.solve([solver.lam_max / 5], tol=1e-7)
    judge(Reference(problem), solver, solution, 0)
    missed = dataclasses.replace(solution, coef=solution.coef * (1 - 1e-5))
    for wrong in (missed, RegressionSolver(plain).solve(solution.lams, tol=1e-7)):
        with pytest.raises(AssertionError, match="not stationary"):
            judge(Reference(problem), solver, wrong, 0)
