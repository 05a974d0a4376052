"""A Gaussian network model, and the step from any moments to a problem for the solver.

Everything that fits goes the same way: ``model.measure(sample, rows)`` gives moments,
``model.build_problem(moments)`` a problem, and that is solved at any penalties.
"""

import functools
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats, Indices
from gstruct._support._memory import check_memory
from gstruct._support._persistence import Persistent, State
from gstruct.networks._alignment import name_class, titles_of
from gstruct.networks._estimate import Estimate, Margins
from gstruct.networks._kept_rows import KeptRows
from gstruct.networks.covariance._moments import (
    CovarianceEstimator,
    Moments,
    Pearson,
    Sample,
    WideMoments,
    measure_wide,
)
from gstruct.report.tables._notes import count_of, list_briefly
from gstruct.solvers.network._closed_forms import SINGULAR
from gstruct.solvers.network._components import bytes_needed
from gstruct.solvers.network._problem import (
    NetworkProblem,
    NetworkSolution,
    NoSolutionError,
    PenaltyName,
    SolverName,
)
from gstruct.solvers.network._solver import NetworkSolver
from gstruct.solvers.sparse_network._covariance import (
    Covariance,
    FactoredCovariance,
    HeldCovariance,
)
from gstruct.solvers.sparse_network._problem import FactoredProblem
from gstruct.solvers.sparse_network._solver import SparseSolver

_SMALL_COVARIANCE = 1_000  # nodes: 8 MB, which is not worth saving

TITLES = {
    "l1": "Graphical lasso",
    "group": "Group graphical lasso",
    "chain": "Fused graphical lasso",
    "pairs": "Fused graphical lasso",
}


def check_dense_memory(n_classes: int, n_nodes: int) -> None:
    what = f"Fitting {count_of(n_classes, 'network')} of {n_nodes:,} nodes"
    check_memory(bytes_needed(n_classes, n_nodes), what)


@dataclass(frozen=True, eq=False)
class Options(Persistent, kind="network.options"):
    """The checked keywords that mean the same whatever the data are."""

    penalty: PenaltyName
    standardize: bool
    ddof: int
    penalize_diagonal: bool
    fuse_diagonal: bool
    solver: SolverName
    tol: float
    max_iter: int | None

    @property
    def fused(self) -> bool:
        return self.penalty in ("chain", "pairs")

    @property
    def penalty_names(self) -> tuple[str, ...]:
        return ("lam",) if self.penalty == "l1" else ("lam1", "lam2")

    def name_penalties(self, lam1: float, lam2: float) -> str:
        pairs = zip(self.penalty_names, (lam1, lam2), strict=False)
        return " ".join(f"{name}={lam:.4g}" for name, lam in pairs)


@dataclass(frozen=True, eq=False)
class NetworkModel(Persistent, kind="network.model"):
    """What is fitted. Only resampling reads its rows."""

    nodes: list[Hashable]
    classes: list[Hashable] | None  # None for one network without a class factor
    options: Options
    class_weights: str | Floats  # "equal", "size" or the weights themselves
    edge_weights: Floats | None
    reader: Any  # finds the nodes and classes in new data
    n_dropped: int = 0
    rows: KeptRows | None = None  # None for cov=, for Dask input and after remove_data()
    estimator: CovarianceEstimator = field(default_factory=Pearson)  # as in format 1
    findings: tuple[str, ...] = ()  # of the checks on the data

    @property
    def title(self) -> str:
        return TITLES[self.options.penalty]

    @property
    def likelihood(self) -> str:
        return "log-likelihood"

    @property
    def titles(self) -> list[str]:
        return [""] if self.classes is None else titles_of(self.classes)

    @property
    def may_be_sparse(self) -> bool:
        """Whether this is a model that the sparse solver knows."""
        weights = self.class_weights
        plain = self.edge_weights is None and (isinstance(weights, str) or weights[0] == 1)
        single = self.options.penalty == "l1" and len(self.titles) == 1
        return bool(plain and single and self.options.solver == "auto")

    def leaves_unformed(self, n_rows: int) -> bool:
        """Whether the covariance of so many rows is kept as those rows."""
        is_wide = len(self.nodes) > max(n_rows, _SMALL_COVARIANCE)
        return is_wide and self.may_be_sparse and type(self.estimator) is Pearson

    def measure(self, sample: Sample, rows: Indices | None = None) -> Moments | WideMoments:
        """The moments of all the rows, or of some."""
        members = sample.split(rows)
        self.check_counts(np.array([len(each) for each in members]))
        if self.leaves_unformed(len(members[0])):
            return measure_wide(sample, members[0], self.options.ddof)
        check_dense_memory(sample.n_classes, len(self.nodes))
        return self.estimator.measure(sample, members, self.options.ddof)

    def check_counts(self, counts: Indices) -> None:
        needed = max(2, self.options.ddof + 1)
        for k in np.flatnonzero(counts < needed).tolist():
            advice = "" if self.classes is None else " Drop the class, or merge it with another."
            raise ValueError(
                f"A covariance needs at least {needed} complete rows; found "
                f"{count_of(int(counts[k]), 'row')}{name_class(self.classes, k)}.{advice}"
            )

    def build_problem(self, moments: Moments | WideMoments) -> "GaussianProblem":
        self._check_variances(moments.variances)
        if isinstance(moments, WideMoments):
            return self._build_factored_problem(moments)
        covariances, scales = moments.covariances, None
        if self.options.standardize:
            scales = np.sqrt(moments.variances)
            covariances = scales[:, :, None] * scales[:, None, :]
            np.divide(moments.covariances, covariances, out=covariances)
            np.einsum("kii->ki", covariances)[:] = 1.0
        problem = NetworkProblem(
            covariances,
            self.weigh_classes(moments.counts),
            self.options.penalty,
            self.edge_weights,
            self.options.penalize_diagonal,
            self.options.fuse_diagonal,
        )
        return GaussianProblem(self, Margins(moments.counts, moments.means, scales), problem)

    def _build_factored_problem(self, moments: WideMoments) -> "GaussianProblem":
        covariance, scales = moments.covariance, None
        if self.options.standardize:
            scales = np.sqrt(moments.variances)
            covariance = FactoredCovariance(covariance.root / scales.T, np.ones(len(covariance)))
        problem = FactoredProblem(covariance, self.options.penalize_diagonal)
        return GaussianProblem(self, Margins(moments.counts, moments.means, scales), problem)

    def weigh_classes(self, counts: Indices | None) -> Floats:
        if not isinstance(self.class_weights, str):
            return self.class_weights
        if self.class_weights == "equal":
            return np.ones(1 if self.classes is None else len(self.classes))
        if counts is None:
            raise ValueError("class_weights='size' needs nobs, the number of rows in each class.")
        return counts / counts.sum()

    def _check_variances(self, variances: Floats) -> None:
        usable = (variances > 1e-150) & (variances < 1e150)
        for k in np.flatnonzero(~usable.all(axis=1)).tolist():
            constant = variances[k] == 0
            faulty = np.flatnonzero(constant if constant.any() else ~usable[k])
            names = list_briefly(repr(self.nodes[i]) for i in faulty)
            subject = f"Column {names} is" if len(faulty) == 1 else f"Columns {names} are"
            where = name_class(self.classes, k)
            if not constant.any():
                raise ValueError(f"{subject} too large or small to compute with{where}. Rescale.")
            raise ValueError(
                f"{subject} constant{where}, which makes the precision infinite. Leave out "
                "what does not vary."
            )


@dataclass(frozen=True, eq=False)
class GaussianProblem(Persistent, kind="network.posed"):
    """A model with the moments of some rows."""

    model: NetworkModel
    margins: Margins
    matrices: NetworkProblem | FactoredProblem  # what the solver takes

    @classmethod
    def _upgrade(cls, state: State, version: int) -> State:
        if version == 1:
            state["matrices"] = state.pop("problem")
        return state

    @functools.cached_property
    def solver(self) -> NetworkSolver:
        matrices = self.matrices
        return NetworkSolver(matrices.dense if isinstance(matrices, FactoredProblem) else matrices)

    @functools.cached_property
    def covariances(self) -> list[Covariance]:
        """Of each class, to be read in blocks."""
        if isinstance(self.matrices, FactoredProblem):
            return [self.matrices.covariance]
        return [HeldCovariance(matrix) for matrix in self.matrices.covariances]

    @property
    def variances(self) -> Floats:
        return np.array([covariance.variances for covariance in self.covariances])

    @functools.cached_property
    def sparse_solver(self) -> SparseSolver | None:
        """None if the dense solver is to have the whole problem."""
        if self.model.may_be_sparse and SparseSolver.suits(self.variances[0]):
            return SparseSolver(self.covariances[0], self.model.options.penalize_diagonal)
        return None

    def without_rows(self) -> "GaussianProblem":
        matrices = self.matrices
        if isinstance(matrices, FactoredProblem):
            matrices = replace(matrices, covariance=matrices.covariance.without_rows())
        return GaussianProblem(replace(self.model, rows=None), self.margins, matrices)

    def solve(
        self,
        lam1: float,
        lam2: float,
        *,
        start: NetworkSolution | Estimate | None = None,
        n_jobs: int | None = None,
    ) -> NetworkSolution | Estimate:
        """The dense solver's solution, or the sparse solver's estimate."""
        options = self.model.options
        if self.sparse_solver and lam1 > 0:
            first = None if start is None else self.condense(start).precisions[0]
            if self.sparse_solver.pays(lam1, first):
                solution = self.sparse_solver.solve(
                    lam1, tol=options.tol, max_iter=options.max_iter, n_jobs=n_jobs, start=first
                )
                return Estimate.from_sparse_solution(solution)
        try:
            if lam1 == 0 and isinstance(self.matrices, FactoredProblem):
                raise NoSolutionError(SINGULAR, 0)
            return self.solver.solve(
                lam1,
                lam2,
                solver=options.solver,
                tol=options.tol,
                max_iter=options.max_iter,
                n_jobs=n_jobs,
                start=start.to_solution() if isinstance(start, Estimate) else start,
            )
        except NoSolutionError as error:
            k = error.class_index
            where = "" if k is None else name_class(self.model.classes, k)
            message = f"At {options.name_penalties(lam1, lam2)}{where}: {error}"
            raise NoSolutionError(message, k) from None

    def condense(self, solution: NetworkSolution | Estimate) -> Estimate:
        if isinstance(solution, Estimate):
            return solution
        return Estimate.from_solution(solution, self.matrices.covariances)
