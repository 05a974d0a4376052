"""Coordinate descent by columns, on a dense covariance and a sparse precision."""

import math

import numpy as np

from gstruct._cython.common import Heartbeat, Team
from gstruct._cython.sparse_network import Sweeps, eliminate
from gstruct._support._arrays import Floats, Indices
from gstruct._support._parallel import checkpoint
from gstruct.solvers.network._problem import Phase
from gstruct.solvers.sparse_network import _costs
from gstruct.solvers.sparse_network._pairs import Pairs
from gstruct.solvers.sparse_network._part import Answer, Part, Precision

METHOD = "coordinate descent"

_FIRST_ACCURACY = 0.01  # of the lassos, as a share of the penalty
_ACCURACY = 0.03  # later, as a share of a typical entry's last change
_FINEST_ACCURACY = 1e-13
_GAP_PER_CHANGE = 0.1  # until a certificate has measured it
_SWEEPS_PER_BUDGET = 3  # the first sweeps cost the most, so one may take this share
_PATIENCE = 6  # sweeps before their rate of progress is believed
_LEAST_OVERSHOOT, _MOST_OVERSHOOT = 0.3, 0.85


def sweep_columns(part: Part, start: Precision | None, max_iter: int, team: Team) -> Answer | None:
    """Stop early once the dense solver is the cheaper, with None if nothing was gained."""
    budget = _costs.price_dense(len(part))
    if _costs.price_sweeps((start or part.without_edges()).degrees) >= budget:
        return None
    covariance = part.covariance.to_array()
    regressions = _list_regressions(part, start)
    goal, gap_per_change = part.tol * len(part), _GAP_PER_CHANGE
    # A warm start and overshooting each save sweeps, but may lose definiteness.
    for is_bold in (True, False):
        dual = _start_dual(part, covariance, start if is_bold else None, team)
        sweeps = Sweeps(covariance, dual, part.lam, regressions, Heartbeat(checkpoint))
        accuracy, overshoot = _FIRST_ACCURACY * part.lam / part.variances.max(), 0.0
        changes: list[float] = []
        while sweeps.sweep(max(accuracy, _FINEST_ACCURACY), overshoot, budget / _SWEEPS_PER_BUDGET):
            changes.append(max(sweeps.change, np.finfo(float).tiny))
            accuracy = min(accuracy, _ACCURACY * math.sqrt(sweeps.change) / len(part))
            if is_bold:
                overshoot = _raise_overshoot(changes, overshoot)
            remaining = _count_remaining(changes, goal / gap_per_change)
            gives_up = len(changes) >= max_iter or remaining * sweeps.cost >= budget
            if gives_up or remaining == 0:
                answer = _certify(part, covariance, dual, sweeps, len(changes), team)
                if gives_up or answer.finished:
                    return answer
                gap_per_change = min(answer.last.gap / changes[-1], 100 * gap_per_change)
        if sweeps.definite:
            break
    return None


def _raise_overshoot(changes: list[float], overshoot: float) -> float:
    """Young's best factor for successive over-relaxation, from the last sweep's progress."""
    if len(changes) < 2:
        return 0.0
    rate = math.sqrt(changes[-1] / changes[-2])
    if not overshoot < rate < 1 or len(changes) < 4:
        return max(overshoot, _LEAST_OVERSHOOT)
    plain_rate = (rate + overshoot) ** 2 / (rate * (1 + overshoot) ** 2)
    return min(2 / (1 + math.sqrt(max(1 - plain_rate, 0))) - 1, _MOST_OVERSHOOT)


def _count_remaining(changes: list[float], goal: float) -> float:
    """How many more sweeps it would take, at their recent rate."""
    if changes[-1] <= goal:
        return 0
    if len(changes) <= _PATIENCE:
        return 1
    rate = math.log(changes[-1 - _PATIENCE] / changes[-1]) / _PATIENCE
    return math.log(changes[-1] / goal) / rate if rate > 0 and goal > 0 else math.inf


def _start_dual(part: Part, covariance: Floats, start: Precision | None, team: Team) -> Floats:
    """``S``, moved as far as is feasible towards a positive definite matrix, and so definite too.

    That matrix is the start's inverse, if it would save more than it costs, or else diagonal.
    """
    dual = np.zeros_like(covariance)
    if start is not None and _costs.inverse_pays(start.degrees):
        eliminate(start.fill(dual), True, team)
    dual -= covariance
    np.fill_diagonal(dual, 0)
    dual *= part.lam / max(dual.max(), -dual.min(), part.lam)
    dual += covariance
    np.fill_diagonal(dual, part.variances)
    return dual


def _list_regressions(part: Part, start: Precision | None) -> tuple[Floats, Indices, Indices]:
    start = start or part.without_edges()
    matrix = start.edges.symmetric(np.zeros(len(part)))
    matrix.eliminate_zeros()
    scales = np.repeat(-start.diagonal, np.diff(matrix.indptr))
    return matrix.data / scales, matrix.indices, matrix.indptr


def _read_precision(sweeps: Sweeps) -> Precision:
    """An edge is the mean of what its two nodes' lassos make it, if they agree on its sign."""
    (coefficients, neighbours, starts), diagonal = sweeps.regressions()
    n_nodes = len(diagonal)
    nodes = np.repeat(np.arange(n_nodes), np.diff(starts))
    keys = np.maximum(nodes, neighbours) * n_nodes + np.minimum(nodes, neighbours)
    order = np.argsort(keys)
    keys, values = keys[order], -(coefficients * diagonal[nodes])[order]
    agreed = np.flatnonzero((keys[1:] == keys[:-1]) & ((values[1:] > 0) == (values[:-1] > 0)))
    rows, columns = np.divmod(keys[agreed], n_nodes)
    return Precision(Pairs(rows, columns, (values[agreed] + values[agreed + 1]) / 2), diagonal)


def _certify(
    part: Part, covariance: Floats, dual: Floats, sweeps: Sweeps, n_sweeps: int, team: Team
) -> Answer:
    precision, work = _read_precision(sweeps), np.empty_like(dual)
    while math.isnan(log_determinant := eliminate(precision.fill(work), False, team)):
        halved = precision.edges._replace(values=precision.edges.values / 2)
        precision = Precision(halved, precision.diagonal)
    rows, columns, values = precision.edges
    bounds = covariance[rows, columns] + np.copysign(part.lam, values)
    objective = float(2 * bounds @ values + part.variances @ precision.diagonal - log_determinant)

    def fill_feasible() -> Floats:
        np.clip(np.subtract(dual, covariance, out=work), -part.lam, part.lam, out=work)
        np.add(work, covariance, out=work)
        work[rows, columns] = work[columns, rows] = bounds
        np.fill_diagonal(work, part.variances)
        return work

    bound = eliminate(fill_feasible(), False, team) + len(part)
    excess = math.inf if math.isnan(bound) else max(objective - bound, 0.0)
    rounding = part.allow_for_rounding(objective, precision.diagonal)
    finished = excess + rounding <= part.tol * len(part) or excess <= rounding / 8
    feasible = fill_feasible() if part.keep_dual else None
    phase = Phase(METHOD, n_sweeps, 0, objective, excess + rounding)
    return Answer(precision, log_determinant, [phase], finished, feasible)
