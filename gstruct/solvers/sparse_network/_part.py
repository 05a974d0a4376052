"""A set of nodes that is a problem of its own, and a method's answer to it."""

from dataclasses import dataclass

import numpy as np

from gstruct._support._arrays import Floats, Indices
from gstruct.solvers.network._problem import Phase
from gstruct.solvers.sparse_network._covariance import Covariance
from gstruct.solvers.sparse_network._pairs import Pairs

_ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True)
class Precision:
    """A sparse symmetric matrix."""

    edges: Pairs
    diagonal: Floats

    @property
    def degrees(self) -> Indices:
        return self.edges.degrees(len(self.diagonal))

    def fill(self, matrix: Floats) -> Floats:
        """Write the upper triangle, which is all that a factor reads, and zero the rest."""
        matrix[:] = 0
        matrix[self.edges.columns, self.edges.rows] = self.edges.values
        np.fill_diagonal(matrix, self.diagonal)
        return matrix


@dataclass(frozen=True)
class Part:
    covariance: Covariance
    lam: float
    diagonal_lam: float
    tol: float
    n_threads: int
    keep_dual: bool = False

    def __len__(self) -> int:
        return len(self.covariance)

    @property
    def variances(self) -> Floats:
        """The diagonal of the solution's inverse."""
        return self.covariance.variances + self.diagonal_lam

    def without_edges(self) -> Precision:
        return Precision(Pairs.none(), 1 / self.variances)

    def allow_for_rounding(self, objective: float, diagonal: Floats) -> float:
        """Values lose digits as the matrices near singularity, where ``T_jj S_jj`` is large."""
        return float(_ROUNDING * (abs(objective) + diagonal @ self.variances))


@dataclass(frozen=True)
class Answer:
    """A positive definite matrix, with its certificate."""

    precision: Precision
    log_determinant: float
    phases: list[Phase]  # their gaps are not divided by the number of nodes
    finished: bool  # it met the tolerance, or no method could come closer
    dual: Floats | None = None  # the feasible covariance behind the gap, if one was kept

    @property
    def last(self) -> Phase:
        return self.phases[-1]

    @property
    def n_iter(self) -> int:
        return sum(phase.iterations for phase in self.phases)
