import dataclasses

import pytest

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.regression_reference import LOSSES, Reference, make_problem
from tests.stress import ridge
from tests.stress.regression import check, judge

# Its constraint rows join columns whose scales differ by 1e8, which is past the documented limit.
# A change in the data's last bit decides whether it converges: nine times in ten. Its claims count.
AT_THE_MERCY_OF_ROUNDING = {37}


@pytest.mark.parametrize("first", range(0, 160, 20))
def test_awkward_problems_converge_and_their_claims_hold(first):
    unconverged = {seed for seed in range(first, first + 20) if not check(seed)}
    assert unconverged <= AT_THE_MERCY_OF_ROUNDING


@pytest.mark.parametrize("first", range(100, 160, 20))
def test_they_do_so_with_a_ridge(first):
    assert [seed for seed in range(first, first + 20) if not ridge.check(seed)] == []


@pytest.mark.parametrize("seed", [787, 2508, 10241])
def test_constraints_hold_where_a_prox_cancels_their_digits(seed):
    # Rounding alone moves the first of these between 700 and 5,000 steps, around the default cap.
    assert check(seed, max_iter=50_000)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("share", [0, 0.5])
def test_the_judge_proves_a_solution_and_rejects_a_near_miss(loss, share):
    problem = make_problem(0, 40, 12, loss=loss, ridge=share)
    solver, reference = RegressionSolver(problem), Reference(problem)
    solution = solver.solve([solver.lam_max / 10], tol=1e-7)
    judge(reference, solver, solution, 0)
    with pytest.raises(AssertionError, match="does not confirm"):
        judge(reference, solver, dataclasses.replace(solution, coef=solution.coef * 0.99), 0)
