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
from gstruct.solvers.structured._losses import Accuracy, MatrixLoss

RELAXATION = 1.7  # longer steps save iterations; at 2 they need not converge
MEMORY = 10  # steps that Anderson acceleration mixes: more save iterations, but each costs more
# The node scales are renewed once they are typically off by this factor. Renewing them restarts
# the acceleration, and gains less if there is a low-rank part, so it then waits longer.
STALE_SCALE, LATENT_STALE_SCALE = 1.1, 1.2
# A low-rank part converges sooner with longer steps. These shrink the node scales, and lengthen
# the step on that part's own side.
LATENT_SCALE, LATENT_STEP = 0.84, 1.3

# A prox may err by these shares of the last step's length, a root mean square over the nodes.
# Larger errors make each step cheaper, but more steps are needed.
SWEEP_ERROR, LATE_SWEEP_ERROR = 0.1, 0.01  # the acceleration needs the second as steps shrink
MODEL_ERROR = 0.1
LOW_RANK_ERROR = 0.3
LARGEST_MODELLED_STEP = 0.5  # after a longer one, the cheap linear model of the prox is too far off
SINGLE_PRECISION_STEP = 1e-4  # single precision is quicker, but its rounding swamps shorter steps
FASTEST_FALL = 0.03  # a step that shrinks by more owes it to unfinished sweeps, and is not trusted


class Iterate(NamedTuple):
    """A primal and a dual point, in the data's units."""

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
        self.step_ratio = 0.0  # of the low-rank side's step to the loss's; zero without that side
        if trace_weight is not None:
            self.step_ratio = 1.0 if plain else LATENT_STEP
        self.positive_part = PositivePart(loss.triangle.n) if self.step_ratio else None
        self.step_length, self.single = 0.1, True  # of the last step, and the precision it allows
        self.exact = False  # whether every step must decompose its matrices
        self._adopt_scale(self._propose_scale(start), start)

    def step(self) -> None:
        loss, sides, memory = self.loss, self.sides, self.sides.memory()
        self.parts.prox(sides.target(), self.total, self._sweep_error())
        sides.split(self.total)
        self.intercepts = loss.intercepts(memory)
        error = 0.0 if self.exact else self.step_length
        modelled = not self.plain and self.step_length < LARGEST_MODELLED_STEP
        accuracy = Accuracy(MODEL_ERROR * error if modelled else 0.0, self.single)
        image, change = loss.prox(sides.reflect(0), memory, accuracy)
        sides.receive(0, image)
        if self.positive_part:
            accuracy = Accuracy(LOW_RANK_ERROR * error, self.single)
            sides.receive(1, self.positive_part.evaluate(sides.reflect(1), self.shift, *accuracy))
        length = sides.advance(change, 1.0 if self.plain else RELAXATION, self.anderson)
        self.step_length = max(length / math.sqrt(loss.unit), FASTEST_FALL * self.step_length)
        self.single &= self.step_length > SINGLE_PRECISION_STEP

    def read(self) -> Iterate:
        """What the last step found, in the data's units."""
        factors = np.zeros((len(self.nodes), 0))
        if self.positive_part:
            to_data_units = math.sqrt(self.step_ratio) / self.nodes[:, None]
            factors = self.positive_part.factors() * to_data_units
        entries = less_low_rank(self.loss, self.total, factors)
        return Iterate(entries, factors, self.intercepts, self.sides.dual() / self.dual_scale)

    def rescale(self) -> None:
        """Renew the node scales, if they no longer suit the iterate."""
        found = self.read()
        nodes = self._propose_scale(found)
        drift = np.sqrt(np.mean(np.log(nodes / self.nodes) ** 2))
        allowed = LATENT_STALE_SCALE if self.step_ratio else STALE_SCALE
        if drift > math.log(allowed) or self.loss.is_stale():
            self._adopt_scale(nodes, found)

    def _sweep_error(self) -> float:
        least = SWEEP_ERROR if self.plain else LATE_SWEEP_ERROR
        share = min(max(self.step_length, least), SWEEP_ERROR)
        return share * self.step_length * math.sqrt(self.loss.unit / 2)

    def _propose_scale(self, found: Iterate) -> Floats:
        if self.plain:
            return np.ones(self.loss.triangle.n)
        nodes = self.loss.propose_scale(found.entries, found.intercepts)
        return LATENT_SCALE * nodes if self.step_ratio else nodes

    def _adopt_scale(self, nodes: Floats, found: Iterate) -> None:
        memory = self.loss.adopt_scale(nodes, found.entries, found.intercepts)
        scale, ratio = self.loss.scale, self.step_ratio
        self.nodes, self.dual_scale = nodes, self.loss.triangle.counts / scale
        self.shift = ratio * self.lam * self.trace_weight / nodes**2
        self.parts.configure(self.lam, (1 + ratio**2) * self.dual_scale / scale)
        dual = found.dual * self.dual_scale
        sides = [found.entries * scale + dual]
        if ratio:
            sides.append((self.total - found.entries) * scale / ratio + ratio * dual)
        point = np.concatenate([*sides, memory])
        self.sides = Splitting(point, scale, ratio, self.loss.has_dual())
        self.anderson = None if self.plain else Anderson(len(point), MEMORY, Team(1))
