"""Checks of the work around a regression's solver: choosing by BIC, and a large factor."""

import resource
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.everyday_problem import Everyday
from benchmarks.scale import TIME_LIMIT, Figure, process_memory
from benchmarks.worker import Worker

RUNS = 3
ADDRESS_SPACE = 3 << 30  # so that a dense design fails at once, and does not fill the machine


@dataclass
class Selection:
    """``select("bic")`` on a new default path, against the time of that path."""

    name: str
    title: str
    build: Callable[[], Everyday]
    allowed: float

    def measure(self) -> Figure:
        with Worker() as worker:
            path, choice = worker.call(_time_selection, self, limit=RUNS * TIME_LIMIT)
        measured = f"{choice:.3g} s after a path of {path:.3g} s ({choice / path:.2f} times)"
        return Figure(measured, f"within {self.allowed:g} times", choice <= self.allowed * path)


def _time_selection(_: None, check: Selection) -> tuple[float, float]:
    import gstruct as gs

    def run(problem: Everyday) -> tuple[float, float]:
        start = time.perf_counter()
        path = gs.sgl(problem.X, problem.y, groups=problem.groups, progress=False)
        solved = time.perf_counter()
        path.select("bic")
        return solved - start, time.perf_counter() - solved

    problem = check.build()
    run(problem.miniature())
    paths, choices = zip(*(run(problem) for _ in range(RUNS)), strict=True)
    return statistics.median(paths), statistics.median(choices)


@dataclass
class LargeFactor:
    """A Poisson fit with one large factor from a formula, against the same from a CSC matrix."""

    name: str
    title: str
    n_rows: int
    n_levels: int
    allowed: float
    memory: float  # bytes, for the whole process

    def measure(self) -> Figure:
        with Worker() as worker:
            formula, peak, coef = worker.call(_time_factor, self, _from_formula, limit=TIME_LIMIT)
        with Worker() as worker:
            matrix, _, expected = worker.call(_time_factor, self, _from_matrix, limit=TIME_LIMIT)
        sound = coef is not None and expected is not None
        sound = sound and np.allclose(np.sort(coef), np.sort(expected), atol=1e-4)
        measured = (
            f"{formula:.3g} s against {matrix:.3g} s from CSC ({formula / matrix:.2f} times); the "
            f"process peaked at {peak / 1e9:.2f} GB"
            f"{'' if sound else '; the fits DIFFER, or one did NOT converge'}"
        )
        target = f"within {self.allowed:g} times, and under {self.memory / 1e9:g} GB"
        met = sound and formula <= self.allowed * matrix and peak < self.memory
        return Figure(measured, target, met)


def claims(n_rows: int, n_levels: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"zip": rng.integers(0, n_levels, n_rows), "age": rng.normal(size=n_rows)})
    data["years"] = rng.uniform(0.1, 1, n_rows)
    data["y"] = rng.poisson(data["years"] * np.exp(-2 + 0.2 * data["age"]))
    return data


def _from_formula(data: pd.DataFrame) -> Callable[..., Any]:
    import gstruct as gs

    return partial(gs.sgl, "y ~ age + C(zip) + offset(log(years))", data)


def _from_matrix(data: pd.DataFrame) -> Callable[..., Any]:
    import gstruct as gs

    levels = sparse.csc_array((np.ones(len(data)), (np.arange(len(data)), data["zip"])))
    X = sparse.hstack([sparse.csc_array(data[["age"]].to_numpy()), levels[:, 1:]], format="csc")
    groups = np.minimum(np.arange(X.shape[1]), 1)
    offset = np.log(data["years"].to_numpy())
    return partial(gs.sgl, X, data["y"].to_numpy(), groups=groups, offset=offset)


def _time_factor(
    _: None, check: LargeFactor, prepare: Callable[..., Any]
) -> tuple[float, int, Any]:
    """The median time, the peak memory, and the coefficients if the fit converged."""
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
    options = {"family": "poisson", "lam": 1e-3, "n_jobs": 1}
    prepare(claims(1_000, 10))(**options)
    call = prepare(claims(check.n_rows, check.n_levels))
    times = []
    for _attempt in range(RUNS):
        start = time.perf_counter()
        fit = call(**options)
        times.append(time.perf_counter() - start)
        coef = np.asarray(fit.coef) if fit.converged else None
        del fit
    return statistics.median(times), process_memory("VmHWM"), coef
