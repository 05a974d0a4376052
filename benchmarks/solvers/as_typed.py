"""gstruct, glmnet and adelie with every default, each along its own lambdas.

An adapter takes an ``Everyday`` problem, times itself by the rule below and returns a ``Path``.
"""

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.everyday_problem import Everyday, Path
from benchmarks.solvers import SelfTimed, Solver
from benchmarks.solvers.r_peers import run_r

# After a miniature, the median of as many runs as start within so many seconds.
MOST_RUNS = 9
RUN_FOR = 0.5
R_TIMING = f"""
warm <- try(local({{ X <- small_X; y <- small_y; eval(call) }}), silent = TRUE)
invisible(gc())
times <- c()
while (length(times) < {MOST_RUNS} && sum(times) < {RUN_FOR}) {{
    start <- Sys.time()
    fit <- eval(call)
    times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}}
seconds <- median(times)
"""


def fit(problem: Everyday, **options: Any) -> Any:
    """gstruct's result for the lasso or the group lasso."""
    import gstruct as gs

    options |= {"alpha": 1} if problem.groups is None else {"alpha": 0, "groups": problem.groups}
    return gs.sgl(problem.X, problem.y, family=problem.family, progress=False, **options)


def gstruct_path(problem: Everyday, **options: Any) -> Path:
    result = fit(problem, **options)
    return Path(result.lams, result.coef, result.intercept)


def timed(call: Callable[[], Any]) -> SelfTimed:
    times: list[float] = []
    while len(times) < MOST_RUNS and sum(times) < RUN_FOR:
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    return SelfTimed(answer, statistics.median(times))


def _gstruct(problem: Everyday) -> SelfTimed:
    gstruct_path(problem.miniature())
    return timed(partial(gstruct_path, problem))


def _glmnet(problem: Everyday) -> SelfTimed:
    small, n_classes = problem.miniature(), count_classes(problem)
    response, params = "y", "as.matrix(do.call(rbind, c(coef(fit))))"
    if problem.family == "cox":
        response, params = "cbind(time = y[, 1], status = y[, 2])", f"0, {params}"
    flat, seconds = run_r(
        "glmnet",
        f'glmnet(X, {response}, family = "{problem.family}")',
        f"rbind(fit$lambda, {params})",
        timing=R_TIMING,
        X=problem.X,
        y=problem.y,
        small_X=small.X,
        small_y=small.y,
    )
    table = flat.reshape(-1, 1 + n_classes * (problem.X.shape[1] + 1))
    params = table[:, 1:].reshape(len(table), n_classes, -1).swapaxes(1, 2)
    coef = params[:, 1:].reshape(len(table), -1)
    return SelfTimed(Path(table[:, 0], coef, params[:, 0]), seconds)


def count_classes(problem: Everyday) -> int:
    """That have coefficients of their own."""
    return len(np.unique(problem.y)) if problem.family == "multinomial" else 1


def adelie_family(problem: Everyday) -> Any:
    import adelie

    y = problem.y
    if problem.family == "multinomial":
        y = (y[:, None] == np.unique(y)).astype(float)
    response = [np.zeros(len(y)), *y.T.copy()] if problem.family == "cox" else [y]
    return getattr(adelie.glm, problem.family)(*response)


def _adelie(problem: Everyday) -> SelfTimed:
    _adelie_standardized(problem.miniature(), lambda call: SelfTimed(call(), 0.0))
    return _adelie_standardized(problem, timed)


def _adelie_standardized(problem: Everyday, clock: Callable[..., SelfTimed]) -> SelfTimed:
    """It does not standardise, so that is done for it, off the clock."""
    import adelie

    means, deviations = problem.moments()
    deviations[deviations == 0] = 1
    if sparse.issparse(problem.X):
        means[:] = 0  # centring would fill the matrix, and changes only the intercept
        X = adelie.matrix.sparse(sparse.csc_matrix(problem.X @ sparse.diags(1 / deviations)))
    else:
        X = np.asfortranarray((problem.X - means) / deviations)
    starts, n_classes = problem.group_starts, count_classes(problem)
    state, seconds = clock(
        lambda: adelie.grpnet(X, adelie_family(problem), groups=starts, progress_bar=False)
    )
    coef = state.betas.toarray() / np.repeat(deviations, n_classes)
    shifts = means @ coef.reshape(len(coef), len(means), n_classes)
    lams = n_classes * np.array(state.lmdas)  # it averages the loss over the classes too
    return SelfTimed(Path(lams, coef, state.intercepts.reshape(shifts.shape) - shifts), seconds)


GSTRUCT_AS_TYPED = Solver("gstruct", _gstruct, None)
GLMNET_AS_TYPED = Solver("glmnet (R)", _glmnet, None)
ADELIE_AS_TYPED = Solver("adelie", _adelie, None, isolated=True)
