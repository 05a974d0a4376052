"""Multi-block ADMM for a loss of a symmetric matrix that is a sum of penalised parts.

It runs in Douglas-Rachford form. One side is the loss, with the low-rank part if there is one. The
other is the sum of the remaining parts, updated by Gauss-Seidel sweeps that cost far less than the
loss's step, and so are repeated until they are as accurate as the iterate.
"""

import math

import numpy as np

from gstruct._cython.heartbeat import Heartbeat
from gstruct._cython.network.anderson import Anderson
from gstruct._cython.structured.parts import Parts
from gstruct._cython.structured.spectrum import Spectrum
from gstruct._cython.team import Team
from gstruct._support._arrays import Floats
from gstruct._support._parallel import checkpoint
from gstruct.solvers._structured_losses import Loss
from gstruct.solvers._structured_problem import Certificate, Decomposition, PartsPenalty

MAX_ITER = 5000
RELAXATION = 1.7
MEMORY = 10
SWEEP_ACCURACY = 0.1  # as a share of the last step
MAX_SWEEPS = 100
SINGLE_PRECISION_STEP = 1e-4  # the least step per node that single precision can serve
FEW_EIGENVALUES = 8  # nodes for each one, from which finding only those is faster
CHECK_EVERY = 25
FIRST_RESCALING = 6  # later ones come at twice the iterations
STALE_SCALE = 1.1  # how far the node scales may drift, typically
# A low-rank part wants longer steps: smaller node scales, and a longer reach on its own side.
LATENT_SCALE, LATENT_REACH = 0.84, 1.3


class StructuredSolver:
    """Not for use by two threads at once. ``plain`` turns rescaling and acceleration off."""

    def __init__(self, loss: Loss, penalty: PartsPenalty, *, plain: bool = False) -> None:
        self.loss, self.penalty, self.plain = loss, penalty, plain
        self.triangle = triangle = loss.triangle
        edges = triangle.counts > 1
        weights = np.where(edges, penalty.sparse or np.inf, 0.0 if loss.free_diagonal else np.inf)
        self.softness = edges / (penalty.dense or np.inf)
        blocks = (penalty.starts, penalty.entries, penalty.l1, penalty.l2)
        self.parts = Parts(weights, self.softness, *blocks, not plain, Heartbeat(checkpoint))

    def null(self) -> Decomposition:
        entries, intercepts = self.loss.null()
        zeros, blocks = np.zeros(len(entries)), np.zeros(len(self.penalty.entries))
        return Decomposition(entries, zeros, blocks, zeros, 0, intercepts)

    def largest_lam(self) -> float:
        """The least ``lam`` that leaves every part zero, were there no dense part."""
        slope = self.loss.descent(*self.loss.null())
        slope[self.triangle.diagonal] = 0
        return self.dual_norm(slope) or float(np.abs(slope).max())

    def curvature(self, found: Decomposition) -> Floats:
        """The loss's, in each packed entry."""
        blocks = np.bincount(self.penalty.entries, found.blocks, len(found.sparse))
        return self.loss.curvature(found.sparse + found.dense + blocks, found.intercepts)

    def dual_norm(self, dual: Floats) -> float:
        level = self.parts.dual_norm(dual)
        if self.penalty.low_rank is None:
            return level
        lowest = np.linalg.eigvalsh(self.triangle.unpack(dual))[0]
        return max(level, -lowest / self.penalty.low_rank)

    def solve(
        self, lam: float, tol: float, max_iter: int | None, start: Decomposition | None = None
    ) -> tuple[Decomposition, Certificate]:
        bounds = _Bounds(self, lam)
        with np.errstate(over="ignore", invalid="ignore"):
            admm = _Admm(self, lam, start or self.null())
            n_iter = _iterate(admm, bounds, tol, MAX_ITER if max_iter is None else max_iter)
        return bounds.best, Certificate(
            bounds.upper, bounds.gap, bool(bounds.gap <= tol), n_iter, bounds.witness
        )


def _iterate(admm: "_Admm", bounds: "_Bounds", tol: float, max_iter: int) -> int:
    bounds.tighten(admm)
    n_iter = checked = 0
    due, rescaling = math.sqrt(tol) * 10, FIRST_RESCALING
    while bounds.gap > tol and n_iter < max_iter:
        checkpoint()
        admm.step()
        n_iter += 1
        if not math.isfinite(admm.norm):
            break
        if admm.norm <= due or n_iter in (checked + CHECK_EVERY, max_iter):
            bounds.tighten(admm)
            # The gap falls no faster than the square of the step.
            checked, due = n_iter, admm.norm * min(math.sqrt(tol / max(bounds.gap, tol)), 0.7)
        if n_iter == rescaling or admm.loss.is_stale():
            admm.rescale()
            rescaling = max(rescaling, 2 * n_iter)
    return n_iter


class _Admm:
    """``point`` holds the loss's side, then any low-rank side, then the loss's memory."""

    def __init__(self, solver: StructuredSolver, lam: float, start: Decomposition) -> None:
        self.loss, self.parts, self.triangle = solver.loss, solver.parts, solver.triangle
        self.lam, self.plain, self.trace_weight = lam, solver.plain, solver.penalty.low_rank
        self.parts.load(start.sparse, start.dense, start.blocks)
        self.total, self.low_rank, self.rank = self.parts.total(), start.low_rank, start.rank
        self.intercepts = start.intercepts
        self.dual = self.loss.descent(self.total - self.low_rank, self.intercepts)
        edges = self.triangle.counts > 1
        self.dual[edges] *= lam / max(solver.dual_norm(self.dual * edges), lam)
        if self.loss.free_diagonal:
            self.dual[~edges] = 0
        if self.trace_weight is not None:
            self.spectrum = Spectrum(self.triangle.n)
        self.norm, self.single = 0.1, True
        self._adopt_scale(self._propose_scale())

    def _propose_scale(self) -> Floats:
        if self.plain:
            return np.ones(self.triangle.n)
        nodes = self.loss.propose_scale(self.total - self.low_rank, self.intercepts)
        return nodes if self.trace_weight is None else LATENT_SCALE * nodes

    def rescale(self) -> None:
        nodes = self._propose_scale()
        drift = np.sqrt(np.mean(np.log(nodes / self.nodes) ** 2))
        if drift > math.log(STALE_SCALE) or self.loss.is_stale():
            self._adopt_scale(nodes)

    def _adopt_scale(self, nodes: Floats) -> None:
        loss, entries, self.nodes = self.loss, self.total - self.low_rank, nodes
        memory = loss.adopt_scale(nodes, entries, self.intercepts)
        self.dual_scale = self.triangle.counts / loss.scale
        dual = self.dual * self.dual_scale
        sides, self.reach = [entries * loss.scale + dual], 0.0
        if self.trace_weight is not None:
            self.reach = 1.0 if self.plain else LATENT_REACH
            self.trace = self.triangle.from_diagonal(self.lam * self.trace_weight / nodes**2)
            sides.append(self.low_rank * loss.scale / self.reach + self.reach * dual)
        self.parts.configure(self.lam, (1 + self.reach**2) * self.dual_scale / loss.scale)
        self.point = np.concatenate([*sides, memory])
        self.n_sides = len(sides) * len(dual)
        self.anderson = Anderson(len(self.point), MEMORY, Team(1, Heartbeat(checkpoint)))

    def step(self) -> None:
        loss, size = self.loss, len(self.total)
        own, memory = self.point[:size], self.point[self.n_sides :]
        other = self.point[size : self.n_sides]
        joint = own + self.reach * other if self.reach else own
        accuracy = SWEEP_ACCURACY * self.norm * math.sqrt(loss.unit / 2)
        self.parts.prox(joint / loss.scale, self.total, accuracy, MAX_SWEEPS)
        dual = (joint - self.total * loss.scale) / (1 + self.reach**2)
        if loss.free_diagonal:
            dual[self.triangle.diagonal] = 0
        self.dual, self.intercepts = dual / self.dual_scale, loss.intercepts(memory)
        image, change = loss.prox(own - 2 * dual, memory, self.single)
        moves = [image - own + dual]
        if self.reach:
            moves.append(self._move_low_rank(other, dual))
        residual = np.concatenate([*moves, change])
        self.norm = math.sqrt(residual @ residual / loss.unit)
        self.single &= self.norm > SINGLE_PRECISION_STEP
        if self.plain:
            self.point += residual
        else:
            residual[: self.n_sides] *= RELAXATION
            self.anderson.step(self.point, residual)

    def _move_low_rank(self, side: Floats, dual: Floats) -> Floats:
        point = side - self.reach * (2 * dual + self.trace)
        few = FEW_EIGENVALUES * self.rank < self.triangle.n and math.isfinite(point @ point)
        if few and (pairs := self.spectrum.positive_pairs(point, self.single)):
            values, factors = pairs[0], np.sqrt(pairs[0], dtype=float)[:, None] * pairs[1]
            image = self.triangle.pack(factors.T @ factors) * self.triangle.roots
        else:
            values = np.maximum(self.spectrum.decompose(point, self.single), 0.0)
            image = self.spectrum.compose(values)
        self.low_rank, self.rank = (
            self.reach * image / self.loss.scale,
            int(np.count_nonzero(values)),
        )
        return image - side + self.reach * dual


class _Bounds:
    """The best feasible point so far, and the best lower bound on the objective."""

    best: Decomposition

    def __init__(self, solver: StructuredSolver, lam: float) -> None:
        self.solver, self.lam = solver, lam
        self.upper, self.lower = math.inf, -math.inf
        self.witness = np.empty(0)

    @property
    def gap(self) -> float:
        return max(self.upper - self.lower, 0.0) / self.solver.loss.unit

    def tighten(self, admm: _Admm) -> None:
        self._offer_primal(admm)
        self._offer_dual(admm.dual)

    def _offer_primal(self, admm: _Admm) -> None:
        loss, parts, triangle = admm.loss, admm.parts, admm.triangle
        entries = admm.total - admm.low_rank
        lift = triangle.from_diagonal(loss.lift(entries))
        trace = (admm.trace_weight or 0.0) * admm.low_rank[triangle.diagonal].sum()
        value = loss.value(entries + lift, admm.intercepts) + self.lam * (2 * parts.value() + trace)
        if value < self.upper:
            self.upper = float(value)
            pieces = (parts.sparse + lift, np.array(parts.dense), np.array(parts.blocks))
            self.best = Decomposition(*pieces, admm.low_rank, admm.rank, admm.intercepts)

    def _offer_dual(self, dual: Floats) -> None:
        solver = self.solver
        dual = solver.loss.choose_dual(dual)
        share = self.lam / max(solver.dual_norm(dual * (solver.triangle.counts > 1)), self.lam)
        ridge = share**2 * (solver.softness @ dual**2) / self.lam
        if (value := solver.loss.dual_value(dual, share) - ridge) > self.lower:
            self.lower, self.witness = float(value), solver.loss.witness(dual, share)
