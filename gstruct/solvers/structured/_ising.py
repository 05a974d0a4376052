"""The Ising model's negative log pseudo-likelihood per row, linearised for ADMM.

Its prox is replaced by that of a quadratic model at the last point. The model's Hessian weighs
row i of node j's regression by ``a_i c_j``, so one eigendecomposition inverts it for every node,
and strongly correlated items do not force a short step.
"""

import numpy as np

from gstruct._support._arrays import Floats
from gstruct.solvers.structured._losses import Accuracy, MatrixLoss
from gstruct.solvers.structured._problem import Triangle

# Keeps the model's curvature away from zero where an item is predicted almost perfectly. A higher
# floor is safer there, but shortens the steps.
LEAST_VARIANCE = 1e-4
NODE_SCALE = 1.2  # over the root of the curvature: larger takes shorter, safer steps
# The model is remade this much more curved once a step meets this much more curvature. A smaller
# factor would keep the steps longer, but each remaking costs an eigendecomposition.
GROWTH = 1.5


def log_pseudo_likelihood(items: Floats, couplings: Floats, thresholds: Floats) -> float:
    """Summed over the rows and the nodes."""
    against = (1 - 2 * items) * (items @ couplings + thresholds)
    return -float(np.sum(np.maximum(against, 0) + np.log1p(np.exp(-np.abs(against)))))


def _probabilities(logits: Floats) -> Floats:
    """Overwrites ``logits``."""
    np.exp(np.negative(np.maximum(logits, -80, out=logits), out=logits), out=logits)
    logits += 1
    return np.reciprocal(logits, out=logits)


class IsingLoss(MatrixLoss):
    free_diagonal = False
    previous: tuple[Floats, Floats] | None  # the logits and residuals of the last step

    def __init__(self, items: Floats) -> None:
        self.items = np.ascontiguousarray(items, dtype=float)
        self.triangle, self.unit = Triangle(items.shape[1]), items.shape[1]
        self.means = self.items.mean(axis=0)
        self.stale, self.previous, self.nodes = False, None, np.zeros(len(self.means))
        self.safety_factor = 1.2  # how much more curved the model is than the average row

    def null(self) -> tuple[Floats, Floats]:
        return self.triangle.from_diagonal(0.0), np.log(self.means / (1 - self.means))

    def _fitted(self, entries: Floats, intercepts: Floats) -> Floats:
        return _probabilities(self.items @ self.triangle.unpack(entries) + intercepts)

    def _correlate(self, design: Floats, residuals: Floats) -> Floats:
        products = design.T @ residuals
        return self.triangle.pack(products + products.T) / (2 * len(design))

    def descent(self, entries: Floats, intercepts: Floats) -> Floats:
        residuals = self.items - self._fitted(entries, intercepts)
        return self._correlate(self.items - self.means, residuals)

    def value(self, entries: Floats, intercepts: Floats) -> float:
        couplings = self.triangle.unpack(entries)
        return -log_pseudo_likelihood(self.items, couplings, intercepts) / len(self.items)

    def choose_dual(self, dual: Floats) -> Floats:
        # Free thresholds need each node's residuals to sum to zero: shrink the heavier sign.
        misses = np.abs(self.residuals, dtype=float)
        ones = np.einsum("ij,ij->j", misses, self.items)
        zeros = np.einsum("ij,ij->j", misses, 1 - self.items)
        least, tiny = np.minimum(ones, zeros), np.finfo(float).tiny
        misses *= np.where(self.items > 0, least / (ones + tiny), least / (zeros + tiny))
        self.misses = misses
        return self._correlate(self.items, misses * (2 * self.items - 1))

    def dual_value(self, dual: Floats, share: float) -> float:
        misses = np.clip(share * self.misses, 1e-300, 1 - 1e-16)
        entropy = -np.vdot(misses, np.log(misses)) - np.vdot(1 - misses, np.log1p(-misses))
        return float(entropy) / len(misses)

    def witness(self, dual: Floats, share: float) -> Floats:
        return share * self.misses * (2 * self.items - 1)

    def _variances(self, entries: Floats, intercepts: Floats) -> Floats:
        fitted = self._fitted(entries, intercepts)
        return fitted * (1 - fitted) + LEAST_VARIANCE * self.means * (1 - self.means)

    def curvature(self, entries: Floats, intercepts: Floats) -> Floats:
        variances = self._variances(entries, intercepts)
        totals = variances.sum(axis=0)
        ones = self.items.T @ variances
        spread = np.maximum(ones * (1 - ones / totals), 0) / len(variances)
        return self.triangle.pack(spread + spread.T) / 2

    def propose_scale(self, entries: Floats, intercepts: Floats) -> Floats:
        variances = self._variances(entries, intercepts).mean(axis=0)
        # Where an item is nearly separated, its curvature holds only for short steps.
        least = self.nodes / (1.0 if self.stale else GROWTH)
        return np.maximum(np.sqrt(variances) * NODE_SCALE, least)

    def adopt_scale(self, nodes: Floats, entries: Floats, intercepts: Floats) -> Floats:
        super().adopt_scale(nodes, entries, intercepts)
        variances = self._variances(entries, intercepts)
        by_row = self.safety_factor * (variances / nodes**2).mean(axis=1)
        self.centre = by_row @ self.items / by_row.sum()
        self.design = self.items - self.centre
        self.in_single = self.design.astype(np.float32), self.items.astype(np.float32)
        weighted = self.design * np.sqrt(by_row / len(by_row))[:, None] / nodes
        values, vectors = np.linalg.eigh(weighted.T @ weighted)
        self.vectors = vectors.astype(np.float32)
        self.curvatures = (np.maximum(values[:, None] + values, 0) / 2).astype(np.float32)
        self.intercept_scale = nodes * np.sqrt(by_row.mean())
        self.by_row, self.nodes, self.previous, self.stale = by_row, nodes, None, False
        centred = intercepts + self.centre @ self.triangle.unpack(entries)
        self.residuals = self.items - self._fitted(entries, intercepts)
        return np.concatenate([entries * self.scale, centred * self.intercept_scale])

    def _split(self, memory: Floats) -> tuple[Floats, Floats]:
        couplings = self.triangle.unpack(memory[: len(self.scale)] / self.scale)
        return couplings, memory[len(self.scale) :] / self.intercept_scale

    def intercepts(self, memory: Floats) -> Floats:
        couplings, centred = self._split(memory)
        return centred - self.centre @ couplings

    def prox(self, point: Floats, memory: Floats, accuracy: Accuracy) -> tuple[Floats, Floats]:
        design, items = self.in_single if accuracy.single else (self.design, self.items)
        couplings, centred = self._split(memory)
        logits = design @ couplings.astype(design.dtype, copy=False)
        logits += centred.astype(design.dtype)
        self.residuals = items - _probabilities(logits.copy())
        self._watch_curvature(logits)
        last, roots = memory[: len(point)], self.triangle.roots
        descent = self._correlate(design, self.residuals) * self.triangle.counts / self.scale
        # Only the step passes through the model, so single precision does not limit accuracy.
        pull = self.triangle.unpack(((point - last + descent) / roots).astype(np.float32))
        pull = self.vectors.T @ pull @ self.vectors / (1 + self.curvatures)
        step = self.triangle.pack(self.vectors @ pull @ self.vectors.T) * roots
        shift = self.residuals.mean(axis=0, dtype=float) / self.intercept_scale
        return last + step, np.concatenate([step, shift])

    def _watch_curvature(self, logits: Floats) -> None:
        if self.previous is not None:
            move = logits - self.previous[0]
            actual = np.vdot(move, self.previous[1] - self.residuals)
            modelled = self.by_row @ (move * move) @ self.nodes**2
            if actual > GROWTH * modelled > 1e-9 * len(move):
                self.safety_factor *= GROWTH
                self.stale = True
        self.previous = logits, self.residuals

    def is_stale(self) -> bool:
        return self.stale
