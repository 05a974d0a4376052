"""The peers written for Python. Iteration caps are lifted, so that only tolerance stops them."""

import os
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.everyday_problem import GivenPath
from benchmarks.problems import Network, Regression, Windows
from benchmarks.solvers import Solver
from benchmarks.solvers.as_typed import adelie_family, count_classes

NO_CAP = 10**6


def _threads(parallel: bool) -> int:
    return (os.cpu_count() or 1) if parallel else 1


def _skglm(problem: Regression, tol: float, max_epochs: int) -> Any:
    from skglm.datafits import QuadraticGroup
    from skglm.penalties import WeightedL1GroupL2
    from skglm.solvers import GroupBCD

    # A group of all-zero columns misaligns its gradients, and it never converges: leave those out.
    used = np.logical_or.reduceat(problem.X.any(axis=0), problem.group_starts)
    columns, sizes = np.flatnonzero(used[problem.groups]), np.bincount(problem.groups)[used]
    layout = np.append(0, np.cumsum(sizes)).astype(np.int32), columns.astype(np.int32)
    # Release 0.5 indexes the l1 weights by group, which is harmless while they are all equal.
    weights = (1 - problem.alpha) * np.sqrt(sizes), np.full(problem.X.shape[1], problem.alpha)
    penalty = WeightedL1GroupL2(problem.lams[0], *weights, *layout)
    solver = GroupBCD(NO_CAP, max_epochs, tol=tol, ws_strategy="fixpoint")
    return solver.solve(problem.X, problem.y, QuadraticGroup(*layout), penalty)[0][None], 0.0


def _adelie(problem: Regression, tol: float, parallel: bool, gram: bool = False) -> Any:
    # Importing adelie binds this thread to one core; NumPy has started its own threads by now.
    import adelie

    X, y, threads = problem.X, problem.y, _threads(parallel)
    options = {
        "groups": problem.group_starts,
        "lmda_path": problem.lams,
        "tol": tol,
        "max_iters": 1000 * NO_CAP,
        "early_exit": False,
        "n_threads": threads,
        "progress_bar": False,
    }
    if gram:  # the columns of X are centred
        state = adelie.gaussian_cov((X.T @ X).T / len(y), X.T @ y / len(y), **options)
        return state.betas, y.mean()
    if sparse.issparse(X):
        X = adelie.matrix.sparse(sparse.csc_matrix(X), n_threads=threads)
    state = adelie.grpnet(X, getattr(adelie.glm, problem.loss)(y), **options)
    return state.betas, state.intercepts


def _adelie_family(problem: GivenPath, tol: float, parallel: bool) -> Any:
    import adelie

    X, threads = problem.X, _threads(parallel)
    if sparse.issparse(X):
        X = adelie.matrix.sparse(sparse.csc_matrix(X), n_threads=threads)
    state = adelie.grpnet(
        X,
        adelie_family(problem.model),
        groups=problem.model.group_starts,
        lmda_path=problem.lams / count_classes(problem.model),
        tol=tol,
        irls_tol=tol,
        max_iters=1000 * NO_CAP,
        irls_max_iters=NO_CAP,
        early_exit=False,
        n_threads=threads,
        progress_bar=False,
    )
    return state.betas, state.intercepts


def _celer(problem: Regression, tol: float, prune: bool) -> Any:
    from celer import celer_path

    mean = problem.y.mean()  # the columns of X are centred
    options = {"alphas": problem.lams, "tol": tol, "prune": prune, "max_iter": 1000}
    return celer_path(problem.X, problem.y - mean, "lasso", **options)[1].T, mean


def _classo(problem: Regression, tol: None) -> Any:
    """Its path algorithm is exact and has no tolerance."""
    from classo.compact_func import pathlasso

    lams = np.sqrt(2) * len(problem.y) * problem.lams
    matrices = problem.X, problem.equalities, problem.y
    return pathlasso(matrices, lams, typ="R3", meth="Path-Alg", true_lam=True)[0], 0.0


def _clarabel(problem: Regression, tol: float, method: str) -> Any:
    import cvxpy as cp

    (n, p), size = problem.X.shape, problem.group_size
    b = cp.Variable(p)
    norms = cp.norm(cp.reshape(b, (size, p // size), order="F"), axis=0)
    penalty = problem.alpha * cp.norm1(b) + (1 - problem.alpha) * np.sqrt(size) * cp.sum(norms)
    objective = cp.norm(problem.y - problem.X @ b) / np.sqrt(n) + problem.lams[0] * penalty
    constraints = [problem.equalities @ b == 0, problem.inequalities @ b >= 0]
    cp.Problem(cp.Minimize(objective), constraints).solve(
        cp.CLARABEL, tol_gap_abs=tol, tol_gap_rel=tol, tol_feas=tol, direct_solve_method=method
    )
    return b.value[None], 0.0


def _clarabel_windows(problem: Windows, tol: float, method: str) -> Any:
    import cvxpy as cp

    (n, p), size = problem.X.shape, problem.group_size
    b, intercept = cp.Variable(p), cp.Variable()
    norms = cp.norm(cp.reshape(b[problem.members.ravel()], (size, -1), order="F"), axis=0)
    penalty = problem.alpha * cp.norm1(b) + (1 - problem.alpha) * np.sqrt(size) * cp.sum(norms)
    loss = cp.sum_squares(problem.y - problem.X @ b - intercept) / (2 * n)
    cp.Problem(cp.Minimize(loss + problem.lams[0] * penalty)).solve(
        cp.CLARABEL, tol_gap_abs=tol, tol_gap_rel=tol, tol_feas=tol, direct_solve_method=method
    )
    return b.value[None], intercept.value


def _gglasso(problem: Network, tol: float, parallel: bool, variance: float) -> Any:
    """Its ADMM, on data rescaled so that the geometric mean of the variances is ``variance``.

    It takes one penalty for all edges, so one scale for all variables is the most it can be given.
    """
    from gglasso.solver.admm_solver import ADMM_MGL
    from threadpoolctl import threadpool_limits

    S = problem.covariances
    scale = variance / np.exp(np.log(np.diagonal(S, axis1=1, axis2=2)).mean())
    start = np.tile(np.eye(S.shape[1]) / variance, (len(S), 1, 1))
    penalties = scale * problem.lam1, scale * problem.lam2, problem.model.upper()
    with threadpool_limits(_threads(parallel)):
        solution, _ = ADMM_MGL(scale * S, *penalties, start, tol=0, rtol=tol, max_iter=NO_CAP)
    return scale * solution["Theta"]


def _modes(**choices: tuple[Any, ...]) -> tuple[dict[str, Any], ...]:
    return tuple(dict(zip(choices, values, strict=True)) for values in product(*choices.values()))


BOTH = (True, False)
SKGLM = Solver("skglm", _skglm, 1e-4, _modes(max_epochs=(100, 1000)), isolated=True)
ADELIE = Solver("adelie", _adelie, 1e-7, _modes(parallel=BOTH), isolated=True)
ADELIE_TALL = Solver("adelie", _adelie, 1e-7, _modes(gram=BOTH, parallel=BOTH), isolated=True)
ADELIE_FAMILY = Solver("adelie", _adelie_family, 1e-7, _modes(parallel=BOTH), isolated=True)
CELER = Solver("celer", _celer, 1e-6, _modes(prune=BOTH), isolated=True)
CLASSO = Solver("c-lasso", _classo, None, isolated=True)
CLARABEL = Solver("CVXPY (Clarabel)", _clarabel, 1e-8, _modes(method=("faer", "qdldl")))
CLARABEL_WINDOWS = replace(CLARABEL, solve=_clarabel_windows)
GGLASSO = Solver(
    "GGLasso", _gglasso, 1e-4, _modes(parallel=BOTH, variance=(0.3, 1, 3)), isolated=True
)
