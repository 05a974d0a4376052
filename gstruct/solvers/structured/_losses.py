"""The losses of structured networks that depend on a covariance matrix.

The solver iterates on ``scale * entries``, with ``scale = sqrt(counts) * outer(d)`` for node scales
``d`` that the loss chooses so that a step of one suits it. A dual point ``U`` is minus a gradient.
"""

import math
from typing import NamedTuple

import numpy as np

from gstruct._cython.structured import LogDetModel, Spectrum
from gstruct._support._arrays import Flags, Floats
from gstruct.solvers.structured._problem import Triangle

NOTHING = np.empty(0)


class Accuracy(NamedTuple):
    """How rough a prox may be."""

    error: float  # per node, in the solver's coordinates; zero asks for a decomposition
    single: bool  # whether single precision is enough


class MatrixLoss:
    """What ADMM needs of a loss of a symmetric matrix: its prox, and bounds for the duality gap.

    A loss without an exact prox linearises itself at its last point, which it keeps as ``memory``.
    """

    triangle: Triangle
    unit: float  # what the duality gap is divided by
    free_diagonal = True  # or else it is zero
    scale: Floats

    def has_dual(self) -> Flags:
        """The entries that a penalty or a constraint holds."""
        return self.triangle.is_edge if self.free_diagonal else np.ones_like(self.triangle.is_edge)

    def null(self) -> tuple[Floats, Floats]:
        """The entries and intercepts of the fit without edges."""
        raise NotImplementedError

    def descent(self, entries: Floats, intercepts: Floats) -> Floats:
        """Minus the gradient."""
        raise NotImplementedError

    def value(self, entries: Floats, intercepts: Floats) -> float:
        """The loss, or NaN outside its domain."""
        raise NotImplementedError

    def lift(self, entries: Floats) -> float:
        """What to add to the diagonal to meet the loss's constraint."""
        return 0.0

    def choose_dual(self, dual: Floats) -> Floats:
        """The point that ``dual_value`` will take a share of, given the penalty's own."""
        return dual

    def dual_value(self, dual: Floats, share: float) -> float:
        """A lower bound on ``loss(X) + share * <dual, X>``, or NaN."""
        raise NotImplementedError

    def witness(self, dual: Floats, share: float) -> Floats:
        """The dual point from which ``dual_value`` can be checked without this solver."""
        return share * dual

    def curvature(self, entries: Floats, intercepts: Floats) -> Floats:
        """Roughly the second derivative in each entry, with its mirror image held fixed."""
        raise NotImplementedError

    def propose_scale(self, entries: Floats, intercepts: Floats) -> Floats:
        """Node scales at which a step of one would suit this point."""
        raise NotImplementedError

    def adopt_scale(self, nodes: Floats, entries: Floats, intercepts: Floats) -> Floats:
        """Change coordinates, and return the memory of this point in the new ones."""
        self.scale = self.triangle.roots * self.triangle.outer(nodes)
        return NOTHING

    def prox(self, point: Floats, memory: Floats, accuracy: Accuracy) -> tuple[Floats, Floats]:
        """The scaled prox and the change in the memory."""
        raise NotImplementedError

    def intercepts(self, memory: Floats) -> Floats:
        return NOTHING

    def is_stale(self) -> bool:
        """Whether the linearisation has proved too bold, and must be made again."""
        return False


class GaussianLoss(MatrixLoss):
    """``<S, X> - logdet X``."""

    def __init__(self, covariance: Floats) -> None:
        self.triangle, self.unit = Triangle(len(covariance)), len(covariance)
        self.covariance, self.variances = self.triangle.pack(covariance), covariance.diagonal()
        self.spectrum = Spectrum(len(covariance))
        self.model = LogDetModel(len(covariance))

    def null(self) -> tuple[Floats, Floats]:
        return self.triangle.from_diagonal(1 / self.variances), NOTHING

    def descent(self, entries: Floats, intercepts: Floats) -> Floats:
        inverse = self.spectrum.inverse(entries)
        return np.zeros(len(entries)) if inverse is None else inverse - self.covariance

    def value(self, entries: Floats, intercepts: Floats) -> float:
        linear = self.triangle.inner(self.covariance, entries)
        return linear - self.spectrum.log_determinant(entries)

    def dual_value(self, dual: Floats, share: float) -> float:
        return self.spectrum.log_determinant(self.covariance + share * dual) + self.triangle.n

    def curvature(self, entries: Floats, intercepts: Floats) -> Floats:
        return self.triangle.outer(self.variances)

    def propose_scale(self, entries: Floats, intercepts: Floats) -> Floats:
        # At this scale the precision and its inverse have the same diagonal.
        diagonal = np.maximum(entries[self.triangle.diagonal], 1 / self.variances)
        return (self.variances / diagonal) ** 0.25

    def adopt_scale(self, nodes: Floats, entries: Floats, intercepts: Floats) -> Floats:
        super().adopt_scale(nodes, entries, intercepts)
        self.model.restart(self.covariance * self.triangle.counts / self.scale)
        return NOTHING

    def prox(self, point: Floats, memory: Floats, accuracy: Accuracy) -> tuple[Floats, Floats]:
        return self.model.evaluate(point, *accuracy), NOTHING


class CovarianceLoss(MatrixLoss):
    """``|X - S|^2 / 2``, for ``X`` with no eigenvalue below ``floor``."""

    def __init__(self, covariance: Floats, floor: float) -> None:
        self.triangle, self.floor = Triangle(len(covariance)), floor
        self.covariance, self.variances = self.triangle.pack(covariance), covariance.diagonal()
        self.unit = float(np.sum(np.maximum(self.variances, floor) ** 2))
        self.spectrum = Spectrum(len(covariance))

    def null(self) -> tuple[Floats, Floats]:
        return self.triangle.from_diagonal(np.maximum(self.variances, self.floor)), NOTHING

    def descent(self, entries: Floats, intercepts: Floats) -> Floats:
        return self.covariance - entries

    def value(self, entries: Floats, intercepts: Floats) -> float:
        errors = entries - self.covariance
        return self.triangle.inner(errors, errors) / 2

    def _is_inside(self, entries: Floats, lift: float = 0.0) -> bool:
        shifted = entries + self.triangle.from_diagonal(lift - self.floor)
        return not math.isnan(self.spectrum.log_determinant(shifted))

    def _shortfalls(self, entries: Floats) -> Floats:
        values = np.linalg.eigvalsh(self.triangle.unpack(entries))
        return np.maximum(self.floor - values, 0.0)

    def lift(self, entries: Floats) -> float:
        if self._is_inside(entries):
            return 0.0
        # Cholesky has the last word: it stays accurate when the variances differ greatly.
        lift, margin = float(self._shortfalls(entries)[0]), 1e-9 * self.floor
        while math.isfinite(lift + margin) and not self._is_inside(entries, lift + margin):
            margin *= 4
        return lift + margin

    def dual_value(self, dual: Floats, share: float) -> float:
        dual = share * dual
        free = self.covariance - dual
        outside = 0.0 if self._is_inside(free) else float(np.sum(self._shortfalls(free) ** 2))
        return self.triangle.inner(dual, self.covariance - dual / 2) + outside / 2

    def curvature(self, entries: Floats, intercepts: Floats) -> Floats:
        return np.ones(len(entries))

    def propose_scale(self, entries: Floats, intercepts: Floats) -> Floats:
        return np.ones(self.triangle.n)

    def prox(self, point: Floats, memory: Floats, accuracy: Accuracy) -> tuple[Floats, Floats]:
        middle = (point + self.covariance * self.scale) / 2
        if self._is_inside(middle / self.scale):
            return middle, NOTHING
        values = self.spectrum.decompose(middle, False)
        return middle + self.spectrum.compose(np.maximum(self.floor - values, 0.0)), NOTHING
