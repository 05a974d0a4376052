"""A sparse point that meets linear constraints, or the proof that there is none."""

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices
from gstruct._support._parallel import checkpoint

# Violations are measured on rows whose largest entry is one, beside the largest right-hand side.
TOLERANCE = 1e-9
COLUMNS_PER_ROUND = 200  # fewer mean more linear programs, and more mean larger ones


def find_feasible_point(
    rows: sp.csc_array, row_bounds: tuple[Floats, Floats], bounds: tuple[Floats, Floats]
) -> Floats | None:
    """The bounds' nearest point to zero if that will do, and None if no point will.

    The least violation is found by linear programs on a growing set of columns, so that a million
    coefficients cost little more than a few hundred.
    """
    lower, upper = bounds
    if (lower > upper).any() or (row_bounds[0] > row_bounds[1]).any():
        return None
    point = np.clip(0.0, lower, upper)
    reached = rows @ point
    low, high = row_bounds[0] - reached, row_bounds[1] - reached
    if (low <= 0).all() and (high >= 0).all():
        return point
    unit = np.maximum(low, -high).max()
    allowed = TOLERANCE + 1e-14 * np.max(abs(rows) @ np.abs(point)) / unit
    chosen = np.empty(0, dtype=np.intp)
    while True:
        checkpoint()
        room = np.column_stack([lower[chosen], upper[chosen]]) - point[chosen, None]
        violation, step, prices = _least_violation(
            rows[:, chosen], low / unit, high / unit, room / unit
        )
        if violation <= allowed:
            point[chosen] = np.clip(point[chosen] + unit * step, lower[chosen], upper[chosen])
            return point
        entering = _best_columns(rows.T @ prices, point < upper, point > lower, chosen)
        if len(entering) == 0:
            return None
        chosen = np.concatenate([chosen, entering])


def _best_columns(gains: Floats, may_rise: Floats, may_fall: Floats, chosen: Indices) -> Indices:
    gains = np.maximum(gains * may_rise, -gains * may_fall)
    gains[chosen] = 0
    useful = np.flatnonzero(gains > 1e-13)
    return useful[np.argsort(-gains[useful], kind="stable")[: COLUMNS_PER_ROUND + len(chosen)]]


def _least_violation(
    rows: sp.csc_array, low: Floats, high: Floats, room: Floats
) -> tuple[float, Floats, Floats]:
    """The least total violation, the step that gives it, and its gain per unit of each row."""
    from scipy.optimize import linprog

    m, k = rows.shape
    # HiGHS treats tiny entries as zero, so each column's largest is brought to one.
    sizes = abs(rows).max(axis=0).toarray().ravel() if k else np.ones(0)
    identity = sp.eye_array(m)
    answer = linprog(
        np.concatenate([np.zeros(k + m), np.ones(2 * m)]),
        A_eq=sp.hstack([rows / sizes, -identity, identity, -identity]),
        b_eq=np.zeros(m),
        bounds=np.vstack([room * sizes[:, None], np.c_[low, high], [[0, np.inf]] * (2 * m)]),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if answer.status != 0:
        raise ValueError(f"The constraints could not be checked; rescale them. {answer.message}")
    return answer.fun, answer.x[:k] / sizes, answer.eqlin.marginals
