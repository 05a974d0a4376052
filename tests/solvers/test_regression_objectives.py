"""The solver's answers against CVXPY's, and against published objectives."""

import dataclasses
import itertools

import numpy as np
import pytest

from benchmarks.cases import build
from gstruct.solvers.regression._penalty import GroupPenalty
from gstruct.solvers.regression._problem import RegressionProblem
from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.regression_reference import CONSTRAINT_KINDS, LOSSES, Reference, make_problem

SHAPES = [(60, 14), (25, 45)]
LAYOUTS = ["C", "F", "sparse"]


def check_against_cvxpy(problem, ratio, kind=Reference):
    solver, reference = RegressionSolver(problem), kind(problem)
    lam = ratio * (solver.lam_max or solver.ridge_balance)
    solution = solver.solve([lam], tol=1e-7)
    coef = solution.coef.toarray()[0]
    objective = reference.objective(lam, coef, solution.intercepts[0])
    assert solution.converged[0]
    assert solution.objectives[0] == pytest.approx(objective, rel=1e-9)
    assert objective == pytest.approx(reference.objective(lam, *reference.solve(lam)), rel=1e-6)
    assert reference.violation(coef) <= 1e-8
    return solution


def options(seed):
    rng = np.random.default_rng(seed)
    flags = dict(zip(["weighted", "intercept", "standardize"], rng.random(3) < 0.6, strict=True))
    return {"layout": LAYOUTS[seed % 3], **flags}


@pytest.mark.parametrize(
    ("seed", "case"), list(enumerate(itertools.product(LOSSES, SHAPES, [0, 0.05, 0.5, 0.95, 1])))
)
def test_every_loss_and_alpha(seed, case):
    loss, shape, alpha = case
    check_against_cvxpy(make_problem(seed, *shape, loss=loss, alpha=alpha, **options(seed)), 0.1)


@pytest.mark.parametrize(
    ("seed", "case"), list(enumerate(itertools.product(LOSSES, SHAPES, CONSTRAINT_KINDS)))
)
def test_every_loss_and_kind_of_constraint(seed, case):
    loss, shape, kind = case
    check_against_cvxpy(
        make_problem(seed, *shape, loss=loss, constraints=kind, **options(seed)), 0.1
    )


@pytest.mark.parametrize(
    ("seed", "case"),
    list(enumerate(itertools.product(LOSSES, SHAPES, [0, 0.5, 1], [1e-6, 0.4, 1]))),
)
def test_every_loss_with_a_ridge(seed, case):
    loss, shape, alpha, ridge = case
    kind = [None, *CONSTRAINT_KINDS][seed % 7]
    settings = {"loss": loss, "alpha": alpha, "ridge": ridge, "constraints": kind}
    check_against_cvxpy(make_problem(seed, *shape, **settings, **options(seed // 2)), 0.1)


@pytest.mark.parametrize("kind", [None, "general", "equalities", "sum to zero"])
@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_square_root_fits_that_interpolate(kind, alpha):
    problem = make_problem(3, 20, 90, loss="sqrt", alpha=alpha, constraints=kind)
    assert check_against_cvxpy(problem, 0.002).deviances[0] < 1e-12


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("loss", ["gaussian", "binomial"])
def test_problems_wide_enough_for_working_sets(loss, layout):
    check_against_cvxpy(make_problem(5, 30, 700, loss=loss, layout=layout, weighted=True), 0.05)


def test_repeated_columns_are_latent_copies():
    problem = make_problem(0, 30, 8)
    columns, group_of = np.array([0, 1, 2, 2, 3, 4, 0, 5, 6, 7]), np.repeat([0, 1, 2], [3, 3, 4])
    penalty = GroupPenalty(0.2, group_of, np.ones(3), np.ones(10), columns)
    check_against_cvxpy(dataclasses.replace(problem, penalty=penalty), 0.1)


@pytest.mark.parametrize(
    ("name", "objectives"),
    [
        ("housing7", [50.74188166, 11.19220098, 3.586683356]),
        ("pyrim5", [0.02589444339, 0.003607499864, 0.0004805033006]),
    ],
)
def test_polynomial_reference_objectives(data_file, name, objectives):
    data_file(f"{name[:-1]}_scale")
    case = build(f"{name}-1e-2")
    penalty = GroupPenalty(0.5, case.groups, case.group_weights, np.ones(len(case.groups)))
    problem = RegressionProblem(case.X, case.y, penalty, intercept=False, standardize=False)
    solution = RegressionSolver(problem).solve(case.lams[0] * np.array([1, 0.1, 0.01]), tol=1e-7)
    assert solution.converged.all()
    np.testing.assert_allclose(solution.objectives, objectives, rtol=1e-6)
