import dataclasses

import numpy as np
import pytest

from gstruct._support._threads import single_threaded_blas
from gstruct.solvers.regression._solver import RegressionSolver
from tests.stress.regression_paths import LOSSES, SHAPES, check, make_path, solve_and_judge


@pytest.mark.parametrize("seed", range(6))
def test_awkward_paths_converge_and_their_claims_hold(seed):
    assert check(seed)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("loss", "alpha"), [*((loss, 1) for loss in LOSSES), ("binomial", 0.3)])
def test_newton_steps_solve_a_plain_path_with_little_help(shape, loss, alpha):
    """SSNAL mends whatever they get wrong, so only the counts can show a fault in them."""
    _, solution = solve_and_judge(*make_path(1, shape, loss, alpha), judged=[-1])
    assert solution.converged.all()
    steps = solution.work[np.diff(solution.coef.indptr) < 0.8 * SHAPES[shape][0], :, 1]
    assert np.count_nonzero(steps[:, 1]) <= 2
    assert steps.sum() <= 8 * len(steps)


def test_ssnal_takes_over_when_more_columns_are_active_than_there_are_rows():
    _, solution = solve_and_judge(*make_path(0, "wide", "gaussian", 0), judged=[5, -1])
    assert solution.coef[[-1]].nnz > 2 * SHAPES["wide"][0]
    assert (solution.work[[5, -1], :, 1] > 0).tolist() == [[True, False], [False, True]]


def test_a_sparse_path_is_the_same_on_any_number_of_threads():
    problem, ratios = make_path(2, "text", "binomial", 1)
    lams = RegressionSolver(problem).lam_max * ratios
    shared = RegressionSolver(problem).solve(lams, tol=1e-6)
    with single_threaded_blas():
        alone = RegressionSolver(problem).solve(lams, tol=1e-6)
    np.testing.assert_array_equal(shared.coef.toarray(), alone.coef.toarray())


def test_huge_counts_keep_the_digits_of_their_deviance():
    problem, ratios = make_path(3, "tall", "poisson", 1)
    rng = np.random.default_rng(4)
    y = rng.poisson(1e11 * np.exp(problem.X[:, 0] / 1e5)).astype(float)
    solver = RegressionSolver(dataclasses.replace(problem, y=y))
    solution = solver.solve(solver.lam_max * ratios[:10], tol=1e-6)
    means = np.exp(problem.X @ solution.coef[[-1]].toarray()[0] + solution.intercepts[-1])
    # At such counts the deviance is Pearson's statistic.
    np.testing.assert_allclose(solution.deviances[-1], np.sum((y - means) ** 2 / means), rtol=1e-5)
