"""Random awkward problems for the solver of one sparse network, sent down each of its routes."""

import contextlib
from types import SimpleNamespace
from unittest import mock

import numpy as np

from gstruct.solvers.network._problem import NetworkProblem
from gstruct.solvers.sparse_network import _costs, _solver
from gstruct.solvers.sparse_network._covariance import FactoredCovariance, HeldCovariance
from gstruct.solvers.sparse_network._solver import SparseSolver
from tests.stress.networks import TOL, assert_honest, draw_rows

ROUTES = ["sweeps", "descent", "descent on sparse columns", "chosen"]


@contextlib.contextmanager
def steering(route, budget=1.0):
    """Prices that send every component down one route, until it has spent the budget.

    Even where the solver chooses, it takes smaller components than usual, to keep problems quick.
    """
    if route == "chosen":
        with mock.patch.object(_solver, "_FEWEST_NODES", 80):
            yield
        return
    prices = {"price_dense": lambda n_nodes: budget}
    if route == "sweeps":
        prices |= {"price_sweeps": lambda degrees: 0.0}
    else:
        prices |= {"price_sweeps": lambda degrees: 0.9 * budget, "count_steps": lambda *_: 0}
    if route == "descent on sparse columns":
        prices |= {"DENSE_FLOP": 1e-7}
    with (
        mock.patch.multiple(_costs, **prices),
        mock.patch.object(_solver, "_FEWEST_NODES", 0),
    ):
        yield


def draw_graph_rows(rng, n, p):
    """Each node follows up to two earlier ones: its neighbour, a hub, or any."""
    rows, strength = rng.standard_normal((n, p)), rng.uniform(0.3, 1)
    for j in range(1, p):
        parents = rng.choice([j - 1, j - 1 - (j - 1) % 20, rng.integers(j)], rng.integers(3))
        rows[:, j] += rows[:, parents] @ rng.uniform(-strength, strength, len(parents))
    return rows


def draw_problem(seed):
    """A covariance, whether its diagonal is penalised, the penalties in turn, and a route."""
    rng = np.random.default_rng(seed)
    route = ROUTES[seed % len(ROUTES)]
    p = int(rng.choice([110, 160] if route == "chosen" else [2, 3, 8, 16, 24, 40, 140]))
    n = rng.choice([3, max(p // 2, 3), p + 2, 10 * p + 3])
    kind = rng.choice(["noise", "factors", "walk", "one factor", "duplicate", *["graph"] * 3])
    rows = draw_graph_rows(rng, n, p) if kind == "graph" else draw_rows(rng, kind, n, p)
    rows -= rows.mean(axis=0)
    if p > 100 or rng.random() < 0.5:
        rows /= rows.std(axis=0)
    rows *= 10 ** rng.uniform(-8, 8) * 10 ** (rng.choice([0, 0, 0.5, 2]) * rng.uniform(-1, 1, p))
    covariance = FactoredCovariance(rows.T / np.sqrt(n), np.mean(rows**2, axis=0))
    if rng.random() < 0.5:
        covariance = HeldCovariance(covariance.to_array())
    typical = np.exp(np.mean(np.log(covariance.variances)))
    lam = typical * 10 ** rng.uniform(-1 if p > 100 else -3, 0.1)
    lams = [lam * 10 ** rng.uniform(-0.3, 0.5), lam] if rng.random() < 0.4 else [lam]
    return covariance, bool(rng.random() < 0.25), lams, route


def build_dual(covariance, lam, variances, solution):
    """The dual point that each method kept. The descent forms none, so its is made here."""
    precision, dual = solution.precision.toarray(), np.diag(variances)
    for nodes, (*_, answer) in solution.parts:
        block = np.ix_(nodes, nodes)
        if answer.dual is not None:
            dual[block] = answer.dual
            continue
        spreads = np.outer(*[np.sqrt(variances[nodes])] * 2)
        inverse = np.linalg.inv(precision[block] * spreads) * spreads
        slack = np.clip(inverse - covariance[block], -lam, lam)
        slack = np.where(precision[block] == 0, slack, lam * np.sign(precision[block]))
        dual[block] = covariance[block] + slack
        dual[nodes, nodes] = variances[nodes]
    return dual


def assert_sparse_honest(covariance, penalize_diagonal, solution, tol=TOL):
    """Everything a solution claims, converged or not. It must have been asked to keep its dual."""
    matrix, lam = covariance.to_array(), solution.lam
    dual = build_dual(matrix, lam, matrix.diagonal() + lam * penalize_diagonal, solution)
    claim = SimpleNamespace(
        precision=solution.precision.toarray()[None],
        dual=dual[None],
        objective=solution.objective,
        gap=solution.gap,
        converged=solution.converged,
    )
    problem = NetworkProblem(matrix[None], np.ones(1), penalize_diagonal=penalize_diagonal)
    assert_honest(problem, lam, 0.0, claim, tol)


def solve(seed):
    """The last solution of this seed's problem. Raises AssertionError on any false claim."""
    covariance, penalize_diagonal, lams, route = draw_problem(seed)
    solver, start = SparseSolver(covariance, penalize_diagonal), None
    for lam in lams:
        with steering(route):
            solution = solver.solve(lam, tol=TOL, n_jobs=1, start=start, keep_dual=True)
        assert_sparse_honest(covariance, penalize_diagonal, solution)
        start = solution.precision
    return solution


def check(seed):
    """Whether this seed's problem converged."""
    return solve(seed).converged
