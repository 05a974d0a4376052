"""Sums of the norms of overlapping groups, against CVXPY and finite differences."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.overlap_reference import PATTERNS, with_overlap
from tests.solvers.regression_reference import LOSSES, Reference, make_problem
from tests.solvers.stacked_reference import KINDS, StackedReference, make_stacked
from tests.solvers.survival_reference import SurvivalReference, make_survival
from tests.solvers.test_regression_objectives import SHAPES, check_against_cvxpy, options
from tests.solvers.test_regression_sensitivity import numerical_divergence


@pytest.mark.parametrize(
    ("seed", "case"), list(enumerate(itertools.product(LOSSES, PATTERNS, SHAPES)))
)
def test_every_loss_and_pattern(seed, case):
    loss, pattern, shape = case
    penalty = {"alpha": [0, 0.5, 0.95][seed % 3], "ridge": 0.3 * (seed % 5 == 0)}
    problem = make_problem(seed, *shape, loss=loss, **penalty, **options(seed))
    check_against_cvxpy(with_overlap(problem, seed, pattern), 0.15)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("kind", [*KINDS, "cox"])
def test_classes_responses_and_survival_times(kind, pattern):
    plain = make_survival(1, 40, 14, "tied") if kind == "cox" else make_stacked(1, 40, 14, 3, kind)
    problem = with_overlap(plain, 1, pattern)
    reference = (SurvivalReference if kind == "cox" else StackedReference)(problem)
    solver = RegressionSolver(problem)
    lam = solver.lam_max / 4
    solution = solver.solve([lam], tol=1e-7)
    objective = reference.objective(lam, solution.coef.toarray()[0], solution.intercepts[0])
    assert solution.converged[0]
    assert objective == pytest.approx(reference.objective(lam, *reference.solve(lam)), rel=1e-6)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("alpha", [0, 0.6])
def test_lam_max_is_the_dual_norm(pattern, alpha):
    problem = with_overlap(make_problem(2, 30, 40, alpha=alpha), 2, pattern)
    reference, solver = Reference(problem), RegressionSolver(problem)
    slope, b = reference.X.T @ problem.y / 30 / reference.scale, cp.Variable(40)
    size = reference.l1 @ cp.abs(b) + sum(w * cp.norm(b[g]) for w, g in reference.groups)
    dual_norm = cp.Problem(cp.Maximize(slope @ b), [size <= 1]).solve(solver="CLARABEL")
    assert solver.lam_max == pytest.approx(dual_norm, rel=1e-6)
    solution = solver.solve([solver.lam_max, 0.999 * solver.lam_max], tol=1e-9)
    assert solution.converged.all()
    assert solution.coef[[0]].nnz == 0 < solution.coef[[1]].nnz


@given(st.integers(0, 10**6), st.sampled_from(PATTERNS), st.floats(-9, 0))
def test_the_prox_finds_a_planted_answer_with_short_groups_and_exact_zeros(seed, pattern, size):
    rng = np.random.default_rng(seed)
    problem = with_overlap(make_problem(seed, 5, 30, alpha=0), seed, pattern)
    groups = Reference(problem).groups
    x = 10**size * rng.standard_normal(30) * np.exp(np.cumsum(rng.uniform(-1, 0.5, 30)))
    for _, members in groups:
        x[members] *= rng.random() > 0.15
    pull = np.zeros(30)
    for weight, members in groups:
        direction = x[members] if x[members].any() else rng.standard_normal(len(members))
        share = 1 if x[members].any() else 0.9
        pull[members] += share * weight * direction / np.linalg.norm(direction)
    penalty = RegressionSolver(problem)._penalised.problem.penalty
    found = penalty.proximal_point(x + pull, np.zeros(30), 1, 1)
    assert found == pytest.approx(x, abs=1e-11)
    assert not found[x == 0].any()


@pytest.mark.parametrize("max_iter", [1, 2, 4])
def test_the_gap_bounds_the_error_of_an_early_stop(max_iter):
    problem = with_overlap(make_problem(3, 30, 40), 3, "sliding")
    solver, reference = RegressionSolver(problem), Reference(problem)
    lam = solver.lam_max / 20
    early = solver.solve([lam], tol=1e-14, max_iter=max_iter)
    reached = reference.objective(lam, early.coef.toarray()[0], early.intercepts[0])
    assert 1 - reference.objective(lam, *reference.solve(lam)) / reached <= early.gaps[0] <= 1


@pytest.mark.parametrize("loss", LOSSES)
def test_degrees_of_freedom_are_the_divergence(loss):
    problem = with_overlap(make_problem(1, 24, 14, loss=loss, alpha=0.3), 1, "windows")
    solver = RegressionSolver(problem)
    lam = solver.lam_max / 5
    (df,) = solver.degrees_of_freedom(solver.solve([lam], tol=1e-12))
    assert df + 1 == pytest.approx(numerical_divergence(problem, lam), abs=2e-3)
