import pytest

from tests.stress import sums_of_parts
from tests.stress.structured import assert_honest, check_network, draw_problem


@pytest.mark.parametrize("first", range(20, 60, 20))
def test_random_problems_converge_honestly(first):
    assert [seed for seed in range(first, first + 20) if not check_network(seed)] == []


@pytest.mark.parametrize("seed", [49, 77, 281, 440])
def test_many_nodes_and_nearly_free_trades_between_blocks(seed):
    assert check_network(seed)


def test_random_regressions_of_parts_are_confirmed():
    assert [seed for seed in range(12) if not all(sums_of_parts.examine(seed))] == []


@pytest.mark.parametrize("seed", range(3))
def test_the_checker_catches_a_regression_that_is_off(seed):
    solve, data = sums_of_parts.draw_problem(seed)
    problem, solution = sums_of_parts.read(solve(), *data)
    off = ([0.9 * block for block in solution[0]], *solution[1:])
    with pytest.raises(AssertionError, match="rival"):
        sums_of_parts.assert_optimal(problem, off, off)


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
