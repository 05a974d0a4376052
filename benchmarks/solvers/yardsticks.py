"""Jobs that solve another problem, or none, and serve only as a measure of time."""

import os
import subprocess
import sys
from functools import partial

from benchmarks.problems import Formula, Regression
from benchmarks.solvers import SelfTimed, Solver


def _gram(problem: Regression, tol: None) -> None:
    problem.X.T @ problem.X


def _ols(problem: Formula, tol: None) -> None:
    from statsmodels.formula.api import ols

    ols(problem.formula, problem.data).fit()


def _import(modules: str, problem: None, tol: None) -> SelfTimed:
    code = f"from time import perf_counter as now; t = now(); import {modules}; print(now() - t)"
    # pip compiles what it installs. A checkout must be let cache its bytecode too, to be alike.
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return SelfTimed(None, float(subprocess.check_output([sys.executable, "-c", code], env=env)))


GRAM = Solver("X.T @ X", _gram, None)
OLS = Solver("statsmodels ols", _ols, None)
IMPORT_GSTRUCT = Solver("gstruct", partial(_import, "gstruct"), None)
IMPORT_BASICS = Solver(
    "pandas, scipy.linalg, patsy", partial(_import, "pandas, scipy.linalg, patsy"), None
)
