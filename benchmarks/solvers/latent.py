"""The latent-variable graphical lasso, by gstruct and by GGLasso."""

from typing import Any

import numpy as np

from benchmarks.latent_problem import Latent
from benchmarks.solvers import Solver
from benchmarks.solvers.python_peers import GGLASSO, NO_CAP, _threads


def _ours(problem: Latent, tol: float) -> Any:
    import gstruct as gs

    weight = problem.trace_lam / problem.lam
    options = {"model": "latent", "structures": [], "low_rank": weight}
    fit = gs.sson(cov=problem.covariance, lam=problem.lam, tol=tol, **options)
    return fit.conditional_precision, fit.low_rank


def _gglasso(problem: Latent, tol: float, parallel: bool, variance: float) -> Any:
    """Its ADMM, on correlations times ``variance``."""
    from gglasso.solver.single_admm_solver import ADMM_SGL
    from threadpoolctl import threadpool_limits

    S, start = variance * problem.covariance, np.eye(len(problem.covariance)) / variance
    options = {"latent": True, "mu1": variance * problem.trace_lam, "max_iter": NO_CAP}
    with threadpool_limits(_threads(parallel)):
        solution, _ = ADMM_SGL(S, variance * problem.lam, start, tol=0, rtol=tol, **options)
    return variance * solution["Theta"], variance * solution["L"]


GSTRUCT_LATENT = Solver("gstruct", _ours, default_tol=1e-7)
GGLASSO_LATENT = Solver("GGLasso", _gglasso, 1e-4, GGLASSO.modes, isolated=True)
