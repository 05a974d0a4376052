"""Whether a likelihood keeps rising along the unpenalised columns."""

import numpy as np
import scipy.linalg

from gstruct._cython.regression import LikelihoodLoss, Point
from gstruct._support._arrays import Floats
from gstruct.solvers.regression._scaled_problem import ScaledProblem

# At a maximum the next Newton step is tiny; under separation it moves some predictor by one.
SUSPICIOUS_STEP = 0.5
SUSPICIOUS_VARIANCE = 1e-8


def is_separated(
    problem: ScaledProblem, point: Point, y: Floats, roots: Floats, largest_mean: float
) -> bool:
    """``point`` is a solution, whose Newton step rules separation out cheaply in most cases."""
    loss = problem.units.core
    if len(problem.free) == 0 or not isinstance(loss, LikelihoodLoss):
        return False
    block = (
        problem.design.dense_columns(problem.free) / problem.penalty.column_norms()[problem.free]
    )
    counted = np.flatnonzero(roots > 0)
    data, limits = block[counted], block[problem.n_data_rows :]
    variances = loss.curvature_at(point.fit)[counted]
    if variances.min() > SUSPICIOUS_VARIANCE and problem.constraints is None:
        spreads = np.sqrt(variances)
        step = scipy.linalg.lstsq(data * spreads[:, None], point.dual[counted] / spreads)[0]
        if np.abs(data @ step / roots[counted]).max() < SUSPICIOUS_STEP:
            return False
    signs = (y[counted] >= largest_mean).astype(float) - (y[counted] <= 0)
    room = np.tile([-1.0, 1.0], (len(problem.free), 1))
    if problem.bounds is not None:
        room *= np.isinf(np.column_stack(problem.bounds)[problem.free])
    return _has_rising_direction(data / roots[counted, None], signs, limits, room)


def _has_rising_direction(rows: Floats, signs: Floats, limits: Floats, room: Floats) -> bool:
    """Whether some direction moves rows only the way of their signs, and moves at least one."""
    from scipy.optimize import linprog

    signed = rows[signs != 0] * signs[signs != 0, None]
    fixed = np.vstack([rows[signs == 0], limits])
    answer = linprog(
        -signed.sum(axis=0),
        A_ub=-signed,
        b_ub=np.zeros(len(signed)),
        A_eq=fixed,
        b_eq=np.zeros(len(fixed)),
        bounds=room,
    )
    return bool(answer.status == 0 and (signed @ answer.x).max(initial=0) > 1e-5)
