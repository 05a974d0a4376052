"""Several responses or classes, against CVXPY."""

import dataclasses
import itertools

import numpy as np
import pytest

from gstruct.solvers.regression._penalty import GroupPenalty
from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.stacked_reference import KINDS, StackedReference, make_stacked
from tests.solvers.test_regression_objectives import SHAPES, options


def check_against_cvxpy(problem, ratios):
    solver, reference = RegressionSolver(problem), StackedReference(problem)
    lams = (solver.lam_max or solver.ridge_balance) * np.asarray(ratios)
    solution = solver.solve(lams, tol=1e-7)
    lam, coef = lams[-1], solution.coef[[-1]].toarray()[0]
    objective = reference.objective(lam, coef, solution.intercepts[-1])
    assert solution.converged.all()
    assert solution.objectives[-1] == pytest.approx(objective, rel=1e-8)
    assert objective == pytest.approx(reference.objective(lam, *reference.solve(lam)), rel=1e-6)
    return solution


@pytest.mark.parametrize(
    ("seed", "case"), list(enumerate(itertools.product(KINDS, SHAPES, [0, 0.5, 1], [0, 0, 0.4, 1])))
)
def test_every_penalty(seed, case):
    kind, shape, alpha, ridge = case
    settings = {"alpha": alpha, "ridge": ridge, **options(seed)}
    problem = make_stacked(seed, *shape, 2 + seed % 3, kind, **settings)
    check_against_cvxpy(problem, np.geomspace(1, 0.1, 12) if seed % 2 else [0.1])


@pytest.mark.parametrize("layout", ["C", "F", "sparse"])
@pytest.mark.parametrize("kind", KINDS)
def test_paths_wide_enough_for_working_sets_need_little_help_from_ssnal(kind, layout):
    problem = make_stacked(5, 60, 250, 3, kind, layout=layout, alpha=1)
    steps = check_against_cvxpy(problem, np.geomspace(1, 0.15, 25)).work[:, :, 1]
    assert np.count_nonzero(steps[:, 1]) <= 5
    assert steps.sum() <= 10 * len(steps)


@pytest.mark.parametrize("kind", KINDS)
def test_repeated_columns_are_latent_copies(kind):
    problem = make_stacked(0, 30, 8, 3, kind)
    columns, group_of = np.array([0, 1, 2, 2, 3, 4, 0, 5, 6, 7]), np.repeat([0, 1, 2], [3, 3, 4])
    penalty = GroupPenalty(0.2, group_of, np.ones(3), np.ones(10), columns).repeated(3)
    check_against_cvxpy(dataclasses.replace(problem, penalty=penalty), [0.1])
