import pytest

from tests.stress.structured import assert_honest, check, draw_problem


@pytest.mark.parametrize("first", range(20, 60, 20))
def test_random_problems_converge_honestly(first):
    assert [seed for seed in range(first, first + 20) if not check(seed)] == []


@pytest.mark.parametrize("seed", range(4))
def test_the_checker_catches_false_claims(seed):
    problem, _ = draw_problem(seed)
    solver = problem.make_solver()
    lam = solver.largest_lam() / 20
    found, early = solver.solve(lam, 1e-14, 1)
    assert_honest(problem, solver.penalty, lam, found, early)
    for claim in (early._replace(gap=-1e-8), early._replace(witness=1.5 * early.witness)):
        with pytest.raises((AssertionError, ValueError)):
            assert_honest(problem, solver.penalty, lam, found, claim)
