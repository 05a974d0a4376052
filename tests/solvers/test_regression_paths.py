"""Paths, their start, their certificates, and the routes that must all give one answer."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from gstruct.solvers.regression import _border, _cross_products, _observations
from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.regression_reference import LOSSES, Reference, make_problem

RATIOS = np.geomspace(1, 0.02, 12)


def solve_path(problem, lams=None):
    solver = RegressionSolver(problem)
    solution = solver.solve(solver.lam_max * RATIOS if lams is None else lams, tol=1e-10)
    assert solution.converged.all()
    return solution


def assert_same(first, second, atol=1e-6):
    np.testing.assert_allclose(first.lams, second.lams, rtol=1e-6)
    np.testing.assert_allclose(first.objectives, second.objectives, rtol=1e-6)
    np.testing.assert_allclose(first.coef.toarray(), second.coef.toarray(), atol=atol)


@given(st.integers(0, 10_000), st.sampled_from([0, 0.3, 1]), st.sampled_from([8, 300]))
def test_a_gaussian_path_meets_the_optimality_conditions(seed, alpha, p):
    problem = make_problem(seed, 25, p, alpha=alpha, weighted=True)
    reference, solution = Reference(problem), solve_path(problem)
    for lam, coef, intercept in zip(
        solution.lams, solution.coef.toarray(), solution.intercepts, strict=True
    ):
        residual = reference.shares * (problem.y - reference.predictor(coef, intercept))
        pull = reference.X.T @ residual / reference.scale / lam * ~reference.excluded
        rest = np.where(coef == 0, pull - np.clip(pull, -reference.l1, reference.l1), pull)
        rest -= reference.l1 * np.sign(coef)
        for weight, members in reference.groups:
            scaled = (coef * reference.scale)[members]
            if scaled.any():
                rest[members] -= weight * scaled / np.linalg.norm(scaled)
            elif np.linalg.norm(rest[members]) <= weight * (1 + 1e-6):
                rest[members] = 0
        assert abs(residual.sum()) < 1e-9
        np.testing.assert_allclose(rest, 0, atol=1e-4)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("kind", [None, "sum to zero"])
@pytest.mark.parametrize("weighted", [False, True])
def test_lam_max_is_where_the_first_penalised_coefficient_enters(loss, kind, weighted):
    problem = make_problem(1, 50, 20, loss=loss, constraints=kind, weighted=weighted)
    solver, reference = RegressionSolver(problem), Reference(problem)
    below = 0.999 if kind else 0.99999
    coef = solver.solve(solver.lam_max * np.array([10, 1, below]), tol=1e-12).coef.toarray()
    assert [reference.penalty(row) > 0 for row in coef] == [False, False, True]


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("max_iter", [1, 2, 4])
def test_an_early_stop_has_a_gap_that_bounds_its_error(loss, max_iter):
    problem = make_problem(2, 40, 60, loss=loss, weighted=True)
    solver, reference = RegressionSolver(problem), Reference(problem)
    lam = solver.lam_max / 30
    early = solver.solve([lam], tol=1e-9, max_iter=max_iter)
    reached = reference.objective(lam, early.coef.toarray()[0], early.intercepts[0])
    error = 1 - reference.objective(lam, *reference.solve(lam)) / reached
    assert not early.converged[0]
    assert early.n_iter[0] <= max_iter
    assert 0 < error <= early.gaps[0] <= 1


@pytest.mark.parametrize("loss", ["gaussian", "sqrt"])
@pytest.mark.parametrize("layout", ["C", "F", "sparse"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("intercept", [False, True])
def test_the_gram_route_changes_nothing(monkeypatch, loss, layout, weighted, intercept):
    problem = make_problem(
        4, 300, 9, loss=loss, layout=layout, weighted=weighted, intercept=intercept
    )
    tall = solve_path(problem)
    monkeypatch.setattr(_cross_products, "MAX_COLUMNS", 0)
    assert_same(tall, solve_path(problem))


@pytest.mark.parametrize("weighted", [False, True])
def test_sparse_products_are_those_of_the_centred_rows(weighted):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((400, 120)) * (rng.random((400, 120)) < 0.01)
    X[:, :3] = np.column_stack([1e6 + rng.random(400), np.full(400, 0.1), rng.random(400)])
    y, weights = 1e6 + rng.random(400), rng.integers(3, size=400) if weighted else np.ones(400)
    assert _cross_products._sparse_work(sp.csc_array(X)) < 400 * 120**2
    products, _, weight = _cross_products.sum_products(sp.csc_array(X), y, weights.astype(float))
    expected = weight * np.cov(np.column_stack([X, y]).T, fweights=weights.astype(int), ddof=0)
    np.testing.assert_allclose(products, expected, atol=1e-7)
    assert not products[1].any()


@pytest.mark.parametrize("is_singular", [False, True])
def test_a_path_takes_the_gram_route_with_more_columns_than_one_fit(monkeypatch, is_singular):
    monkeypatch.setattr(_cross_products, "MAX_COLUMNS", 5)
    problem = make_problem(4, 300, 9)
    if is_singular:
        problem.X[:, 0] = problem.X[:, 1] + problem.X[:, 2]
    plain, for_path = RegressionSolver(problem), RegressionSolver(problem, for_path=True)
    assert plain._summary is None
    assert (for_path._summary is None) == is_singular
    lams = plain.lam_max * np.geomspace(1, 1e-3, 5)
    objectives = [solver.solve(lams, tol=1e-9).objectives for solver in (plain, for_path)]
    np.testing.assert_allclose(*objectives, rtol=1e-8)


def test_the_gram_route_keeps_the_digits_of_a_nearly_perfect_fit():
    problem = make_problem(0, 400, 6)
    noise = 1e-5 * np.random.default_rng(0).standard_normal(400)
    problem = dataclasses.replace(problem, y=problem.X @ np.arange(6.0) + noise)
    design = np.column_stack([np.ones(400), problem.X])
    assert solve_path(problem, [0]).deviances == pytest.approx(
        np.linalg.lstsq(design, noise, rcond=None)[1], 1e-8
    )


@pytest.mark.parametrize("loss", ["gaussian", "binomial"])
@pytest.mark.parametrize("shape", [(200, 8), (30, 250)])
@pytest.mark.parametrize("store", [np.asarray, np.asfortranarray, sp.csc_array])
def test_a_huge_mean_changes_only_the_intercept(loss, shape, store):
    problem = make_problem(6, *shape, loss=loss)
    shifted = problem.X + 1e9 * (np.arange(shape[1]) % 3 == 0)
    clean = dataclasses.replace(problem, X=shifted - 1e9 * (np.arange(shape[1]) % 3 == 0))
    assert_same(solve_path(dataclasses.replace(problem, X=store(shifted))), solve_path(clean), 1e-5)


@pytest.mark.parametrize("shape", [(200, 8), (30, 40)])
@pytest.mark.parametrize("mean", [0, 1e9])
def test_a_fold_equals_a_fit_on_its_rows(shape, mean):
    problem = make_problem(7, *shape, weighted=True)
    # The first column varies only in the rows that are left out.
    problem.X[10:, 0] = 3.7
    problem.X[:, 1] += mean
    kept = {name: getattr(problem, name)[10:] for name in ("X", "y", "weights", "offset")}
    expected = solve_path(dataclasses.replace(problem, **kept))
    for subject in (problem, dataclasses.replace(problem, X=np.asfortranarray(problem.X))):
        fold = RegressionSolver(subject).without_rows(np.arange(10))
        assert_same(fold.solve(fold.lam_max * RATIOS, tol=1e-10), expected, 1e-5)


def test_a_fold_by_subtraction_equals_a_fit_on_its_rows():
    problem = make_problem(8, 200, 8)
    fold = RegressionSolver(problem).without_rows(np.arange(20))
    expected = solve_path(dataclasses.replace(problem, X=problem.X[20:], y=problem.y[20:]))
    assert_same(fold.solve(fold.lam_max * RATIOS, tol=1e-10), expected)


@pytest.mark.parametrize("loss", LOSSES)
def test_unpenalised_columns_need_no_basis(monkeypatch, loss):
    problem = make_problem(9, 80, 12, loss=loss, weighted=True)
    lams = [0.05, 0]
    expected = solve_path(problem, lams)
    monkeypatch.setattr(_border, "MAX_ENTRIES", 0)
    assert_same(solve_path(problem, lams), expected, 1e-5)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("weighted", [False, True])
def test_moments_in_slabs_match_numpy(monkeypatch, order, weighted):
    monkeypatch.setattr(_observations, "SLAB_ENTRIES", 100)
    rng = np.random.default_rng(0)
    centres = np.array([0, 1, 5, 19, 21, 1e3, 1e6, -1e9, 5])
    X = np.asarray(rng.normal(centres, 2, (701, 9)), order=order)
    shares = rng.dirichlet(np.ones(701)) if weighted else np.full(701, 1 / 701)
    means, spreads = _observations.column_moments(X, shares)
    shifts = shares @ (X - centres)
    np.testing.assert_allclose(means, centres + shifts, rtol=1e-12)
    np.testing.assert_allclose(spreads**2, shares @ (X - centres - shifts) ** 2, rtol=1e-12)


@pytest.mark.parametrize("loss", ["gaussian", "binomial"])
def test_shared_sparse_products_give_one_answer_on_any_number_of_threads(monkeypatch, loss):
    problem = make_problem(5, 1100, 560, loss=loss, alpha=1, layout="sparse", weighted=True)
    lams = RegressionSolver(problem).lam_max * np.geomspace(0.5, 0.01, 4)
    solutions = []
    for threads in (1, 3):
        monkeypatch.setattr(_observations, "blas_threads", lambda count=threads: count)
        solutions.append(solve_path(problem, lams))
    np.testing.assert_array_equal(*(solution.coef.toarray() for solution in solutions))
    dense = solve_path(dataclasses.replace(problem, X=problem.X.toarray()), lams)
    assert_same(solutions[1], dense, 1e-4)


@pytest.mark.parametrize("unit", [1e-200, 1e-120, 1e120, 1e200])
@pytest.mark.parametrize("n", [10, 100])
def test_units_too_extreme_to_square_are_refused(unit, n):
    problem = make_problem(0, n, 8)
    problem.X[:, 2] *= unit
    with pytest.raises(ValueError, match=r"column 2 .* Change its units"):
        RegressionSolver(problem)


def test_eight_threads_give_the_serial_answers():
    problems = [make_problem(seed, 40, 300, loss=LOSSES[seed % 4]) for seed in range(8)]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(solve_path, problems))
    for problem, solution in zip(problems, together, strict=True):
        assert_same(solution, solve_path(problem), 1e-12)


@pytest.mark.parametrize("loss", ["gaussian", "binomial"])
@pytest.mark.parametrize(("shape", "alpha"), [((150, 700), 0), ((260, 250), 1)])
def test_conjugate_gradients_on_sparse_and_dense_data_agree(loss, shape, alpha):
    """Large enough for reused factors, in the row system and in the column system."""
    problem = make_problem(3, *shape, loss=loss, alpha=alpha, layout="sparse", weighted=True)
    sparse, dense = (
        solve_path(problem),
        solve_path(dataclasses.replace(problem, X=problem.X.toarray())),
    )
    assert_same(sparse, dense, 1e-3)
    # A wrong Newton system still converges, but slowly.
    assert max(sparse.n_iter.mean(), dense.n_iter.mean()) < 12
