"""A regression that is ready to solve: on all its rows, or on a fold or resample of them."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices
from gstruct._support._findings import warn_of_data
from gstruct._support._persistence import Persistent, State
from gstruct._support._threads import blas_within
from gstruct.formula._labels import Labels
from gstruct.formula.constraints._constraints import Constraints
from gstruct.formula.design._spec import DesignSpec
from gstruct.regression._cases import advise_on_weights, describe_lost_total
from gstruct.regression._data import TrainingData
from gstruct.regression._first_fit import estimate_family
from gstruct.regression._group_basis import GroupBasis
from gstruct.regression._learner import Learner, adapt_penalty
from gstruct.regression._overlap import constrain_sums
from gstruct.regression._responses import CoefficientLabels
from gstruct.regression.families._base import Family
from gstruct.regression.families._gaussian import SquareRoot
from gstruct.regression.families._lookup import FAMILIES
from gstruct.solvers.regression._cross_products import RowSummary
from gstruct.solvers.regression._merging import ReducedProblem
from gstruct.solvers.regression._penalty import GroupPenalty
from gstruct.solvers.regression._problem import PathSolution, RegressionProblem
from gstruct.solvers.regression._solver import RegressionSolver


@dataclass(frozen=True, eq=False)
class Model(Persistent, kind="regression.model"):
    """Everything with a value per row is in ``data``."""

    data: TrainingData
    spec: DesignSpec
    formula: str | None
    response_name: str
    classes: list[Any] | None  # the values of a binomial response that 0 and 1 stand for
    group_labels: Labels
    nobs: float  # rows with a positive weight, each as often as its frequency
    n_dropped: int
    family: Family
    penalty: GroupPenalty
    constraints: Constraints | None
    intercept: bool
    standardize: bool
    tol: float
    max_iter: int | None
    n_jobs: int | None
    plain_penalty: GroupPenalty | None = None  # what an adaptive penalty was made from
    settled: bool = True  # whether its first fit converged
    weights_column: Any = None  # the name that weights= gave, if it gave one
    findings: tuple[str, ...] = ()  # of the checks on the data
    frequencies_column: Any = None  # the name that freq_weights= gave
    responses: list[Any] | None = None  # or classes, if each has coefficients of its own
    has_trials: bool = False  # whether the frequencies are the totals of a response of counts
    by_groups: bool = False  # whether each group is standardised as a whole
    _learners: list[Learner] = field(default_factory=list, init=False, repr=False)
    _lock: Any = field(default_factory=threading.Lock, init=False, repr=False)

    @classmethod
    def _upgrade(cls, state: State, version: int) -> State:
        if version == 1:  # which held the name of a loss
            state["family"] = {**FAMILIES, "sqrt": SquareRoot()}[state.pop("loss")]
        return state

    @property
    def names(self) -> Labels:
        """Of the coefficients."""
        if self.responses is None:
            return self.spec.names
        return CoefficientLabels.crossing(self.spec.names, self.responses)

    @property
    def class_labels(self) -> list[Any] | None:
        return self.responses if self.family.is_relative else self.classes

    @property
    def n_intercepts(self) -> int:
        return self.intercept * self.family.dimension

    @property
    def adaptive(self) -> bool:
        return self.plain_penalty is not None

    @property
    def part_columns(self) -> Indices:
        """The column behind each entry of the penalty; one repeats where groups overlap."""
        columns = self.penalty.columns
        return np.arange(len(self.names)) if columns is None else columns

    @property
    def title(self) -> str | None:
        """The name of a model that is more than a sparse group lasso."""
        return None

    @property
    def has_blocks(self) -> bool:
        """Whether its groups are parts and blocks of all sorts, which are not alike."""
        return False

    @property
    def has_groups(self) -> bool:
        """Whether some group has several columns. If none has, every alpha gives the lasso."""
        return len(self.group_labels) < len(self.penalty.group_of)

    def penalty_note(self) -> str | None:
        if self.by_groups:
            return (
                "The penalty acts on each group's part of the fit, so its coding does not matter."
            )
        if self.penalty.columns is None:
            return None
        if self.penalty.copies is None:
            return "Groups overlap: a column can be selected only if all of its groups are."
        return "Groups overlap: the penalty acts on each group's part of a coefficient."

    def group_parts(self, solution: PathSolution) -> sp.csr_array:
        """The coefficients in the data's units, with a column for each member of each group."""
        return solution.coef if self.by_groups else solution.parts[:, self.penalty.members]

    def lost_total_note(self) -> str | None:
        """That whatever rests on a criterion takes each weighted row for a single case."""
        if self.data.n_cases is None:
            return None
        what = "A criterion such as BIC"
        if self.adaptive:
            what = "Like any criterion, the first fit of adaptive=True"
        return (
            f"{what} counts {describe_lost_total(self.nobs, self.data.n_cases)}, and so may select "
            f"too {'little' if self.data.n_cases > self.nobs else 'much'}. "
            f"{advise_on_weights(self.family)} If only their ratios count, divide them by their "
            "mean."
        )

    def warn_of_lost_total(self) -> None:
        if note := self.lost_total_note():
            warn_of_data(note)

    def for_grid(self) -> "Model":
        """The model whose ``lam_max`` starts the default grid."""
        return self

    def threads(self) -> AbstractContextManager[None]:
        return blas_within(self.n_jobs)

    def with_estimated_family(self, unpenalised: bool) -> "Model":
        limits = None if self.constraints is None else self.constraints.linear
        problem = replace(self._problem(), constraints=limits)
        with self.threads():
            family = estimate_family(problem, self.family, self.nobs, unpenalised)
        return replace(self, family=family)

    def adapted(self) -> "Model":
        replace(self, plain_penalty=self.penalty).warn_of_lost_total()
        with self.threads():
            problem, _ = self._in_basis(self._problem())
            penalty, settled = adapt_penalty(problem, self.family, self.tol, self.max_iter)
        return replace(self, penalty=penalty, plain_penalty=self.penalty, settled=settled)

    @contextmanager
    def learner(self, for_path: bool = False) -> Iterator[Learner]:
        """On all the rows. It is built once, never saved, and lent to one thread at a time."""
        problem = self._problem()  # fails if X has changed
        with self._lock, self.threads():
            if not self._learners:
                problem, basis = self._in_basis(problem)
                solver = RegressionSolver(problem, for_path=for_path)
                self._learners.append(Learner(solver, self.tol, self.max_iter, self.settled, basis))
            try:
                yield self._learners[0]
            except BaseException:
                self._learners.clear()  # it may have stopped halfway through a step
                raise

    def learn_from(self, summary: RowSummary) -> None:
        """Spare the learner its pass over the rows, for which ``summary`` stands."""
        solver = RegressionSolver(self._problem(), summary)
        self._learners[:] = [Learner(solver, self.tol, self.max_iter, self.settled)]

    def resampled(self, counts: Floats, summary: RowSummary | None = None) -> Learner:
        """On each row ``counts`` times: from 0 to 1 for a fold, any number for a bootstrap sample.

        Centring, scaling and adaptive weights are learnt again, and X is not copied. ``summary``
        stands for those rows, if it is at hand.
        """
        weights = self.data.row_weights
        weights = counts if weights is None else counts * weights
        self.family.check_rows(self.data.y, weights)
        learns_more = self.adaptive or self.by_groups
        if summary is None and not learns_more and np.isin(counts, (0, 1)).all():
            with self.learner() as whole:
                pass  # a fold only reads it, so folds need not wait for each other
            return replace(whole, solver=whole.solver.without_rows(np.flatnonzero(counts == 0)))
        (problem, basis), settled = self._in_basis(replace(self._problem(), weights=weights)), True
        if problem.frequencies is not None:
            problem = replace(problem, frequencies=counts * problem.frequencies)
        if self.plain_penalty is not None:
            plain = replace(problem, penalty=self.plain_penalty)
            penalty, settled = adapt_penalty(plain, self.family, self.tol, self.max_iter)
            problem = replace(problem, penalty=penalty)
        return Learner(RegressionSolver(problem, summary), self.tol, self.max_iter, settled, basis)

    def group_ranks(self) -> Indices:
        with self.threads():
            return GroupBasis.of(self._problem()).ranks

    def _in_basis(self, problem: RegressionProblem) -> tuple[RegressionProblem, GroupBasis | None]:
        if not self.by_groups:
            return problem, None
        basis = GroupBasis.of(problem)
        return basis.apply(problem), basis

    def _problem(self) -> RegressionProblem:
        limits = None if self.constraints is None else self.constraints.linear
        if limits is not None and self.penalty.columns is not None:
            limits = constrain_sums(limits, self.penalty.columns)
        reduced = self.data.reduced
        problem = RegressionProblem(
            X=self.data.matrix() if reduced is None else np.empty((0, len(self.names))),
            y=self.data.y,
            penalty=self.penalty,
            loss=self.family,
            weights=self.data.row_weights,
            offset=self.data.offset,
            intercept=self.intercept or self.family.is_survival,  # which centres the columns
            standardize=self.standardize,
            constraints=limits,
            frequencies=self.data.frequencies if reduced is None else None,
        )
        return problem if reduced is None else ReducedProblem(**vars(problem), reduced=reduced)
