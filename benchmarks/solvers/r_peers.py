"""The peers written for R. R times the call itself, so starting R and passing data are free."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.problems import Network, Regression
from benchmarks.solvers import SelfTimed, Solver
from benchmarks.worker import UnavailableError

MISSING_PACKAGE = 3
SCRIPT = """
if (!suppressMessages(require({package}, quietly = TRUE))) quit(status = {missing})
read <- function(name, shape) {{
    values <- readBin(name, "double", prod(shape))
    if (length(shape) > 1) array(values, shape) else values
}}
{inputs}
for (attempt in 1:3) {{  # a quick call is repeated, so that the last one is warm
    start <- Sys.time()
    fit <- {call}
    seconds <- as.numeric(Sys.time() - start, units = "secs")
    if (seconds > 1) break
}}
writeBin(c(seconds, as.numeric({extract})), "answer")
"""


def run_r(package: str, call: str, extract: str, **inputs: Any) -> SelfTimed:
    """Time ``fit <- call`` on the named inputs; the solution is ``extract``, flattened."""
    if shutil.which("Rscript") is None:
        raise UnavailableError("R is not installed")
    with tempfile.TemporaryDirectory() as folder:
        reads = []
        for name, value in inputs.items():
            array = np.atleast_1d(np.asarray(value, dtype=float))
            array.T.tofile(Path(folder, name))
            reads.append(f'{name} <- read("{name}", c({", ".join(map(str, array.shape))}))')
        parts = {"package": package, "inputs": "\n".join(reads), "call": call, "extract": extract}
        Path(folder, "script.R").write_text(SCRIPT.format(missing=MISSING_PACKAGE, **parts))
        process = subprocess.run(["Rscript", "script.R"], cwd=folder)
        if process.returncode == MISSING_PACKAGE:
            raise UnavailableError(f"R lacks the package {package}")
        process.check_returncode()
        answer = np.fromfile(Path(folder, "answer"))
    return SelfTimed(answer[1:], float(answer[0]))


def _glmnet(problem: Regression, tol: float) -> SelfTimed:
    call = "glmnet(X, y, lambda = lams, standardize = FALSE, thresh = tol, maxit = 1e9)"
    inputs = {"X": problem.X, "y": problem.y, "lams": problem.lams, "tol": tol}
    flat, seconds = run_r("glmnet", call, "as.matrix(coef(fit))", **inputs)
    params = flat.reshape(-1, problem.X.shape[1] + 1)
    return SelfTimed((params[:, 1:], params[:, 0]), seconds)


def _glasso(problem: Network, tol: float) -> SelfTimed:
    call = "glasso(S, lam, thr = tol, penalize.diagonal = FALSE)"
    return run_r("glasso", call, "fit$wi", S=problem.covariances[0], lam=problem.lam1, tol=tol)


GLMNET = Solver("glmnet (R)", _glmnet, 1e-7)
GLASSO = Solver("glasso (R)", _glasso, 1e-4)
