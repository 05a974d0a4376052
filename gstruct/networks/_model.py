"""A Gaussian network model, and the step from any moments to a problem for the solver.

Everything that fits goes the same way: ``model.measure(sample, rows)`` gives moments,
``model.build_problem(moments)`` a problem, and that is solved at any penalties.
"""

import functools
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats, Indices
from gstruct._support._persistence import Persistent, State
from gstruct.networks._alignment import name_class, titles_of
from gstruct.networks._estimate import Estimate, Margins
from gstruct.networks._kept_rows import KeptRows
from gstruct.networks.covariance._moments import CovarianceEstimator, Moments, Pearson, Sample
from gstruct.report.tables._notes import count_of, list_briefly
from gstruct.solvers.network._problem import (
    NetworkProblem,
    NetworkSolution,
    NoSolutionError,
    PenaltyName,
    SolverName,
)
from gstruct.solvers.network._solver import NetworkSolver

TITLES = {
    "l1": "Graphical lasso",
    "group": "Group graphical lasso",
    "chain": "Fused graphical lasso",
    "pairs": "Fused graphical lasso",
}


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

    def measure(self, sample: Sample, rows: Indices | None = None) -> Moments:
        """The moments of all the rows, or of some."""
        members = sample.split(rows)
        self.check_counts(np.array([len(each) for each in members]))
        return self.estimator.measure(sample, members, self.options.ddof)

    def check_counts(self, counts: Indices) -> None:
        needed = max(2, self.options.ddof + 1)
        for k in np.flatnonzero(counts < needed).tolist():
            advice = "" if self.classes is None else " Drop the class, or merge it with another."
            raise ValueError(
                f"A covariance needs at least {needed} complete rows; found "
                f"{count_of(int(counts[k]), 'row')}{name_class(self.classes, k)}.{advice}"
            )

    def build_problem(self, moments: Moments) -> "GaussianProblem":
        self._check_variances(moments.variances)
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
    matrices: NetworkProblem  # what the solver takes

    @classmethod
    def _upgrade(cls, state: State, version: int) -> State:
        if version == 1:
            state["matrices"] = state.pop("problem")
        return state

    @functools.cached_property
    def solver(self) -> NetworkSolver:
        return NetworkSolver(self.matrices)

    def solve(
        self,
        lam1: float,
        lam2: float,
        *,
        start: NetworkSolution | None = None,
        n_jobs: int | None = None,
    ) -> NetworkSolution:
        options = self.model.options
        try:
            return self.solver.solve(
                lam1,
                lam2,
                solver=options.solver,
                tol=options.tol,
                max_iter=options.max_iter,
                n_jobs=n_jobs,
                start=start,
            )
        except NoSolutionError as error:
            k = error.class_index
            where = "" if k is None else name_class(self.model.classes, k)
            message = f"At {options.name_penalties(lam1, lam2)}{where}: {error}"
            raise NoSolutionError(message, k) from None

    def condense(self, solution: NetworkSolution) -> Estimate:
        return Estimate.from_solution(solution, self.matrices.covariances)
