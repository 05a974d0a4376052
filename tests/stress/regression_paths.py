"""Long paths on problems large enough for every form of the Hessian and every preconditioner."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.regression_reference import Reference, draw_response, make_problem
from tests.stress.regression import TOL, distort, judge

LOSSES = ["gaussian", "binomial", "poisson"]
# Rows, columns, the share of the entries that is filled, and the last lambda over the first.
SHAPES = {
    "tall": (700, 70, 1, 1e-3),
    "square": (160, 150, 1, 1e-2),
    "wide": (70, 600, 1, 2e-2),
    "factors": (900, 480, None, 1e-2),
    "scattered": (900, 480, 0.01, 1e-2),
    "text": (900, 480, 0.15, 1e-2),
}
KINDS = ["plain", "plain", "ill-conditioned", "rank-deficient", "badly scaled", "heavy-tailed"]


def one_hot(rng, n, p):
    """Three factors with every level kept, so that the columns are dependent."""
    blocks = []
    for size in (p - p // 8 - 5, p // 8, 5):
        shares = 1 / np.arange(2, size + 2)
        blocks.append(np.eye(size)[rng.choice(size, n, p=shares / shares.sum())])
    return np.hstack(blocks)


def make_path(seed, shape, loss, alpha, kind="plain", **flags):
    """A problem, and its lambdas over the largest."""
    rng = np.random.default_rng([seed, 2])
    n, p, filled, ratio = SHAPES[shape]
    problem = make_problem(seed, n, p, loss=loss, alpha=alpha, **flags)
    X = one_hot(rng, n, p) if filled is None else distort(rng, problem.X, kind)
    if filled is not None:
        X = X * (rng.random((n, p)) < filled)
    signal = X @ (rng.standard_normal(p) * (rng.random(p) < 0.2) / (X.std(axis=0) + 1e-3))
    y = draw_response(rng, np.clip((signal - signal.mean()) / signal.std(), -4, 4), loss)
    X = np.asarray(X, order="CF"[seed % 2]) if filled == 1 else sp.csc_array(X)
    return dataclasses.replace(problem, X=X, y=y), np.geomspace(1, ratio, 40)


def solve_and_judge(problem, ratios, judged):
    solver = RegressionSolver(problem)
    solution = solver.solve((solver.lam_max or 1) * ratios, tol=TOL)
    reference = Reference(problem)
    for k in judged:
        if solution.converged[k]:
            judge(reference, solver, solution, k)
    return solver, solution


def check(seed, ridge=0.0):
    """Whether the path converged. Raises if it claims so where that cannot be confirmed."""
    rng = np.random.default_rng([seed, 3])
    problem, ratios = make_path(
        seed,
        shape=list(SHAPES)[seed % len(SHAPES)],
        loss=rng.choice(LOSSES),
        alpha=rng.choice([0, 0.5, 0.95, 1, 1]),
        kind=rng.choice(KINDS),
        ridge=ridge,
        weighted=rng.random() < 0.3,
        intercept=bool(rng.random() < 0.8),
        standardize=bool(rng.random() < 0.7),
    )
    solver, solution = solve_and_judge(problem, ratios, [rng.integers(len(ratios)), -1])
    return bool(solution.converged.all() or solver.separates(solution).all())
