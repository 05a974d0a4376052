"""A solver on one weighting of the rows, with whatever was learnt from those rows first."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gstruct._support._arrays import Floats
from gstruct.regression._overlap import sum_parts
from gstruct.regression.families._base import Family
from gstruct.selection._criteria import Evidence
from gstruct.solvers.regression._penalty import GroupPenalty
from gstruct.solvers.regression._problem import PathSolution, RegressionProblem
from gstruct.solvers.regression._solver import RegressionSolver

FIRST_FIT_LAMS = 40  # the first fit only sets weights, so a coarse grid will do


def default_ratio(nobs: float, n_columns: int) -> float:
    """The end of a grid over its start, as in glmnet."""
    return 0.01 if nobs < n_columns else 1e-4


@dataclass(frozen=True, eq=False)
class Learner:
    solver: RegressionSolver
    tol: float
    max_iter: int | None
    settled: bool = True  # False if the first fit behind adaptive weights missed tol

    @property
    def nobs(self) -> float:
        return self.solver.nobs

    @property
    def null_deviance(self) -> float:
        return self.solver.null_deviance * self._share_of_rows

    @property
    def scale(self) -> Floats:
        """What each column's coefficient is multiplied by before it is penalised."""
        scale, columns = self.solver.scale, self.solver.problem.penalty.columns
        return scale if columns is None else scale[np.unique(columns, return_index=True)[1]]

    @property
    def _share_of_rows(self) -> float:
        """The solver's deviances count every row once, and ours count the cases in use."""
        return self.nobs / self.solver.n_rows

    def grid(self, count: int, ratio: float) -> Floats:
        """With nothing to shrink, every lambda gives the fit at zero."""
        lam_max = self.solver.lam_max
        return lam_max * np.geomspace(1, ratio, count) if lam_max > 0 else np.zeros(1)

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
        if problem.penalty.columns is not None:
            solution = sum_parts(solution, problem.penalty.columns, problem.X.shape[1])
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
    path = first.solve(first.grid(FIRST_FIT_LAMS, default_ratio(nobs, n_columns)))
    llf = family.loglike(path.deviances, nobs)
    df = first.solver.bound_df(path)
    evidence = Evidence(llf, path.deviances, df.lower, problem.intercept, nobs, n_columns)
    best, _ = evidence.choose_within(df, "aicc")
    sizes = np.abs(path.parts[[best]].toarray()[0]) * first.solver.scale
    return problem.penalty.reweighted(sizes), bool(path.converged[best])
