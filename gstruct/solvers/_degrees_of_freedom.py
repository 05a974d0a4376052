"""The divergence of the fitted values in the response, by the implicit function theorem.

On the active columns ``B`` it is ``trace(B inverse(B'B + penalty's Hessian) B')``. A group's norm
is flat along the group's own direction and bends equally in all others. So the flat directions
count in full, and the rest count like a ridge regression on what those leave unexplained.
"""

import numpy as np
import scipy.linalg

from gstruct._cython.regression.point import Point
from gstruct._support._arrays import Floats, Indices
from gstruct.solvers._regression_problem import LossName
from gstruct.solvers._scaled_problem import ScaledProblem

RANK_TOLERANCE = 1e-9
# A residual this small beside the response means that a square-root fit interpolates.
INTERPOLATION = 1e-7
# A constraint row is a row of data with this weight, which takes one degree of freedom to fit.
CONSTRAINT_WEIGHT = 1e5


def divergence(problem: ScaledProblem, point: Point, loss: LossName) -> float:
    """Counts the intercept only where it has a column."""
    x = problem.dense(point)
    active = _active_columns(problem, x)
    if len(active) == 0:
        return 0.0
    norms = problem.penalty.column_norms()[active]
    block = problem.design.dense_columns(active)
    data, limits = block[: problem.n_data_rows], block[problem.n_data_rows :]
    lam = point.lam
    if loss == "sqrt":
        length = problem.loss.evaluate(point.fit)
        lam *= max(length, INTERPOLATION**2)
        if length > INTERPOLATION:
            # The norm of the residual does not bend along the residual.
            direction = point.dual[: len(data)] / np.linalg.norm(point.dual[: len(data)])
            data -= np.outer(direction, direction @ data)
    elif loss != "gaussian":
        data *= np.sqrt(problem.units.core.curvature_at(point.fit))[:, None]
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
    if np.abs(columns).max() < 1e2:
        side = columns if len(columns) < columns.shape[1] else columns.T
        squares = scipy.linalg.eigvalsh(side @ side.T, check_finite=False)
    else:
        squares = scipy.linalg.svdvals(columns, check_finite=False) ** 2
    return float(np.sum(squares / (1 + squares)))
