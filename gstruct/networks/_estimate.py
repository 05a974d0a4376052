"""A solution held sparsely, and the Gaussian likelihood under it."""

import copy
import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from gstruct._cython.network import compress
from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._persistence import Persistent
from gstruct.report.network._graphs import find_edges
from gstruct.solvers.network._problem import NetworkSolution, Phase
from gstruct.solvers.sparse_network._solver import SparseSolution

LOG_2PI = float(np.log(2 * np.pi))


@dataclass(frozen=True, eq=False)
class Margins(Persistent, kind="network.margins"):
    """What links the solver's matrices to the data."""

    counts: Indices | None  # (K,)
    means: Floats | None  # (K, p)
    scales: Floats | None  # (K, p): the standard deviations, if the data were standardised

    def take(self, k: int) -> "Margins":
        parts = (self.counts, self.means, self.scales)
        return Margins(*(None if part is None else part[[k]] for part in parts))  # type: ignore[arg-type]

    def log_scale(self) -> Floats | float:
        """What standardising added to each log determinant of a precision matrix."""
        return 0.0 if self.scales is None else 2 * np.log(self.scales).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Estimate(Persistent, kind="network.estimate"):
    """Everything is on the scale that was penalised, where fused entries are exactly equal."""

    lam1: float
    lam2: float
    precisions: list[Matrix]  # CSR, one for each class
    log_determinants: Floats
    traces: Floats  # <S_k, T_k>
    objective: float
    gap: float
    converged: bool
    n_admm: int
    n_newton: int
    solver: str
    n_sparse: int = 0  # all the iterations, if the solver of one sparse network had the problem
    phases: tuple[Phase, ...] = ()  # none for a closed form, or in a file that predates them

    @classmethod
    def from_solution(cls, solution: NetworkSolution, covariances: Floats) -> Self:
        precisions, traces = [], []
        for dense, covariance in zip(solution.precision, covariances, strict=True):
            # SciPy's constructor would take longer to check the arrays than a small fit takes.
            matrix = copy.copy(_empty_matrix(len(dense)))
            (matrix.data, matrix.indices, matrix.indptr), trace = compress(dense, covariance)
            precisions.append(matrix)
            traces.append(trace)
        return cls(
            float(solution.lam1),
            float(solution.lam2),
            precisions,
            solution.log_determinants,
            np.array(traces),
            float(solution.objective),
            float(solution.gap),
            bool(solution.converged),
            int(solution.n_admm),
            int(solution.n_newton),
            solution.solver,
            phases=solution.phases,
        )

    @classmethod
    def from_sparse_solution(cls, solution: SparseSolution) -> Self:
        return cls(
            solution.lam,
            0.0,
            [solution.precision],
            np.array([solution.log_determinant]),
            np.array([solution.trace]),
            solution.objective,
            solution.gap,
            solution.converged,
            n_admm=0,
            n_newton=0,
            solver=solution.phases[-1].phase if solution.phases else "closed form",
            n_sparse=sum(phase.iterations for phase in solution.phases),
            phases=solution.phases,
        )

    def to_solution(self) -> NetworkSolution:
        """The dense form, to start the solver from."""
        return NetworkSolution(
            lam1=self.lam1,
            lam2=self.lam2,
            precision=np.array([matrix.toarray() for matrix in self.precisions]),
            covariance=np.array([invert(matrix) for matrix in self.precisions]),
            log_determinants=self.log_determinants,
            objective=self.objective,
            gap=self.gap,
            converged=self.converged,
            n_admm=self.n_admm,
            n_newton=self.n_newton,
            n_components=0,
            solver=self.solver,
        )

    def list_phases(self) -> list[Phase]:
        """If none was recorded, as much as the totals tell."""
        if self.phases:
            return list(self.phases)
        iterations = self.n_sparse or self.n_newton or self.n_admm
        last = Phase(self.solver, iterations, self.n_newton, self.objective, self.gap)
        if self.n_admm and self.n_newton:
            return [Phase("admm", self.n_admm, 0, np.nan, np.nan), last]
        return [last]

    def take(self, k: int) -> Self:
        """One class, still with the objective and gap of them all."""
        return replace(
            self,
            precisions=[self.precisions[k]],
            log_determinants=self.log_determinants[[k]],
            traces=self.traces[[k]],
        )

    @functools.cached_property
    def diagonals(self) -> Floats:
        return np.array([matrix.diagonal() for matrix in self.precisions])

    def list_edges(self) -> tuple[Indices, Indices, Floats]:
        """The pairs joined in any class, and their entries in each."""
        return find_edges(self.precisions)

    def partial_correlations(self, source: Indices, target: Indices, entries: Floats) -> Floats:
        """Of the edges from ``list_edges``, with no negative zeros."""
        roots = np.sqrt(self.diagonals)
        return 0.0 - entries / (roots[:, source] * roots[:, target])

    def total_log_density(
        self, margins: Margins, deviations: dict[int, Floats], counts: dict[int, int] | None = None
    ) -> float:
        """Of new rows, given by class as deviations from its mean, in the data's units.

        With ``counts``, the deviations need only have the products of that many rows.
        """
        constants = self.log_determinants - margins.log_scale() - self.diagonals.shape[1] * LOG_2PI
        total = 0.0
        for k, rows in deviations.items():
            scaled = (rows if margins.scales is None else rows / margins.scales[k]).T
            count = len(rows) if counts is None else counts[k]
            total += count * constants[k] - np.sum(scaled * (self.precisions[k] @ scaled))
        return float(total / 2)


@functools.lru_cache(maxsize=1)
def _empty_matrix(n_nodes: int) -> sp.csr_array:
    return sp.csr_array((n_nodes, n_nodes))


def invert(precision: Matrix) -> Floats:
    """The dense inverse of a sparse positive definite matrix, one component at a time."""
    inverse = np.diag(1 / precision.diagonal())
    _, labels = sp.csgraph.connected_components(precision, directed=False)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        inverse[np.ix_(members, members)] = invert_dense(precision[members][:, members].toarray())
    return inverse


def invert_dense(matrix: Floats) -> Floats:
    """The exactly symmetric inverse of a positive definite matrix."""
    inverse = scipy.linalg.cho_solve(scipy.linalg.cho_factor(matrix), np.eye(len(matrix)))
    return np.asarray(inverse + inverse.T) / 2
