"""The peers written for R. R times the call itself, so starting R and passing data are free."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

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
call <- quote({call})
{timing}
writeBin(c(seconds, as.numeric({extract})), "answer")
"""
TIMING = """
for (attempt in 1:3) {  # a quick call is repeated, so that the last one is warm
    start <- Sys.time()
    fit <- eval(call)
    seconds <- as.numeric(Sys.time() - start, units = "secs")
    if (seconds > 1) break
}
"""


def run_r(package: str, call: str, extract: str, timing: str = TIMING, **inputs: Any) -> SelfTimed:
    """Time ``fit <- call`` on the named inputs; the solution is ``extract``, flattened."""
    if shutil.which("Rscript") is None:
        raise UnavailableError("R is not installed")
    with tempfile.TemporaryDirectory() as folder:
        reads = [f"{name} <- {_write(Path(folder, name), value)}" for name, value in inputs.items()]
        parts = {"package": package, "inputs": "\n".join(reads), "call": call, "extract": extract}
        script = SCRIPT.format(missing=MISSING_PACKAGE, timing=timing, **parts)
        Path(folder, "script.R").write_text(script)
        process = subprocess.run(["Rscript", "script.R"], cwd=folder)
        if process.returncode == MISSING_PACKAGE:
            raise UnavailableError(f"R lacks the package {package}")
        process.check_returncode()
        answer = np.fromfile(Path(folder, "answer"))
    return SelfTimed(answer[1:], float(answer[0]))


def _write(path: Path, value: Any) -> str:
    """Write an input, and return the R expression that reads it."""
    if sparse.issparse(value):
        matrix = sparse.csc_array(value)
        parts = {"i": matrix.indices, "p": matrix.indptr, "x": matrix.data}
        reads = [f"{key} = {_write(path.with_suffix(f'.{key}'), parts[key])}" for key in parts]
        return f"Matrix::sparseMatrix({', '.join(reads)}, dims = c{matrix.shape}, index1 = FALSE)"
    array = np.atleast_1d(np.asarray(value, dtype=float))
    np.ascontiguousarray(array.T).tofile(path)
    return f'read("{path.name}", c({", ".join(map(str, array.shape))}))'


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
