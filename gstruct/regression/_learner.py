"""A solver on one weighting of the rows, with whatever was learnt from those rows first."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gstruct._support._arrays import Floats
from gstruct.regression._group_basis import GroupBasis
from gstruct.regression._overlap import sum_parts
from gstruct.regression.families._base import Family
from gstruct.selection._criteria import Evidence
from gstruct.solvers.regression._penalty import GroupPenalty
from gstruct.solvers.regression._problem import PathSolution, RegressionProblem
from gstruct.solvers.regression._solver import RegressionSolver

FIRST_FIT_LAMS = 40  # the first fit only sets weights, so a coarse grid will do
# Multiples of the lambda at which a ridge term halves a lone coefficient. A pure ridge's grid
# starts at the first. No grid with a ridge ends higher than if it started at the second.
RIDGE_START, RIDGE_REACH = 1000, 100


@dataclass(frozen=True, eq=False)
class Learner:
    solver: RegressionSolver
    tol: float
    max_iter: int | None
    settled: bool = True  # False if the first fit behind adaptive weights missed tol
    basis: GroupBasis | None = None  # of the solver's columns, if they are not the data's

    @property
    def nobs(self) -> float:
        return self.solver.nobs

    @property
    def null_deviance(self) -> float:
        return self.solver.null_deviance * self._share_of_rows

    @property
    def scale(self) -> Floats:
        """What each column's coefficient is multiplied by before it is penalised."""
        if self.basis is not None:  # it is no such multiple, but reports still want a scale
            return np.repeat(self.basis.spreads, len(self.solver.scale) // len(self.basis.spreads))
        scale, columns = self.solver.scale, self.solver.problem.penalty.copies
        return scale if columns is None else scale[np.unique(columns, return_index=True)[1]]

    @property
    def _share_of_rows(self) -> float:
        """The solver's deviances count every row once, and ours count the cases in use."""
        return self.nobs / self.solver.n_rows

    @property
    def lam_max(self) -> float:
        is_pure_ridge = self.solver.problem.penalty.ridge == 1
        return np.inf if is_pure_ridge and self._ridge_balance < np.inf else self.solver.lam_max

    @property
    def _ridge_balance(self) -> float:
        return self.solver.ridge_balance if self.solver.problem.penalty.ridge > 0 else np.inf

    def grid(self, count: int, n_columns: float, ratio: float | None = None) -> Floats:
        """By default its end over its start is as in glmnet, or less if a ridge needs that."""
        start = self.lam_max if self.lam_max < np.inf else RIDGE_START * self._ridge_balance
        if start == 0:  # with nothing to shrink, every lambda gives the fit at zero
            return np.zeros(1)
        if ratio is None:
            ratio = 0.01 if self.nobs < n_columns else 1e-4
            ratio *= min(RIDGE_REACH * self._ridge_balance / start, 1)
        return start * np.geomspace(1, ratio, count)

    def solve(
        self,
        lams: Floats,
        start: Floats | None = None,
        advance: Callable[[int], None] | None = None,
    ) -> PathSolution:
        solution = self.solver.solve(
            lams, tol=self.tol, max_iter=self.max_iter, start=start, advance=advance
        )
        problem = self.solver.problem
        if problem.penalty.copies is not None:
            solution = sum_parts(solution, problem.penalty.copies, problem.n_coefficients)
        if self.basis is not None:
            solution = self.basis.undo(solution)
        deviances = solution.deviances * self._share_of_rows
        return replace(solution, deviances=deviances, converged=solution.converged & self.settled)


def adapt_penalty(
    problem: RegressionProblem, family: Family, tol: float, max_iter: int | None
) -> tuple[GroupPenalty, bool]:
    """Divide each weight by its term's size in a first fit, and say whether that fit converged.

    The first fit is the one with the least corrected AIC on the plain path. That criterion keeps
    too much rather than too little, as a screening step should, and works when p > n.
    """
    family = family.for_first_fit()
    first = Learner(RegressionSolver(replace(problem, loss=family)), tol, max_iter)
    nobs, n_columns = first.nobs, problem.X.shape[1]
    path = first.solve(first.grid(FIRST_FIT_LAMS, n_columns))
    llf = family.loglike(path.deviances, nobs)
    df = first.solver.bound_df(path)
    n_intercepts = (problem.intercept and not family.is_survival) * family.dimension
    sizes = n_intercepts, family.count_values(nobs), problem.n_coefficients
    evidence = Evidence(llf, path.deviances, df.lower, *sizes)
    best, _ = evidence.choose_within(df, "aicc")
    scaled = np.abs(path.parts[[best]].toarray()[0]) * first.solver.scale
    return problem.penalty.reweighted(scaled), bool(path.converged[best])
