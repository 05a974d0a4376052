"""Whether a likelihood keeps rising along the unpenalised columns."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from gstruct._cython.regression import LikelihoodLoss, Point
from gstruct._support._arrays import Floats, Matrix
from gstruct.solvers.regression._columns import Source
from gstruct.solvers.regression._scaled_problem import ScaledProblem
from gstruct.solvers.regression.divergence._coupled import multiply_columns

# At a maximum the next Newton step is tiny; under separation it moves some predictor by one.
SUSPICIOUS_STEP = 0.5
SUSPICIOUS_VARIANCE = 1e-8
MAX_STEP_ITERATIONS = 2000
SATURATED = 0.05  # of the null loss
FAR_MOVE, NO_RISE = 10, 1e-5  # of a predictor; of the loss there, for its size


def is_separated(source: Source, point: Point, y: Floats, largest_mean: float) -> bool:
    """``point`` is a solution, whose Newton step rules separation out cheaply in most cases."""
    problem, loss = source.scaled, source.scaled.units.core
    if len(problem.free) == 0 or not isinstance(loss, LikelihoodLoss):
        return False
    block = source.stacked(problem.free) * (1 / source.norms[problem.free])
    block = block.tocsr() if sp.issparse(block) else block
    counted = np.flatnonzero(source.roots > 0)
    data, roots = block[counted], source.roots[counted]
    variances = loss.curvature_at(point.fit)[counted]
    if variances.min() > SUSPICIOUS_VARIANCE and problem.constraints is None:
        spreads = np.sqrt(variances)
        step = _least_squares(data * spreads[:, None], point.dual[counted] / spreads)
        if step is not None and np.abs(data @ step / roots).max() < SUSPICIOUS_STEP:
            return False
    signs = (y[counted] >= largest_mean).astype(float) - (y[counted] <= 0)
    room = np.tile([-1.0, 1.0], (len(problem.free), 1))
    if problem.bounds is not None:
        room *= np.isinf(np.column_stack(problem.bounds)[problem.free])
    rows = sp.csr_array(data * (1 / roots[:, None]))
    return _has_rising_direction(rows, signs, sp.csr_array(block[len(source.roots) :]), room)


def are_classes_separated(problem: ScaledProblem, point: Point, y: Floats, roots: Floats) -> bool:
    """The same for several classes: whether no row's own classes need fall behind its others."""
    free, loss, design = problem.free, problem.loss, problem.design
    if len(free) == problem.n_border or not isinstance(loss, LikelihoodLoss):
        return False
    counted, norms = np.flatnonzero(roots > 0), problem.penalty.column_norms()[free]
    if loss.curvature_at(point.fit).min() > SUSPICIOUS_VARIANCE:
        moves = _newton_step(problem, point).reshape(-1, len(roots))[:, counted] / roots[counted]
        if np.ptp(moves, axis=0).max() < SUSPICIOUS_STEP:
            return False
    columns = [sp.csc_array(design.dense_columns(free[[j]]) / norms[j]) for j in range(len(free))]
    block = sp.hstack(columns, format="csr")
    # Each row's commonest class, against each of its other classes.
    leaders = y[counted].argmax(axis=1)
    places, others = np.nonzero(np.arange(y.shape[1]) != leaders[:, None])
    rows = counted[places]
    leads = block[leaders[places] * len(roots) + rows] - block[others * len(roots) + rows]
    signs, room = (y[rows, others] == 0).astype(float), np.tile([-1.0, 1.0], (len(free), 1))
    leads = sp.csr_array(leads * (1 / roots[rows, None]))
    return _has_rising_direction(leads, signs, sp.csr_array((0, len(free))), room)


def keeps_falling(problem: ScaledProblem, point: Point, roots: Floats) -> bool:
    """Whether the next Newton step is long, and the loss does not rise far beyond it."""
    if len(problem.free) == 0:
        return False
    null_loss = problem.loss.evaluate(np.zeros_like(point.fit))
    if problem.concavity is not None and problem.loss.evaluate(point.fit) < SATURATED * null_loss:
        return True  # where Newton's step is lost in rounding
    step = _newton_step(problem, point)
    spread = np.ptp(step[roots > 0] / roots[roots > 0])
    if not spread >= SUSPICIOUS_STEP:
        return False
    near, far = (problem.loss.evaluate(point.fit + k * step / spread) for k in (0, FAR_MOVE))
    return far <= near * (1 + NO_RISE) + problem.loss.floor


def _newton_step(problem: ScaledProblem, point: Point) -> Floats:
    """The change in the fit, if only the unpenalised columns move."""
    free, design = problem.free, problem.design
    norms = problem.penalty.column_norms()[free]
    hessian = multiply_columns(problem, free, problem.loss.curvature_at(point.fit))
    slope = design.transposed_times(free, point.dual) / norms
    step = scipy.linalg.lstsq(hessian / np.outer(norms, norms), -slope, cond=1e-13)[0]
    return design.times(free, step / norms)


def _least_squares(matrix: Matrix, target: Floats) -> Floats | None:
    """None if the iteration that a sparse matrix needs does not settle."""
    if not sp.issparse(matrix):
        return scipy.linalg.lstsq(matrix, target)[0]
    from scipy.sparse.linalg import lsmr

    sizes = np.sqrt(matrix.power(2).sum(axis=0))
    sizes[sizes == 0] = 1
    unit = sp.csr_array(matrix * (1 / sizes))
    # To the last digit, since separated rows have almost no weight.
    answer, _, count, *_ = lsmr(unit, target, atol=0, btol=0, conlim=0, maxiter=MAX_STEP_ITERATIONS)
    return answer / sizes if count < MAX_STEP_ITERATIONS else None


def _has_rising_direction(
    rows: sp.csr_array, signs: Floats, limits: sp.csr_array, room: Floats
) -> bool:
    """Whether some direction moves rows only the way of their signs, and moves at least one."""
    from scipy.optimize import linprog

    signed = sp.csr_array(rows[signs != 0] * signs[signs != 0, None])
    fixed = sp.vstack([rows[signs == 0], limits])
    # Usually one column does it alone, as a level with no events does.
    moves = np.column_stack([(signed < 0).sum(axis=0), (signed > 0).sum(axis=0)]) > 0
    is_alone = (abs(fixed).sum(axis=0) == 0) & (moves.sum(axis=1) == 1)
    if (moves & (room != 0))[is_alone].any():
        return True
    answer = linprog(
        -signed.sum(axis=0),
        A_ub=-signed,
        b_ub=np.zeros(signed.shape[0]),
        A_eq=fixed,
        b_eq=np.zeros(fixed.shape[0]),
        bounds=room,
    )
    return bool(answer.status == 0 and (signed @ answer.x).max(initial=0) > 1e-5)
