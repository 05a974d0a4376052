"""The degrees of freedom of a fit to several responses, which its information criteria need.

They are the divergence of the fitted values, found here without forming the stacked design.
Near a solution each active group acts as a ridge penalty on its entries, except along its own
direction, which is free. The ridge terms leave the responses separate, with a smoother ``S`` each.
The free directions ``Z`` tie them together, and add ``tr(inverse(Z'(I - S)Z) Z'(I - S)^2 Z)``.
"""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.linalg import lapack

from gstruct._support._arrays import Floats
from gstruct._support._parallel import checkpoint
from gstruct.solvers.multi_response._problem import MultiResponseProblem

# An unpenalised direction gets this share of its own curvature, so that dependent ones count once.
# More would bias the count, and less would be lost to rounding.
JITTER = 1e-9


def divergence(problem: MultiResponseProblem, parts: Floats, lam: float) -> float:
    n_responses, width = problem.rows.shape
    if lam == 0:
        return float(n_responses * len(problem.rows.spreads))
    gram = problem.rows.factor.T @ problem.rows.factor
    variances, directions = _linearise(problem, parts, lam)
    total, pieces = 0.0, []
    for i in np.flatnonzero(variances[:, np.diag(gram) > 0].any(axis=1)):
        checkpoint()
        active = np.flatnonzero((variances[i] > 0) & (np.diag(gram) > 0))
        products = gram[np.ix_(active, active)]
        ridges = np.maximum(1 / variances[i, active], JITTER * np.diag(products))
        unexplained = _invert(products + np.diag(ridges)) * ridges
        total += len(active) - np.trace(unexplained)
        own = directions[i * width + active]
        groups = np.unique(own.indices)
        free = own[:, groups].toarray()
        left = unexplained @ free
        image = products @ left
        places = np.repeat(groups, len(groups)), np.tile(groups, len(groups))
        floor = JITTER * np.diag(np.diag(products) @ free**2)
        pieces.append((*places, free.T @ image + floor, left.T @ image))
    if directions.shape[1] == 0:
        return float(total)
    down, across, once, twice = (
        np.concatenate(each, axis=None) for each in zip(*pieces, strict=True)
    )
    divisor, dividend = sp.csr_array((once, (down, across))), sp.csr_array((twice, (down, across)))
    return float(total + _trace_of_ratio(divisor, dividend))


def _invert(matrix: Floats) -> Floats:
    upper = lapack.dpotri(scipy.linalg.cholesky(matrix, check_finite=False))[0]
    return np.asarray(upper + np.triu(upper, 1).T)


def _linearise(
    problem: MultiResponseProblem, parts: Floats, lam: float
) -> tuple[Floats, sp.csr_array]:
    """One over each entry's ridge penalty, and a column for each active group's direction."""
    penalty, used = problem.penalty, np.flatnonzero(parts)
    assert penalty.columns is not None
    weights = lam * penalty.effective_weights().groups[penalty.group_of[used]]
    norms = np.sqrt(np.bincount(penalty.group_of, parts**2))[penalty.group_of[used]]
    slack = np.zeros(len(parts))
    slack[used] = np.divide(norms, weights, out=np.full(len(used), np.inf), where=weights > 0)
    variances = problem.add_up(slack) + (0 if problem.dense is None else 1 / (lam * problem.dense))
    penalised = used[weights > 0]
    groups, group_of = np.unique(penalty.group_of[penalised], return_inverse=True)
    units = parts[penalised] / norms[weights > 0]
    shape = variances.size, len(groups)
    return variances, sp.csr_array((units, (penalty.columns[penalised], group_of)), shape=shape)


def _trace_of_ratio(divisor: sp.csr_array, dividend: sp.csr_array) -> float:
    """Groups that share no response do not interact, which keeps the systems small."""
    count, labels = sp.csgraph.connected_components(divisor, directed=False)
    total = 0.0
    for label in range(count):
        members = np.flatnonzero(labels == label)
        blocks = (matrix[members][:, members].toarray() for matrix in (divisor, dividend))
        total += np.trace(np.linalg.solve(*blocks))
    return total
