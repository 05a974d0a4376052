"""A structured network with the rows or moments that it is fitted to."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._persistence import Persistent
from gstruct._support._threads import THREADED_SIZE, blas_within
from gstruct.networks._estimate import Margins
from gstruct.networks._model import GaussianProblem
from gstruct.solvers.structured._ising import IsingLoss
from gstruct.solvers.structured._losses import CovarianceLoss, GaussianLoss, MatrixLoss
from gstruct.solvers.structured._problem import Certificate, Decomposition, PartsPenalty
from gstruct.solvers.structured._solver import StructuredSolver
from gstruct.structured.network._estimate import (
    StructuredEstimate,
    compress,
    count_parameters,
    expand,
    normal_log_likelihood,
)
from gstruct.structured.network._model import StructuredModel

EIGENVALUE_SHARE = 1e-4  # of the least variance: a covariance graph's default floor


@dataclass(frozen=True, eq=False)
class StructuredProblem(Persistent, kind="structured.network_problem"):
    """The solver sees only the ``kept`` nodes; estimates cover them all."""

    model: StructuredModel
    margins: Margins
    covariance: Floats | None  # on the penalised scale
    items: Flags | None  # of an Ising model, until its data are removed
    kept: Flags

    @classmethod
    def of_moments(cls, model: StructuredModel, gaussian: GaussianProblem) -> Self:
        kept = np.ones(len(model.nodes), dtype=bool)
        return cls(model, gaussian.margins, gaussian.matrices.covariances[0], None, kept)

    @classmethod
    def of_items(cls, model: StructuredModel, items: Floats) -> Self:
        ones = items.sum(axis=0)
        kept = np.minimum(ones, len(items) - ones) > 1
        if not kept.any():
            raise ValueError("An Ising model needs nodes that take each value at least twice.")
        return cls(model, Margins(np.array([len(items)]), None, None), None, items > 0, kept)

    @property
    def nobs(self) -> float:
        return np.nan if self.margins.counts is None else int(self.margins.counts[0])

    def without_data(self) -> Self:
        model = dataclasses.replace(self.model, rows=None)
        return dataclasses.replace(self, model=model, items=None)

    def make_solver(self, *, plain: bool = False) -> StructuredSolver:
        return StructuredSolver(self._make_loss(), self._penalty, plain=plain)

    def _make_loss(self) -> MatrixLoss:
        if self.covariance is None:
            if self.items is None:
                raise ValueError("A new Ising fit needs the rows, which were removed. Fit again.")
            return IsingLoss(self.items[:, self.kept].astype(float))
        if self.model.name != "covariance":
            return GaussianLoss(self.covariance)
        floor = self.model.min_eigenvalue or EIGENVALUE_SHARE * self.covariance.diagonal().min()
        return CovarianceLoss(self.covariance, floor)

    @functools.cached_property
    def _places(self) -> tuple[Indices, Indices]:
        """Where the solver's packed entries, and its blocks' values, lie among the model's."""
        pairs = self.model.triangle.outer(self.kept.astype(float)) > 0
        return np.flatnonzero(pairs), np.flatnonzero(pairs[self.model.penalty.entries])

    @functools.cached_property
    def _penalty(self) -> PartsPenalty:
        whole, (pairs, values) = self.model.penalty, self._places
        if self.kept.all():
            return whole
        starts = np.searchsorted(values, whole.starts)
        left = np.diff(starts) > 0
        entries = np.searchsorted(pairs, whole.entries[values])
        return dataclasses.replace(
            whole, starts=np.unique(starts), entries=entries, l1=whole.l1[left], l2=whole.l2[left]
        )

    def walk(
        self,
        lams: Sequence[float],
        n_jobs: int | None = 1,
        near: StructuredEstimate | None = None,
        advance: Callable[[int], None] = lambda steps: None,
    ) -> Iterator[StructuredEstimate]:
        """Solve in order, each from the one before."""
        solver, options = self.make_solver(), self.model.options
        solution = None if near is None else self._restore(near, solver)
        for lam in lams:
            with blas_within(1 if len(self.kept) < THREADED_SIZE else n_jobs):
                solution, certificate = solver.solve(lam, options.tol, options.max_iter, solution)
                estimate = self._condense(solver, float(lam), solution, certificate)
            yield estimate
            advance(1)

    def _restore(self, estimate: StructuredEstimate, solver: StructuredSolver) -> Decomposition:
        triangle, (pairs, values) = solver.triangle, self._places
        diagonal, free = estimate.diagonal[self.kept], solver.loss.free_diagonal
        return Decomposition(
            expand(estimate.sparse)[pairs] + triangle.from_diagonal(diagonal * free),
            expand(estimate.dense)[pairs],
            expand(estimate.blocks)[values],
            estimate.factors[self.kept],
            diagonal[:0] if free else diagonal,
        )

    def _condense(
        self, solver: StructuredSolver, lam: float, found: Decomposition, certificate: Certificate
    ) -> StructuredEstimate:
        model, triangle, (pairs, values) = self.model, solver.triangle, self._places
        edges = triangle.counts > 1
        curvature = solver.curvature(found) * edges
        size = len(model.triangle.counts)
        estimate = StructuredEstimate(
            lam1=lam,
            diagonal=self._thresholds(found) if self.covariance is None else found.sparse[~edges],
            sparse=compress(found.sparse * edges, pairs, size),
            dense=compress(found.dense, pairs, size),
            blocks=compress(found.blocks, values, len(model.penalty.entries)),
            factors=found.factors if self.kept.all() else np.zeros((len(self.kept), 0)),
            objective=certificate.objective,
            gap=certificate.gap,
            converged=certificate.converged,
            n_iter=certificate.n_iter,
            sizes=count_parameters(found, self._penalty, lam, curvature, len(self.kept)),
            llf=np.nan,
        )
        return dataclasses.replace(estimate, llf=self._log_likelihood(estimate))

    def _thresholds(self, found: Decomposition) -> Floats:
        """An isolated node has its log odds, with half a row for a value that it never takes."""
        assert self.items is not None
        ones = self.items.sum(axis=0)
        thresholds = np.log(np.maximum(ones, 0.5) / np.maximum(len(self.items) - ones, 0.5))
        thresholds[self.kept] = found.intercepts
        return np.asarray(thresholds)

    def _log_likelihood(self, estimate: StructuredEstimate) -> float:
        if self.items is not None:
            return estimate.total_log_density(self.model, self.margins, self.items.astype(float))
        assert self.covariance is not None
        if self.margins.counts is None:
            return np.nan
        scatter = (self.nobs - self.model.options.ddof) * self.covariance
        matrix = estimate.parameter(self.model)
        return normal_log_likelihood(self.model, self.margins, matrix, scatter, self.nobs)
