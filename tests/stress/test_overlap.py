import dataclasses

import pytest

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.overlap_reference import PATTERNS, with_overlap
from tests.solvers.regression_reference import Reference, make_problem
from tests.stress import regression
from tests.stress.overlap import check, judge


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_awkward_problems_converge_and_their_claims_hold(first):
    assert [seed for seed in range(first, first + 10) if not check(seed)] == []


@pytest.mark.parametrize("ridge", [0, 0.3])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_judge_proves_a_solution_and_rejects_a_near_miss(pattern, ridge):
    problem = with_overlap(make_problem(0, 40, 20, ridge=ridge), 0, pattern)
    solver, reference = RegressionSolver(problem), Reference(problem)
    solution = solver.solve([solver.lam_max / 5], tol=1e-7)
    judge(regression, reference, solver, solution, 0)
    missed = dataclasses.replace(solution, coef=solution.coef * 0.99)
    with pytest.raises(AssertionError, match="does not confirm"):
        judge(regression, reference, solver, missed, 0)
