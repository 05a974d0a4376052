"""gstruct, through its public functions."""

from typing import Any

from benchmarks.everyday_problem import GivenPath
from benchmarks.problems import Formula, Network, Regression, Windows
from benchmarks.solvers import Solver, as_typed


def fit(problem: Regression | Network | GivenPath, **options: Any) -> Any:
    """gstruct's result for a problem."""
    if isinstance(problem, Network):
        return _fit_network(problem, **options)
    if isinstance(problem, GivenPath):
        return as_typed.fit(problem.model, lam=problem.lams, **options)
    return _fit_regression(problem, **options)


def cross_validate(problem: Regression, **options: Any) -> Any:
    import gstruct as gs

    return gs.cv_sgl(
        problem.X, problem.y, groups=problem.groups, lam=problem.lams, seed=0, **options
    )


def _fit_regression(problem: Regression, **options: Any) -> Any:
    from scipy.optimize import LinearConstraint

    import gstruct as gs

    if problem.loss == "binomial":
        options["family"] = "binomial"
    if isinstance(problem, Windows):
        options |= {"groups": list(problem.members), "overlap": "sum"}
    elif problem.group_size > 1:
        options["groups"] = problem.groups
    for rows, upper in [(problem.equalities, 0), (problem.inequalities, float("inf"))]:
        if rows is not None:
            options.setdefault("constraints", []).append(LinearConstraint(rows, 0, upper))
    return (gs.sqrt_sgl if problem.loss == "sqrt" else gs.sgl)(
        problem.X,
        problem.y,
        lam=problem.lams if len(problem.lams) > 1 else problem.lams[0],
        alpha=problem.alpha,
        intercept=problem.intercept,
        standardize=False,
        progress=False,
        **options,
    )


def _fit_network(problem: Network, **options: Any) -> Any:
    import gstruct as gs

    options["progress"] = False
    if problem.model == "glasso":
        cov, nobs = problem.covariances[0], problem.nobs[0]
        return gs.glasso(cov=cov, nobs=nobs, lam=problem.lam1, **options)
    return getattr(gs, problem.model)(
        cov=problem.covariances, nobs=problem.nobs, lam1=problem.lam1, lam2=problem.lam2, **options
    )


def _solve(problem: Regression | Network, tol: float) -> Any:
    result = fit(problem, tol=tol)
    if isinstance(problem, Network):
        return result.precision
    return result.coef.reshape(len(problem.lams), -1), result.intercept


def _formula_path(problem: Formula, tol: None) -> None:
    import gstruct as gs

    gs.sgl(problem.formula, problem.data)


GSTRUCT = Solver("gstruct", _solve, default_tol=1e-7)
GSTRUCT_FORMULA = Solver("gstruct", _formula_path, default_tol=None)
