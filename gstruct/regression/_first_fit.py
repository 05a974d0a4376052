"""A family's dispersion or threshold, estimated once from a first fit and then held.

Holding it keeps each problem convex, and the losses of all lambdas and folds comparable.
"""

from dataclasses import replace

import numpy as np

from gstruct._support._arrays import Flags, Floats
from gstruct.regression._learner import FIRST_FIT_LAMS, Learner
from gstruct.regression._linear import linear_predictor
from gstruct.regression.families._base import Family
from gstruct.solvers.regression._penalty import GroupPenalty
from gstruct.solvers.regression._problem import PathSolution, RegressionProblem
from gstruct.solvers.regression._solver import RegressionSolver

ROWS_PER_COLUMN = 5  # with so many, the first fit needs no penalty
FAINT_RIDGE = 1e-10  # of its balance: no estimate moves, and a level of zeros gets a finite one
MAX_STEPS = 100
# For a first fit without a penalty and with one: tol, the most rounds, and the change that ends.
EXACT, ROUGH = (1e-12, 50, 1e-7), (1e-4, 4, 0.1)
LAMS_AT_ONCE = 8


def estimate_family(
    problem: RegressionProblem, family: Family, nobs: float, unpenalised: bool
) -> Family:
    """``unpenalised`` says that the fit itself will be, and so should match statsmodels'."""
    free, excluded = _classify_columns(problem)
    l1_weights = np.where(excluded, np.inf, ~free)
    n_columns = int(np.count_nonzero(~excluded)) + problem.intercept
    is_full = nobs >= ROWS_PER_COLUMN * n_columns or (unpenalised and nobs > n_columns + 1)
    lasso = GroupPenalty(
        1, np.zeros(len(free), np.intp), np.zeros(1), l1_weights, ridge=float(is_full)
    )
    weights = np.ones(len(problem.y)) if problem.weights is None else problem.weights
    offset = np.zeros(len(weights)) if problem.offset is None else problem.offset
    rows = np.flatnonzero(weights > 0)
    y, weights = problem.y[rows], weights[rows]
    family, start = family.guess(y, offset[rows], weights), None
    tol, n_rounds, settled = EXACT if is_full else ROUGH
    for _ in range(n_rounds):
        solver = RegressionSolver(replace(problem, penalty=lasso, loss=family))
        learner = Learner(solver, tol, MAX_STEPS)
        if is_full:
            lam = FAINT_RIDGE * np.nan_to_num(solver.ridge_balance, posinf=0)
            solution, k, spent = learner.solve(np.array([lam]), start), 0, 0.0
            start = solution.coef.toarray()[0]
        else:
            solution, k, spent = _choose_on_path(learner, family, n_columns)
        fit = solution.coef[[k]], solution.intercepts[[k]]
        eta = linear_predictor(solver.problem.X, *fit, problem.offset, rows)[:, 0]
        before, family = family, family.estimate(y, eta, weights, spent)
        if abs(family.read_parameter(0, nobs) / before.read_parameter(0, nobs) - 1) < settled:
            break
    return family


def _classify_columns(problem: RegressionProblem) -> tuple[Flags, Flags]:
    """Those that are free in some group, and those that are excluded from all."""
    penalty = problem.penalty
    weights, copies = penalty.effective_weights(), penalty.copies
    if copies is None:
        return weights.free, weights.excluded
    return np.bincount(copies, weights.free) > 0, np.bincount(copies, ~weights.excluded) == 0


def _choose_on_path(
    learner: Learner, family: Family, n_columns: int
) -> tuple[PathSolution, int, float]:
    """The lasso fit with the least corrected AIC, and the share of the rows that it spends."""
    lams, n = learner.grid(FIRST_FIT_LAMS, n_columns), learner.nobs
    start: Floats | None = None
    best = None
    for first in range(0, len(lams), LAMS_AT_ONCE):
        solution = learner.solve(lams[first : first + LAMS_AT_ONCE], start)
        counts = np.diff(solution.coef.indptr) + learner.solver.problem.intercept
        spent = np.minimum(counts / n, 1 - 1 / n)
        losses = -2 * family.loglike(solution.deviances, n) / n
        scores = np.where(spent <= 0.5, losses + 2 * spent / (1 - spent), np.inf)
        k = int(np.argmin(scores))
        if best is None or scores[k] < best[0]:
            best = scores[k], (solution, k, float(spent[k]))
        if spent[-1] > 0.5:
            break
        start = solution.coef[[-1]].toarray()[0]
    assert best is not None
    return best[1]
