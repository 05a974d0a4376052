import dataclasses

import pytest

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.dispersed_reference import KINDS, DispersedReference, make_dispersed
from tests.stress.dispersed import check, judge


@pytest.mark.parametrize("first", range(0, 45, 15))
def test_awkward_problems_converge_and_their_claims_hold(first):
    assert [seed for seed in range(first, first + 15) if not check(seed)] == []


@pytest.mark.parametrize("kind", KINDS)
def test_the_judge_proves_a_solution_and_rejects_a_near_miss(kind):
    problem = make_dispersed(0, 40, 12, kind)
    solver, reference = RegressionSolver(problem), DispersedReference(problem)
    solution = solver.solve([solver.lam_max / 10], tol=1e-7)
    judge(reference, solver, solution, 0)
    with pytest.raises(AssertionError, match="does not confirm"):
        judge(reference, solver, dataclasses.replace(solution, coef=solution.coef * 0.99), 0)
