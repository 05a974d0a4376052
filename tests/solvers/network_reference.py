"""Small network problems, and their solutions by CVXPY."""

import itertools

import numpy as np

from gstruct.solvers.network._problem import NetworkProblem
from tests.stress.networks import penalty_weights


def draw_covariances(seed, n_classes=3, p=5, n=30):
    rng = np.random.default_rng(seed)
    mixing = np.eye(p) + rng.standard_normal((p, p)) * (rng.random((p, p)) < 2 / p) * 0.6
    rows = (
        rng.standard_normal((n_classes, n, p)) @ mixing * rng.uniform(0.7, 1.4, (n_classes, 1, p))
    )
    covariances = rows.transpose(0, 2, 1) @ rows / n
    return (covariances + covariances.transpose(0, 2, 1)) / 2


def make_problem(penalty, seed=0, p=5, n=30, **options):
    n_classes = 1 if penalty == "l1" else 3
    options.setdefault("class_weights", np.ones(n_classes))
    return NetworkProblem(draw_covariances(seed, n_classes, p, n), penalty=penalty, **options)


def mixed_edge_weights(p):
    """Unequal weights, with edge (0, 1) free and edge (1, 2) forbidden."""
    weights = np.triu(np.random.default_rng(0).uniform(0.5, 2, (p, p)), 1)
    weights[0, 1], weights[1, 2] = 0, np.inf
    return weights + weights.T


def solve_by_cvxpy(problem, lam1, lam2):
    import cvxpy as cp

    first, second, forbidden = penalty_weights(problem, lam1, lam2)
    matrices = [cp.Variable(first.shape, symmetric=True) for _ in problem.covariances]
    objective = sum(
        weight * (cp.trace(covariance @ matrix) - cp.log_det(matrix))
        + cp.sum(cp.multiply(first, cp.abs(matrix)))
        for weight, covariance, matrix in zip(
            problem.class_weights, problem.covariances, matrices, strict=True
        )
    )
    if problem.penalty == "group":
        stacked = cp.vstack([cp.vec(matrix, order="C") for matrix in matrices])
        objective += second.ravel() @ cp.norm(stacked, axis=0)
    links = {"chain": itertools.pairwise(matrices), "pairs": itertools.combinations(matrices, 2)}
    for one, other in links.get(problem.penalty, []):
        objective += cp.sum(cp.multiply(second, cp.abs(one - other)))
    zeros = [matrix[forbidden] == 0 for matrix in matrices if forbidden.any()]
    value = cp.Problem(cp.Minimize(objective), zeros).solve(solver="CLARABEL")
    return value, np.array([matrix.value for matrix in matrices])
