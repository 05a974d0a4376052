"""Coordinate descent by columns, on a dense covariance and a sparse precision."""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gstruct._cython.common import Heartbeat, Team
from gstruct._cython.sparse_network import Sweeps, eliminate
from gstruct._support._arrays import Floats, Matrix
from gstruct._support._parallel import checkpoint
from gstruct.solvers.sparse_network import _costs
from gstruct.solvers.sparse_network._pairs import Pairs
from gstruct.solvers.sparse_network._part import Answer, Part, Precision

METHOD = "coordinate descent"

_FIRST_ACCURACY = 0.01  # of the lassos, as a share of the penalty
_ACCURACY = 0.03  # later, as a share of a typical entry's last change
_FINEST_ACCURACY = 1e-13
_GAP_PER_CHANGE = 0.1  # until a certificate has measured it
_SWEEPS_PER_BUDGET = 3  # the first sweeps cost the most, so one may take this share
_PATIENCE = 4  # sweeps before their rate of progress is believed


def sweep_columns(
    part: Part, start: Precision | None, max_iter: int, budget: float, team: Team
) -> Answer | None:
    """Stop early if the rest would cost more than ``budget``, with None if nothing was gained."""
    covariance = part.covariance.to_array()
    dual = _start_dual(part, covariance, start, team)
    sweeps = Sweeps(covariance, dual, part.lam, _list_regressions(part, start), Heartbeat(checkpoint))
    accuracy = _FIRST_ACCURACY * part.lam / part.variances.max()
    goal, gap_per_change = part.tol * len(part), _GAP_PER_CHANGE
    changes: list[float] = []
    while sweeps.sweep(max(accuracy, _FINEST_ACCURACY), budget / _SWEEPS_PER_BUDGET):
        changes.append(max(sweeps.change, np.finfo(float).tiny))
        accuracy = min(accuracy, _ACCURACY * math.sqrt(sweeps.change) / len(part))
        remaining = _count_remaining(changes, goal / gap_per_change)
        gives_up = len(changes) >= max_iter or remaining * sweeps.cost >= budget
        if gives_up or remaining == 0:
            answer = _certify(part, covariance, dual, sweeps, team)
            answer = replace(answer, n_iter=len(changes))
            if gives_up or answer.finished:
                return answer
            gap_per_change = min(answer.gap / changes[-1], 100 * gap_per_change)
    return None


def _count_remaining(changes: list[float], goal: float) -> float:
    """How many more sweeps it would take, at their recent rate."""
    if changes[-1] <= goal:
        return 0
    if len(changes) <= _PATIENCE:
        return 1
    rate = math.log(changes[-1 - _PATIENCE] / changes[-1]) / _PATIENCE
    return math.log(changes[-1] / goal) / rate if rate > 0 and goal > 0 else math.inf


def _start_dual(part: Part, covariance: Floats, start: Precision | None, team: Team) -> Floats:
    """Shrinking ``S`` towards its diagonal makes it definite, and keeps it feasible."""
    dual = np.abs(covariance)
    np.fill_diagonal(dual, 0)
    np.multiply(covariance, 1 - part.lam / max(dual.max(), part.lam), out=dual)
    np.fill_diagonal(dual, part.variances)
    return dual


def _list_regressions(part: Part, start: Precision | None) -> tuple[Matrix, ...]:
    start = start or part.without_edges()
    matrix = start.edges.symmetric(np.zeros(len(part)))
    matrix.eliminate_zeros()
    scales = np.repeat(-start.diagonal, np.diff(matrix.indptr))
    return matrix.data / scales, matrix.indices, matrix.indptr


def _read_precision(sweeps: Sweeps) -> Precision:
    """An edge is the mean of what its two nodes' lassos make it, if they agree on its sign."""
    arrays, diagonal = sweeps.regressions()
    both = sp.csr_array(arrays, shape=(len(diagonal), len(diagonal)))
    both.data *= np.repeat(-diagonal, np.diff(both.indptr))
    signs = both.sign()
    return Precision(Pairs.of_matrix((both + both.T).multiply(signs * signs.T > 0) / 2), diagonal)


def _certify(part: Part, covariance: Floats, dual: Floats, sweeps: Sweeps, team: Team) -> Answer:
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
    gap = excess + rounding
    return Answer(METHOD, precision, log_determinant, objective, gap, finished, 0, dual=feasible)
