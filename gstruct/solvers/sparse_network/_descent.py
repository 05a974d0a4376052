"""Quasi-Newton steps on a working set of pairs, every other entry of the precision being zero.

Over all the entries, the inverse Hessian takes ``R`` to ``T R T``, which is cheap for sparse
matrices. On a working set that is only near the truth, and L-BFGS corrects it.
"""

import math
from collections import deque

import numpy as np

from gstruct._cython.common import Heartbeat
from gstruct._cython.sparse_network import sandwich
from gstruct._support._arrays import Flags, Floats
from gstruct._support._parallel import checkpoint
from gstruct.solvers.sparse_network._factor import Factor
from gstruct.solvers.sparse_network._pairs import Pairs
from gstruct.solvers.sparse_network._part import Part, Precision

_MEMORY = 16  # steps that L-BFGS remembers
_LEAVING = 0.05  # an edge goes straight to zero if this share of its own Newton step would cross it
_SUFFICIENT_DECREASE = 1e-4
_MAX_HALVINGS = 40


class Pattern:
    """Symmetric matrices as vectors: a value for each of the pairs, and then the diagonal."""

    def __init__(self, pairs: Pairs, n_nodes: int) -> None:
        places = np.arange(pairs.size + n_nodes, dtype=float)
        matrix = pairs._replace(values=places[: pairs.size]).symmetric(places[pairs.size :])
        matrix.sort_indices()
        self._starts, self._rows = matrix.indptr.astype(np.intp), matrix.indices.astype(np.intc)
        self._places, self._n_pairs = matrix.data.astype(np.intp), pairs.size

    def dot(self, first: Floats, second: Floats) -> float:
        return float(first @ second + first[: self._n_pairs] @ second[: self._n_pairs])

    def sandwich(self, outer: Floats, inner: Floats) -> Floats:
        return sandwich(self._starts, self._rows, self._places, outer, inner, Heartbeat(checkpoint))


def bound_gap(pattern: Pattern, precision: Floats, residual: Floats) -> float:
    """The duality gap, if adding ``R`` to the inverse of ``T`` makes it feasible and on the bounds
    wherever ``T`` is not zero.

    The gap is then ``sum(e - log(1 + e))`` over the eigenvalues ``e`` of ``T R``, whose squares sum
    to ``r^2 = trace(T R T R)``. It is largest when one of them is ``-r``.
    """
    r = math.sqrt(abs(pattern.dot(residual, pattern.sandwich(precision, residual))))
    return r * r / (2 * (1 - r)) if r < 1 else math.inf


class Descent:
    """``start`` is positive definite, and its edges are the working set, zeros and all."""

    def __init__(self, part: Part, start: Precision, factor: Factor) -> None:
        self._part, self.factor, self._pairs = part, factor, start.edges
        self.pattern = Pattern(start.edges, len(part))
        rows, columns, values = start.edges
        self._covariances = np.concatenate([part.covariance.entries(rows, columns), part.variances])
        self._lams = np.concatenate([np.full(len(rows), part.lam), np.zeros(len(part))])
        self._steps: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
        self._scale = 1.0
        self.n_factors = self.n_steps = 0
        self.is_valid = self._move(np.concatenate([values, start.diagonal]), math.inf)

    @property
    def precision(self) -> Precision:
        values, diagonal = np.split(self.x, [self._pairs.size])
        return Precision(self._pairs._replace(values=values), diagonal)

    @property
    def rounding(self) -> float:
        return self._part.allow_for_rounding(self.objective, self.x[self._pairs.size :])

    def measure_error(self) -> float:
        """About the gap within the working set, once that is small."""
        return self.pattern.dot(self.residual, self.pattern.sandwich(self.x, self.residual)) / 2

    def step(self) -> bool:
        """False if no step lowers the objective."""
        x, gradient, residual = self.x, self._gradient, self.residual
        signs = np.sign(np.where(x == 0, -residual, x))
        direction = self._find_direction(signs)
        for halvings in range(_MAX_HALVINGS):
            trial = x + direction / 2**halvings
            trial[(trial * signs <= 0) & (self._lams > 0)] = 0
            slope = self.pattern.dot(residual, trial - x)
            ceiling = self.objective + _SUFFICIENT_DECREASE * slope + self.rounding
            if slope < 0 and self._move(trial, ceiling):
                self._remember(trial - x, self._gradient - gradient)
                self.n_steps += 1
                return True
        self._move(x, math.inf)  # the factor is that of the last trial
        return False

    def _move(self, x: Floats, ceiling: float) -> bool:
        """Go to ``x`` if it is positive definite, and its objective is within the ceiling."""
        self.n_factors += 1
        if (inverted := self.factor.invert(x)) is None:
            return False
        log_determinant, inverse = inverted
        pulls = self._lams * np.sign(x)
        objective = self.pattern.dot(self._covariances + pulls, x) - log_determinant
        if not objective <= ceiling:
            return False
        self.x, self.objective, self.log_determinant = x, objective, log_determinant
        self._inverse, self._gradient = inverse, self._covariances - inverse
        absorbed = np.clip(self._gradient, -self._lams, self._lams)
        self.residual = self._gradient + np.where(x == 0, -absorbed, pulls)
        return True

    def _find_direction(self, signs: Floats) -> Floats:
        """Edges about to vanish move apart from the rest, or they would cut steps short."""
        rows, columns, _ = self._pairs
        inverse, variances = np.split(self._inverse, [len(rows)])
        curvatures = variances[rows] * variances[columns] + inverse**2
        leaving = np.zeros(len(signs), dtype=bool)
        pushes = (self.residual * signs)[: len(rows)]
        leaving[: len(rows)] = np.abs(self.x[: len(rows)]) * curvatures <= _LEAVING * pushes
        free = ~leaving
        direction = -self._apply_inverse_hessian(self.residual * free, free)
        return np.where(leaving, -self.x, direction)

    def _apply_inverse_hessian(self, vector: Floats, free: Flags) -> Floats:
        dot, corrections = self.pattern.dot, []
        for step, change in reversed(self._steps):
            step, change = step * free, change * free
            if (curvature := dot(step, change)) > 0:
                share = dot(step, vector) / curvature
                vector = vector - share * change
                corrections.append((step, change, curvature, share))
        vector = self._scale * self.pattern.sandwich(self.x, vector) * free
        for step, change, curvature, share in reversed(corrections):
            vector += (share - dot(change, vector) / curvature) * step
        return vector

    def _remember(self, step: Floats, change: Floats) -> None:
        self._steps.append((step, change))
        moved = change * (step != 0)
        predicted = self.pattern.dot(moved, self.pattern.sandwich(self.x, moved))
        curvature = self.pattern.dot(step, change)
        if predicted > 0 and curvature > 0:
            self._scale = min(curvature / predicted, 1.0)
