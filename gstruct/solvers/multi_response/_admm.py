"""ADMM for large problems with several responses, in Douglas and Rachford's form.

A Newton system has an equation per active coefficient of all the responses together. A step here
costs one product with a matrix the size of a single response's, however many are active.
"""

import numpy as np

from gstruct._cython.regression import SparseGroupPenalty
from gstruct._support._arrays import Floats, Indices
from gstruct._support._parallel import checkpoint
from gstruct.solvers.multi_response._compressed_rows import CompressedRows
from gstruct.solvers.regression._losses import SQUARED_FLOOR
from gstruct.solvers.regression._penalty import GroupPenalty

RELAXATION = 1.7  # longer steps save iterations; at 2 they need not converge
STEPS_PER_ROUND = 20  # between gaps: more spread their cost, but run further past the tolerance


def add_up(entries: Indices, values: Floats, size: int) -> Floats:
    """The total of the values that belong to each entry."""
    return np.asarray(np.bincount(entries, values, size), dtype=np.float64)


class Splitting:
    """Solves one problem at any ``lam``. Each latent coefficient must be penalised or excluded."""

    def __init__(self, rows: CompressedRows, penalty: GroupPenalty) -> None:
        assert penalty.columns is not None
        weights = penalty.effective_weights()
        self._kept, starts, group_weights = weights.arrange(~weights.excluded, 0)
        ones = np.ones(len(self._kept))
        self._penalty = SparseGroupPenalty(
            starts, group_weights, weights.l1[self._kept], ones, ones
        )
        self._rows, self._entries = rows, penalty.columns[self._kept]
        # The loss's prox is in closed form if each entry has equally many copies. Those it lacks
        # are made up by spare ones, which are held at zero.
        copies = self._add_up(ones)
        self._most = max(copies.max(), 1)
        self._spare = self._most - copies

    def lam_max(self) -> float:
        slope = (self._rows.targets.T @ self._rows.factor).ravel()[self._entries]
        return self._penalty.dual_norm(np.zeros(len(slope)), slope)

    def solve(
        self, lam: float, start: Floats, tol: float, max_steps: int
    ) -> tuple[Floats, float, float, int]:
        """The parts, the objective, the duality gap over it and the number of steps."""
        z, steps, rho = start[self._kept], 0, 0.0
        objective, gap, descent = self._certify(z, lam)
        dual, spare_dual = descent.ravel()[self._entries], descent
        best = z, objective, gap
        while best[2] > tol and steps < max_steps:
            checkpoint()
            wanted = self._choose_rho(z, lam)
            if not rho / 1.5 < wanted < 1.5 * rho:
                rho = wanted
            count = min(STEPS_PER_ROUND, max_steps - steps)
            z, dual, spare_dual = self._iterate(z, dual, spare_dual, lam, rho, count)
            steps += count
            best = min(best, (z, *self._certify(z, lam)[:2]), key=lambda point: point[2])
        parts = np.zeros(len(start))
        parts[self._kept] = best[0]
        return parts, best[1], best[2], steps

    def _iterate(
        self, z: Floats, dual: Floats, spare_dual: Floats, lam: float, rho: float, count: int
    ) -> tuple[Floats, Floats, Floats]:
        rows, step = self._rows, 1 / (rho * self._most)
        gains = RELAXATION / self._most * rows.spreads / (rows.spreads**2 + rho)
        fixed = (rows.targets.T * gains) @ rows.directions
        response = (rows.factor.T * gains) @ rows.directions
        point, spare, zeros = z + step * dual, step * spare_dual, np.zeros(len(z))
        z = self._penalty.proximal_point(point, zeros, lam, step)
        for _ in range(count):
            change = z - point
            move = fixed - (self._add_up(z + change) - self._spare * spare) @ response
            change *= RELAXATION
            point += change
            point += move.ravel()[self._entries]
            spare += move - RELAXATION * spare
            z = self._penalty.proximal_point(point, zeros, lam, step)
        return z, (point - z) / step, spare / step

    def _choose_rho(self, z: Floats, lam: float) -> float:
        """ADMM's penalty parameter. Copies trade values at ``lam / rho``, to suit their size."""
        curvature = float(np.sum(self._rows.spreads**2)) / self._rows.shape[1]
        if not z.any():
            return curvature
        size = np.sum(np.abs(z) ** 3) / np.sum(z**2)  # the large ones have the furthest to go
        return float(min(lam / (self._most * size), 2 * curvature))

    def _certify(self, z: Floats, lam: float) -> tuple[float, float, Floats]:
        """The objective, the gap at the residual scaled to be feasible, and minus the gradient."""
        errors = self._rows.errors(self._add_up(z))
        descent = errors.T @ self._rows.factor
        slope = -descent.ravel()[self._entries]
        scale = lam / max(self._penalty.dual_norm(z, slope), lam)
        loss = float(np.sum(errors**2) + np.trace(self._rows.rest)) / 2
        penalised = lam * self._penalty.evaluate(z)
        gap = (1 - scale) ** 2 * loss + abs(penalised + scale * float(slope @ z))
        objective = loss + penalised
        return objective, gap / max(objective, SQUARED_FLOOR * self._rows.null_loss), descent

    def _add_up(self, z: Floats) -> Floats:
        shape = self._rows.shape
        return add_up(self._entries, z, shape[0] * shape[1]).reshape(shape)
