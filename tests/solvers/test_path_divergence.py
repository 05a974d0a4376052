"""Degrees of freedom along a path, and their bounds, against the definition in dense NumPy."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import expit

import gstruct as gs
from gstruct.solvers.regression import _columns
from gstruct.solvers.regression._solver import RegressionSolver
from gstruct.solvers.regression.divergence import _block, _path, _rotations
from tests.solvers.regression_reference import Reference, make_problem, name_loss


@pytest.fixture
def small_limits(monkeypatch):
    """Small problems take the routes of large ones."""
    monkeypatch.setattr(_block, "MIN_DISJOINT", 2)
    monkeypatch.setattr(_columns, "CHUNK_ENTRIES", 200)
    monkeypatch.setattr(_rotations, "CHUNK_ENTRIES", 200)
    monkeypatch.setattr(_path, "FIRST_LEADERS", 4)


def by_definition(problem, lam, coef, intercept):
    reference = Reference(problem)
    eta, scaled = reference.predictor(coef, intercept), coef * reference.scale
    variances = {"gaussian": 1, "binomial": expit(eta) * expit(-eta), "poisson": np.exp(eta)}
    hessian, active = np.zeros((len(coef),) * 2), coef != 0
    for weight, group in reference.groups:
        if length := np.linalg.norm(scaled[group]):
            across = np.eye(len(group)) - np.outer(scaled[group], scaled[group]) / length**2
            hessian[np.ix_(group, group)] = lam * weight / length * across
    columns = np.column_stack([np.ones(len(eta)), (reference.X / reference.scale)[:, active]])
    products = columns.T * (reference.shares * variances[name_loss(problem)]) @ columns
    hessian = np.pad(hessian[np.ix_(active, active)], (1, 0))
    return np.trace(np.linalg.pinv(products + hessian, 1e-11) @ products) - 1


def redesign(problem, kind):
    rng, X = np.random.default_rng(1), problem.X.copy()
    if kind == "factors":
        X[:, :20] = np.eye(20)[rng.integers(20, size=len(X))]
        X[:, 20:26] = np.eye(6)[rng.integers(6, size=len(X))]
    elif kind != "dense":
        X *= rng.random(X.shape) < 0.2
    if kind == "dependent":
        X[:, 1], X[:, -1] = X[:, 0], X[:, 0] + X[:, 2]
    return dataclasses.replace(problem, X=X if kind == "dense" else sp.csc_array(X))


@pytest.mark.usefixtures("small_limits")
@pytest.mark.parametrize("kind", ["dense", "sparse", "factors", "dependent"])
@pytest.mark.parametrize("alpha", [0, 0.5, 1])
@pytest.mark.parametrize(
    ("loss", "n"), [("gaussian", 25), ("gaussian", 55), ("binomial", 150), ("poisson", 90)]
)
def test_bounds_close_on_the_definition(loss, n, alpha, kind):
    problem = redesign(make_problem(3, n, 30, loss=loss, alpha=alpha), kind)
    solver = RegressionSolver(problem)
    path = solver.solve(solver.lam_max * np.geomspace(0.9, 0.005, 7), tol=1e-10)
    fits = zip(path.lams, path.coef.toarray(), path.intercepts, strict=True)
    expected = np.array([by_definition(problem, *fit) for fit in fits])
    np.testing.assert_allclose(solver.degrees_of_freedom(path), expected, atol=1e-5)
    bounds = solver.bound_df(path)
    while (unknown := np.flatnonzero(bounds.lower < bounds.upper)).size:
        bounds.refine(unknown[len(unknown) // 2])
        assert (bounds.lower < expected + 1e-5).all()
        assert (bounds.upper > expected - 1e-5).all()


@pytest.mark.usefixtures("small_limits")
@pytest.mark.parametrize("loss", ["gaussian", "sqrt", "poisson"])
@pytest.mark.parametrize("constraints", [None, "general"])
def test_sparse_columns_give_what_dense_ones_do(loss, constraints):
    problem = redesign(make_problem(5, 58, 30, loss=loss, constraints=constraints), "factors")
    sparse = RegressionSolver(problem)
    dense = RegressionSolver(dataclasses.replace(problem, X=problem.X.toarray()))
    path = dense.solve(dense.lam_max * np.array([0.3, 0.03]), tol=1e-11)
    expected = dense.degrees_of_freedom(path)
    np.testing.assert_allclose(sparse.degrees_of_freedom(path), expected, atol=1e-5)


@pytest.mark.usefixtures("small_limits")
@pytest.mark.filterwarnings("ignore:.*(grid|interpolation)")
@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic", "ebic", "gcv"])
@pytest.mark.parametrize(
    ("family", "n", "max_df"),
    [
        ("gaussian", 200, None),
        ("gaussian", 30, None),
        ("gaussian", 200, 6),
        ("binomial", 200, None),
    ],
)
def test_select_makes_the_tables_choice_from_fewer_values(family, n, max_df, criterion):
    problem = make_problem(2, n, 40, loss=family)
    path = gs.sgl(problem.X, problem.y, groups=np.arange(40) // 4, family=family, n_lam=30)
    fit = path.select(criterion, max_df=max_df)
    assert np.isnan(path._solved.known_df).any()
    limit = max_df or (n / 2 if n < 40 else np.inf)
    allowed = path.table[path.table.df_model.cummax() <= limit]
    best = allowed.loc[allowed[criterion].idxmin()]
    assert (fit.lam, fit.df_model) == (best.lam, pytest.approx(best.df_model))


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_large_factor_is_exact_and_never_dense(family):
    rng, n, p = np.random.default_rng(0), 30_000, 1500
    levels = rng.integers(p + 1, size=n)
    X = sp.csc_array((np.ones(n), (np.arange(n), levels)))[:, 1:]
    fit = gs.sgl(X, rng.poisson(1 + levels % 3), family=family, lam=1e-4, alpha=1)
    tracemalloc.start()
    df = fit.df_model
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert df == np.count_nonzero(fit.coef) > 1000
    assert peak < 8 * n * p / 20
