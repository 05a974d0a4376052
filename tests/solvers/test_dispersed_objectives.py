"""The negative binomial, gamma and Huber losses, against CVXPY and finite differences."""

import itertools

import pytest

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers import test_regression_sensitivity as sensitivity
from tests.solvers.dispersed_reference import KINDS, DispersedReference, make_dispersed
from tests.solvers.overlap_reference import with_overlap
from tests.solvers.test_regression_objectives import SHAPES, check_against_cvxpy, options


@pytest.mark.parametrize(
    ("seed", "case"),
    list(enumerate(itertools.product(KINDS, SHAPES, [0, 0.5, 1], [None, "general", "bounds"]))),
)
def test_every_family_alpha_and_constraint(seed, case):
    kind, shape, alpha, constraints = case
    penalty = {"alpha": alpha, "ridge": 0.3 * (seed % 5 == 0), "constraints": constraints}
    problem = make_dispersed(seed, *shape, kind, [0.1, 2][seed % 2], **penalty, **options(seed))
    check_against_cvxpy(problem, 0.1, DispersedReference)


@pytest.mark.parametrize("kind", KINDS)
def test_with_a_sum_of_norms(kind):
    problem = with_overlap(make_dispersed(0, 40, 20, kind), 0, "windows")
    check_against_cvxpy(problem, 0.2, DispersedReference)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("max_iter", [1, 2, 4])
def test_the_gap_bounds_the_error_of_an_early_stop(kind, max_iter):
    problem = make_dispersed(2, 40, 12, kind)
    solver, reference = RegressionSolver(problem), DispersedReference(problem)
    lam = solver.lam_max / 20
    early = solver.solve([lam], tol=1e-14, max_iter=max_iter)
    reached = reference.objective(lam, early.coef.toarray()[0], early.intercepts[0])
    assert 1 - reference.objective(lam, *reference.solve(lam)) / reached <= early.gaps[0] <= 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("alpha", [0.3, 1])
def test_degrees_of_freedom_are_the_divergence(kind, alpha):
    problem = make_dispersed(1, 24, 10, kind, 2.0, alpha=alpha)
    solver = RegressionSolver(problem)
    lam = solver.lam_max / 8
    (df,) = solver.degrees_of_freedom(solver.solve([lam], tol=1e-12))
    assert df + 1 == pytest.approx(sensitivity.numerical_divergence(problem, lam), abs=2e-3)
