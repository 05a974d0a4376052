"""Solves for a symmetric matrix that is a sum of penalised parts, to a certified duality gap."""

import math

import numpy as np
import scipy.linalg

from gstruct._cython.common import Heartbeat
from gstruct._cython.structured import Parts
from gstruct._support._arrays import Floats
from gstruct._support._parallel import checkpoint
from gstruct.solvers.structured._admm import Admm, Iterate, less_low_rank
from gstruct.solvers.structured._losses import MatrixLoss
from gstruct.solvers.structured._problem import Certificate, Decomposition, PartsPenalty

MAX_ITER = 5000  # by default: more would finish harder problems, but keep hopeless ones running
CHECK_EVERY = 25  # iterations at most between gaps: each costs factorisations, but may end the run
FIRST_RESCALING = 4  # any sooner, the iterate says little; later ones come at twice the iterations
REVIEW_EVERY = 50  # iterations that must halve the step, or the cheap, rough proxes are dropped


class StructuredSolver:
    """Solves one problem at any ``lam``. It keeps state, so threads may not share it.

    ``plain`` turns off rescaling and acceleration, the log-determinant's linear model included.
    """

    def __init__(self, loss: MatrixLoss, penalty: PartsPenalty, *, plain: bool = False) -> None:
        self.loss, self.penalty, self.plain = loss, penalty, plain
        self.triangle, edges = loss.triangle, loss.triangle.is_edge
        weights = np.where(edges, penalty.sparse or np.inf, 0.0 if loss.free_diagonal else np.inf)
        self.softness = np.where(edges, 1 / (penalty.dense or np.inf), 0.0)
        blocks = (penalty.starts, penalty.entries, penalty.l1, penalty.l2)
        self.parts = Parts(weights, self.softness, *blocks, not plain, Heartbeat(checkpoint))

    def null(self) -> Decomposition:
        entries, intercepts = self.loss.null()
        zeros, blocks = np.zeros(len(entries)), np.zeros(len(self.penalty.entries))
        return Decomposition(entries, zeros, blocks, np.zeros((self.triangle.n, 0)), intercepts)

    def largest_lam(self) -> float:
        """The least ``lam`` that leaves every part zero, were there no dense part."""
        slope = self.loss.descent(*self.loss.null())
        slope[self.triangle.diagonal] = 0
        return self.dual_norm(slope) or float(np.abs(slope).max())

    def curvature(self, found: Decomposition) -> Floats:
        """The loss's curvature in each packed entry."""
        blocks = np.bincount(self.penalty.entries, found.blocks, len(found.sparse))
        return self.loss.curvature(found.sparse + found.dense + blocks, found.intercepts)

    def dual_norm(self, dual: Floats) -> float:
        level = self.parts.dual_norm(dual)
        if self.penalty.low_rank is None:
            return level
        matrix = self.triangle.unpack(dual)
        lowest = scipy.linalg.eigvalsh(matrix, check_finite=False, subset_by_index=(0, 0))[0]
        return max(level, -lowest / self.penalty.low_rank)

    def solve(
        self, lam: float, tol: float, max_iter: int | None, start: Decomposition | None = None
    ) -> tuple[Decomposition, Certificate]:
        bounds = _Bounds(self, lam)
        with np.errstate(over="ignore", invalid="ignore"):
            first = self._load(start or self.null(), lam)
            admm = Admm(self.loss, self.parts, lam, self.penalty.low_rank, first, self.plain)
            bounds.tighten(first, feasible=True)
            n_iter = _iterate(admm, bounds, tol, MAX_ITER if max_iter is None else max_iter)
        return bounds.best, Certificate(
            bounds.upper, bounds.gap, bool(bounds.gap <= tol), n_iter, bounds.witness
        )

    def _load(self, start: Decomposition, lam: float) -> Iterate:
        """Put ``start`` into the parts, and pair it with a feasible dual point."""
        self.parts.load(start.sparse, start.dense, start.blocks)
        entries = less_low_rank(self.loss, self.parts.total(), start.factors)
        dual = self.loss.descent(entries, start.intercepts) * self.loss.has_dual()
        edges = self.triangle.is_edge
        dual[edges] *= lam / max(self.dual_norm(dual * edges), lam)
        return Iterate(entries, start.factors, start.intercepts, dual)


def _iterate(admm: Admm, bounds: "_Bounds", tol: float, max_iter: int) -> int:
    n_iter = checked = 0
    due, rescaling = math.sqrt(tol), FIRST_RESCALING
    least = reviewed = math.inf
    while bounds.gap > tol and n_iter < max_iter:
        checkpoint()
        admm.step()
        n_iter += 1
        if not math.isfinite(admm.step_length):
            break
        if admm.step_length <= due or n_iter in (checked + CHECK_EVERY, max_iter):
            bounds.tighten(admm.read())
            # The gap falls no faster than the square of the step.
            checked = n_iter
            due = admm.step_length * min(math.sqrt(tol / max(bounds.gap, tol)), 0.7)
        if n_iter == rescaling or admm.loss.is_stale():
            admm.rescale()
            rescaling = max(rescaling, 2 * n_iter)
        least = min(least, admm.step_length)
        if n_iter % REVIEW_EVERY == 0:
            if least > reviewed / 2:
                admm.exact = True
            reviewed = least
    return n_iter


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

    def tighten(self, found: Iterate, feasible: bool = False) -> None:
        self._offer_primal(found)
        self._offer_dual(found.dual, feasible)

    def _offer_primal(self, found: Iterate) -> None:
        loss, parts = self.solver.loss, self.solver.parts
        lift = loss.triangle.from_diagonal(loss.lift(found.entries))
        trace = (self.solver.penalty.low_rank or 0.0) * np.sum(found.factors**2)
        value = loss.value(found.entries + lift, found.intercepts)
        value += self.lam * (2 * parts.value() + trace)
        if value < self.upper:
            self.upper, (sparse, dense, blocks) = float(value), parts.copy()
            self.best = Decomposition(sparse + lift, dense, blocks, found.factors, found.intercepts)

    def _offer_dual(self, given: Floats, feasible: bool) -> None:
        solver, share = self.solver, 1.0
        dual = solver.loss.choose_dual(given)
        if not (feasible and dual is given):
            share = self.lam / max(solver.dual_norm(dual * solver.triangle.is_edge), self.lam)
        ridge = share**2 * np.sum(solver.softness * dual**2) / self.lam
        if (value := solver.loss.dual_value(dual, share) - ridge) > self.lower:
            self.lower, self.witness = float(value), solver.loss.witness(dual, share)
