"""One step of multi-block ADMM, for a loss of a symmetric matrix that is a sum of penalised parts.

It runs in Douglas-Rachford form. One side is the loss, with the low-rank part if there is one. The
other is the sum of the remaining parts, updated by Gauss-Seidel sweeps that cost far less than the
loss's step, and so are repeated until they are more accurate than the iterate.
"""

import math
from typing import NamedTuple

import numpy as np

from gstruct._cython.common import Anderson, Team
from gstruct._cython.structured import Parts, PositivePart, Splitting
from gstruct._support._arrays import Floats
from gstruct.solvers.structured._losses import Leeway, MatrixLoss

RELAXATION = 1.7
MEMORY = 10
# How far the node scales may drift, typically. Further beside a low-rank part, which gains less.
STALE_SCALE, LATENT_STALE_SCALE = 1.1, 1.2
# A low-rank part wants longer steps: smaller node scales, and a longer reach on its own side.
LATENT_SCALE, LATENT_REACH = 0.84, 1.3

# Steps are root mean squares over the nodes. The errors allowed are shares of the last one.
SWEEP_ERROR, LATE_SWEEP_ERROR = 0.1, 0.01  # Anderson's method gains from the second
MODEL_ERROR = 0.1
LOW_RANK_ERROR = 0.3
LARGEST_MODELLED_STEP = 0.5
SINGLE_PRECISION_STEP = 1e-4  # the least that single precision can serve
FASTEST_FALL = 0.03  # a step that falls by more owes it to unfinished sweeps


class Iterate(NamedTuple):
    """In the data's units."""

    entries: Floats  # the loss's argument: the parts together, less the low-rank one
    factors: Floats
    intercepts: Floats
    dual: Floats


def less_low_rank(loss: MatrixLoss, total: Floats, factors: Floats) -> Floats:
    return total - (loss.triangle.pack(factors @ factors.T) if factors.size else 0.0)


class Admm:
    """Starts at the values that ``parts`` holds, which ``start`` describes."""

    def __init__(
        self,
        loss: MatrixLoss,
        parts: Parts,
        lam: float,
        trace_weight: float | None,
        start: Iterate,
        plain: bool,
    ) -> None:
        self.loss, self.parts, self.lam, self.plain = loss, parts, lam, plain
        self.total, self.trace_weight = parts.total(), trace_weight or 0.0
        self.reach = 0.0 if trace_weight is None else 1.0 if plain else LATENT_REACH
        self.positive_part = PositivePart(loss.triangle.n) if self.reach else None
        self.norm, self.single = 0.1, True  # the last step's length, and the precision it allows
        self.exact = False  # whether every step must decompose its matrices
        self._adopt_scale(self._propose_scale(start), start)

    def step(self) -> None:
        loss, sides, memory = self.loss, self.sides, self.sides.memory()
        self.parts.prox(sides.target(), self.total, self._sweep_error())
        sides.split(self.total)
        self.intercepts = loss.intercepts(memory)
        error = 0.0 if self.exact else self.norm
        modelled = not self.plain and self.norm < LARGEST_MODELLED_STEP
        leeway = Leeway(MODEL_ERROR * error * modelled, self.single)
        image, change = loss.prox(sides.reflect(0), memory, leeway)
        sides.receive(0, image)
        if self.positive_part:
            leeway = Leeway(LOW_RANK_ERROR * error, self.single)
            sides.receive(1, self.positive_part.evaluate(sides.reflect(1), self.shift, *leeway))
        length = sides.advance(change, 1.0 if self.plain else RELAXATION, self.anderson)
        self.norm = max(length / math.sqrt(loss.unit), FASTEST_FALL * self.norm)
        self.single &= self.norm > SINGLE_PRECISION_STEP

    def read(self) -> Iterate:
        """What the last step found."""
        factors = np.zeros((len(self.nodes), 0))
        if self.positive_part:
            factors = self.positive_part.factors() * (math.sqrt(self.reach) / self.nodes[:, None])
        entries = less_low_rank(self.loss, self.total, factors)
        return Iterate(entries, factors, self.intercepts, self.sides.dual() / self.dual_scale)

    def rescale(self) -> None:
        found = self.read()
        nodes = self._propose_scale(found)
        drift = np.sqrt(np.mean(np.log(nodes / self.nodes) ** 2))
        allowed = LATENT_STALE_SCALE if self.reach else STALE_SCALE
        if drift > math.log(allowed) or self.loss.is_stale():
            self._adopt_scale(nodes, found)

    def _sweep_error(self) -> float:
        share = SWEEP_ERROR if self.plain else min(max(self.norm, LATE_SWEEP_ERROR), SWEEP_ERROR)
        return share * self.norm * math.sqrt(self.loss.unit / 2)

    def _propose_scale(self, found: Iterate) -> Floats:
        if self.plain:
            return np.ones(self.loss.triangle.n)
        nodes = self.loss.propose_scale(found.entries, found.intercepts)
        return LATENT_SCALE * nodes if self.reach else nodes

    def _adopt_scale(self, nodes: Floats, found: Iterate) -> None:
        memory = self.loss.adopt_scale(nodes, found.entries, found.intercepts)
        scale, reach = self.loss.scale, self.reach
        self.nodes, self.dual_scale = nodes, self.loss.triangle.counts / scale
        self.shift = reach * self.lam * self.trace_weight / nodes**2
        self.parts.configure(self.lam, (1 + reach**2) * self.dual_scale / scale)
        dual = found.dual * self.dual_scale
        sides = [found.entries * scale + dual]
        if reach:
            sides.append((self.total - found.entries) * scale / reach + reach * dual)
        point = np.concatenate([*sides, memory])
        self.sides = Splitting(point, scale, reach, self.loss.has_dual())
        self.anderson = None if self.plain else Anderson(len(point), MEMORY, Team(1))
