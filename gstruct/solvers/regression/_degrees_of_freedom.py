"""The divergence of the fitted values in the response, by the implicit function theorem.

On the active columns ``B`` it is ``trace(B inverse(B'B + penalty's Hessian) B')``. A group's norm
is flat along the group's own direction and bends equally in all others. So the flat directions
count in full, and the rest count like a ridge regression on what those leave unexplained.
"""

import numpy as np
import scipy.linalg

from gstruct._cython.regression import LikelihoodLoss, Point
from gstruct._support._arrays import Floats, Indices
from gstruct._support._warnings import warn
from gstruct.solvers.regression._estimated_divergence import estimate_divergence
from gstruct.solvers.regression._scaled_problem import ScaledProblem

RANK_TOLERANCE = 1e-9  # a direction this much shorter than its columns is rounding
# A residual this small beside the response means that a square-root fit interpolates.
INTERPOLATION = 1e-7
# A constraint row is a row of data with this weight, which takes one degree of freedom to fit.
CONSTRAINT_WEIGHT = 1e5
# Beyond this work the trace is estimated, provided it is large enough for that to be accurate.
MAX_WORK = 3e10
MIN_ESTIMATED = 1000
MAX_NORM_TO_SQUARE = 1e4  # beyond it, products lose digits that the slower SVD keeps


def divergence(problem: ScaledProblem, point: Point) -> float:
    """Counts the intercept only where it has a column."""
    x = problem.dense(point)
    active = _active_columns(problem, x)
    if len(active) == 0:
        return 0.0
    lam, weights, flat_row = point.lam, np.ones(problem.n_data_rows), None
    if problem.units.is_root:
        length = problem.loss.evaluate(point.fit)
        lam *= max(length, INTERPOLATION**2)
        if length > INTERPOLATION:
            # The norm of the residual does not bend along the residual.
            flat_row = point.dual[: len(weights)] / np.linalg.norm(point.dual[: len(weights)])
    elif isinstance(problem.units.core, LikelihoodLoss):
        weights = problem.units.core.curvature_at(point.fit)
    shape = (problem.design.n_rows, len(active))
    if min(shape) > MIN_ESTIMATED and shape[0] * shape[1] * min(shape) > MAX_WORK:
        warn("This fit is too large for exact degrees of freedom, so they are estimated.")
        return estimate_divergence(problem, x, lam, weights)
    norms = problem.penalty.column_norms()[active]
    block = problem.design.dense_columns(active)
    data, limits = block[: len(weights)], block[len(weights) :]
    data *= np.sqrt(weights)[:, None]
    if flat_row is not None:
        data -= np.outer(flat_row, flat_row @ data)
    spent = _span(limits / norms).shape[1]
    flat, bent = _split_directions(problem, block, active, x, lam, norms)
    flat[len(data) :] *= CONSTRAINT_WEIGHT
    bent[len(data) :] *= CONSTRAINT_WEIGHT
    basis = _span(flat)
    bent -= basis @ (basis.T @ bent)
    return max(basis.shape[1] + _ridge_trace(bent) - spent, 0.0)


def _active_columns(problem: ScaledProblem, x: Floats) -> Indices:
    active = x != 0
    active[problem.free] = True
    if problem.bounds is not None:
        lower, upper = problem.bounds
        margin = 1e-9 * np.abs(x)
        active &= (x > lower + margin) & (x < upper - margin)
    return np.flatnonzero(active)


def _split_directions(
    problem: ScaledProblem, block: Floats, active: Indices, x: Floats, lam: float, norms: Floats
) -> tuple[Floats, Floats]:
    """The block's flat directions at unit size, and its bent ones scaled to unit curvature."""
    cuts = active.searchsorted(problem.starts)
    flat = [block[:, : cuts[1]] / norms[: cuts[1]]]
    for group in 1 + np.flatnonzero(np.diff(cuts[1:])):
        span = slice(cuts[group], cuts[group + 1])
        if problem.ridge and group == len(problem.group_weights) - 1:
            block[:, span] /= np.sqrt(lam * problem.ridge)
            continue
        length = np.linalg.norm(x[problem.starts[group] : problem.starts[group + 1]])
        inside = np.linalg.norm(x[active[span]])
        direction = x[active[span]] / inside
        along = block[:, span] @ direction
        # Coordinates held at a bound make the norm bend along the group's direction too.
        held = 1 - (inside / length) ** 2
        if held < 1e-12:
            flat.append(along[:, None] / np.linalg.norm(direction * norms[span]))
        block[:, span] += np.outer(along, direction) * (-1 if held < 1e-12 else held**-0.5 - 1)
        block[:, span] *= np.sqrt(length / (lam * problem.group_weights[group]))
    return np.hstack(flat), block[:, cuts[1] :]


def _span(columns: Floats) -> Floats:
    """An orthonormal basis of columns whose nominal size is one."""
    if columns.size == 0:
        return np.zeros((len(columns), 0))
    q, r, _ = scipy.linalg.qr(columns, mode="economic", pivoting=True, check_finite=False)
    return q[:, np.abs(np.diag(r)) > RANK_TOLERANCE]


def _ridge_trace(columns: Floats) -> float:
    """``sum(s^2 / (1 + s^2))`` over the singular values."""
    if columns.size == 0:
        return 0.0
    side = columns if len(columns) < columns.shape[1] else columns.T
    if np.linalg.norm(side) > MAX_NORM_TO_SQUARE:
        squares = scipy.linalg.svdvals(side, check_finite=False) ** 2
        return float(np.sum(squares / (1 + squares)))
    factor = scipy.linalg.cholesky(side @ side.T + np.eye(len(side)), check_finite=False)
    return len(side) - float(np.square(scipy.linalg.lapack.dtrtri(factor)[0]).sum())
