"""The network problems that need no iteration, and those that have no solution."""

import numpy as np
import scipy.linalg

from gstruct._cython.network import Penalty
from gstruct._support._arrays import Floats
from gstruct.solvers.network._problem import NetworkProblem, NoSolutionError

# Each round of the group penalty's fixed point at least halves the error in the logarithm.
_GROUP_ROUNDS = 64

SINGULAR = (
    "The covariance is singular (too few rows, or collinear variables), so there is no solution "
    "without a penalty. Use a positive penalty."
)


def solve_without_edges(
    problem: NetworkProblem, penalty: Penalty, lam1: float, lam2: float
) -> Floats:
    """The best diagonal precisions, ``(K, p)``, under the diagonal's own penalties."""
    weights = problem.class_weights[:, None]
    slopes = weights * np.diagonal(problem.covariances, axis1=1, axis2=2) + lam1
    if lam2 == 0:
        variances = slopes / weights
    elif problem.penalty == "group":
        variances = _shrink_as_group(slopes, weights, lam2)
    else:
        # Inverting reverses every difference, so the variances solve a fused least squares problem.
        curvatures = np.broadcast_to(weights, slopes.shape)
        variances = penalty.minimise(slopes.T, curvatures.T, 0.0, lam2)[0].T
    if not np.all(variances > 0):
        k, node = np.argwhere(~(variances > 0))[0]
        raise NoSolutionError(
            f"Variable {node} (counting from 0) has no variance, so its precision is infinite. "
            "Drop it, or set penalize_diagonal=True.",
            int(k),
        )
    return np.ascontiguousarray(1 / variances)


def invert_covariances(covariances: Floats) -> Floats:
    """The precisions when nothing is penalised."""
    inverses = np.empty_like(covariances)
    for k, covariance in enumerate(covariances):
        if is_singular(covariance):
            raise NoSolutionError(SINGULAR, k)
        factor = scipy.linalg.cho_factor(covariance, check_finite=False)
        inverses[k] = scipy.linalg.cho_solve(factor, np.eye(len(covariance)), check_finite=False)
    return inverses


def is_singular(covariance: Floats) -> bool:
    """Whether the correlations have an eigenvalue at rounding level."""
    deviations = np.sqrt(np.diagonal(covariance))
    if not np.all(deviations > 0):
        return True
    spectrum = scipy.linalg.eigvalsh(covariance / np.outer(deviations, deviations))
    return bool(spectrum[0] <= 4 * len(spectrum) * np.finfo(float).eps * spectrum[-1])


def _shrink_as_group(slopes: Floats, weights: Floats, lam2: float) -> Floats:
    """Given the norm of a node's precisions, each variance is the root of a quadratic."""
    variances = (slopes + lam2) / weights
    for _ in range(_GROUP_ROUNDS):
        pull = lam2 / np.linalg.norm(1 / variances, axis=0)
        variances = (slopes + np.sqrt(slopes**2 + 4 * weights * pull)) / (2 * weights)
    return variances
