"""Degrees of freedom and multipliers, against finite differences of refitted problems."""

import dataclasses

import numpy as np
import pytest

from gstruct.solvers.regression._problem import LinearConstraints
from gstruct.solvers.regression._solver import RegressionSolver
from gstruct.solvers.regression.divergence import _path
from tests.solvers.regression_reference import LOSSES, Reference, make_problem

STEP = 1e-5


def solve(problem, lam, **changes):
    return RegressionSolver(dataclasses.replace(problem, **changes)).solve([lam], tol=1e-12)


def force_estimates(monkeypatch):
    monkeypatch.setattr(_path.Block, "is_affordable", lambda *_: False)
    monkeypatch.setattr(_path, "MAX_SIZE", 1)
    monkeypatch.setattr(_path, "MAX_WORK", 0)
    monkeypatch.setattr(_path, "MIN_ESTIMATED", 0)


def numerical_divergence(problem, lam):
    """A step in the offset acts like the opposite step in the response, for every loss."""
    reference, n = Reference(problem), len(problem.y)
    total = 0
    for i, step in enumerate(STEP * np.eye(n)):
        for sign in (1, -1):
            moved = solve(problem, lam, offset=reference.offset - sign * step)
            total += sign * reference.predictor(moved.coef.toarray()[0], moved.intercepts[0])[i]
    return total / (2 * STEP)


@pytest.mark.parametrize(
    ("loss", "shape", "options"),
    [
        ("gaussian", (24, 8), {"alpha": 0.5}),
        ("gaussian", (14, 30), {"alpha": 0}),
        ("gaussian", (14, 30), {"alpha": 1, "layout": "sparse"}),
        ("gaussian", (24, 12), {"weighted": True, "standardize": False}),
        ("gaussian", (20, 12), {"intercept": False, "constraints": "general"}),
        ("gaussian", (20, 12), {"constraints": "bounds"}),
        ("gaussian", (20, 12), {"constraints": "redundant"}),
        ("sqrt", (24, 10), {}),
        ("sqrt", (10, 40), {}),
        ("binomial", (24, 10), {"weighted": True}),
        ("poisson", (20, 10), {"constraints": "sum to zero"}),
    ],
)
def test_degrees_of_freedom_are_the_divergence(loss, shape, options):
    problem = make_problem(1, *shape, loss=loss, **options)
    solver = RegressionSolver(problem)
    lam = solver.lam_max / 12
    (df,) = solver.degrees_of_freedom(solver.solve([lam], tol=1e-12))
    assert df + problem.intercept == pytest.approx(numerical_divergence(problem, lam), abs=2e-3)


def test_a_duplicated_column_adds_no_degree_of_freedom():
    problem = make_problem(0, 30, 6, alpha=1)
    problem.X[:, 5] = problem.X[:, 0]
    solver = RegressionSolver(problem)
    np.testing.assert_allclose(solver.degrees_of_freedom(solver.solve([1e-4, 0], tol=1e-9)), 5)


@pytest.mark.parametrize("loss", LOSSES)
def test_row_multipliers_are_the_objectives_slopes(loss):
    problem = make_problem(2, 40, 10, loss=loss, constraints="general")
    limits, lam = problem.constraints, 0.02

    def objective(shift):
        ends = {"row_lower": limits.row_lower + shift, "row_upper": limits.row_upper + shift}
        return solve(problem, lam, constraints=dataclasses.replace(limits, **ends)).objectives[0]

    slopes = [(objective(-h) - objective(h)) / (2 * STEP) for h in STEP * np.eye(4)]
    np.testing.assert_allclose(solve(problem, lam).multipliers[0], slopes, atol=1e-4)


@pytest.mark.parametrize("loss", ["gaussian", "poisson"])
@pytest.mark.parametrize("alpha", [0.5, 1])
def test_bound_multipliers_are_what_loosening_a_bound_gains(loss, alpha):
    problem = make_problem(4, 40, 10, loss=loss, alpha=alpha)
    lower, upper = np.resize([0, -0.01], 10), np.full(10, 0.08)

    def bounded(lower, upper):
        limits = LinearConstraints(np.zeros((0, 10)), np.zeros(0), np.zeros(0), lower, upper)
        return dataclasses.replace(problem, constraints=limits)

    solver = RegressionSolver(bounded(lower, upper))
    solution = solver.solve([0.01], tol=1e-12)
    gains = [
        solve(bounded(lower - h, upper), 0.01).objectives[0]
        - solve(bounded(lower, upper + h), 0.01).objectives[0]
        for h in 1e-7 * np.eye(10)
    ]
    multipliers = solver.bound_multipliers(solution, 0)
    assert multipliers.any()
    np.testing.assert_allclose(multipliers, np.array(gains) / 1e-7, atol=1e-4)


@pytest.mark.parametrize(
    ("loss", "options"),
    [
        ("gaussian", {"alpha": 1}),
        ("gaussian", {"alpha": 0.2, "constraints": "general"}),
        ("sqrt", {}),
        ("binomial", {"weighted": True}),
    ],
)
def test_estimated_degrees_of_freedom_are_within_their_stated_error(monkeypatch, loss, options):
    solver = RegressionSolver(make_problem(0, 200, 300, loss=loss, layout="sparse", **options))
    solution = solver.solve([solver.lam_max / 25], tol=1e-9)
    exact = solver.degrees_of_freedom(solution)
    force_estimates(monkeypatch)
    with pytest.warns(UserWarning, match="estimated"):
        estimate = solver.degrees_of_freedom(solution)
    assert exact > 20
    assert abs(estimate - exact) < 3 * np.sqrt(exact / 8)


def test_the_estimates_probes_are_unrelated_to_data_from_seed_zero(monkeypatch):
    X = np.random.default_rng(0).choice([-1.0, 1.0], (20, 2000)).T
    problem = dataclasses.replace(make_problem(0, 2000, 20, loss="poisson", alpha=0), X=X)
    solver = RegressionSolver(problem)
    solution = solver.solve([solver.lam_max / 2], tol=1e-9)
    exact = solver.degrees_of_freedom(solution)
    force_estimates(monkeypatch)
    with pytest.warns(UserWarning, match="estimated"):
        assert solver.degrees_of_freedom(solution) == pytest.approx(exact, abs=3)
