"""The dense network solver: its largest analysis, a small path, and its choice of method."""

import statistics
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.cases import network_sweep, networks
from benchmarks.cases._data import data_file
from benchmarks.scale import TIME_LIMIT, Figure
from benchmarks.solvers.r_peers import run_r
from benchmarks.worker import Worker

DECOMPOSITIONS = 50
MOST_ROUNDS = 9
R_TURNS = 3
R_TIMING = f"""
times <- c()
for (run in 0:{MOST_ROUNDS}) {{
    start <- Sys.time()
    fit <- suppressWarnings(suppressMessages(eval(call)))
    times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}}
seconds <- median(times[-1])
"""
SECONDS_PER_PROBLEM = 2.0
ILL_CONDITIONED = 1_000
MOST_PPA, MOST_AUTO = 2, 1.3


@dataclass
class Flagship:
    """The fused fit to every stock and year, against eigendecompositions of its classes."""

    name: str
    title: str

    def measure(self) -> Figure:
        with Worker() as worker:
            fit, decomposing, converged = worker.call(_time_flagship, limit=TIME_LIMIT)
        measured = (
            f"{fit:.3g} s: {fit / decomposing:.0f} eigendecompositions of each class, which take "
            f"{decomposing:.2g} s a round{'' if converged else '; NOT converged'}"
        )
        met = converged and fit <= DECOMPOSITIONS * decomposing
        return Figure(measured, f"within {DECOMPOSITIONS}", met)


@dataclass
class BesideQgraph:
    """A path of 100 lambdas and the choice by EBIC, both from the correlations."""

    name: str
    title: str

    def measure(self) -> Figure:
        with Worker() as worker:
            ours, theirs, difference = worker.call(_race_qgraph, limit=TIME_LIMIT)
        measured = (
            f"{1000 * ours:.0f} ms against qgraph's {1000 * theirs:.0f} ms: {theirs / ours:.2f} "
            f"times; partial correlations differ by up to {difference:.0e}"
        )
        return Figure(measured, "no slower", ours <= theirs)


class Ratios(NamedTuple):
    ppa: float  # over "admm"
    auto: float  # over the better of the other two
    condition: float
    converged: bool


@dataclass
class SolverSweep:
    """All three solvers on the problems of a seed. It prints a line for each problem."""

    name: str
    title: str

    def measure(self, seed: int) -> Figure:
        with Worker() as worker:
            rows = worker.call(_sweep, seed, limit=3 * TIME_LIMIT)
        ppa, auto = [row.ppa for row in rows], [row.auto for row in rows]
        ill = [row.ppa for row in rows if row.condition > ILL_CONDITIONED]
        converged = all(row.converged for row in rows)
        measured = (
            f'Seed {seed}. "ppa" over "admm": {_spread(ppa)}; on the {len(ill)} ill-conditioned '
            f'problems, {_spread(ill)}. "auto" over the better: {_spread(auto)}'
            f"{'' if converged else '; NOT all converged'}"
        )
        target = f"within {MOST_PPA}; under 1; within {MOST_AUTO}"
        met = max(ppa) <= MOST_PPA and max(ill, default=0) < 1 and max(auto) <= MOST_AUTO
        return Figure(measured, target, converged and met)


def _spread(ratios: Sequence[float]) -> str:
    return f"median {statistics.median(ratios):.2f}, worst {max(ratios):.2f}" if ratios else "none"


def _take_turns(
    calls: Sequence[Callable[[], Any]], seconds: float
) -> tuple[list[float], list[Any]]:
    """Median times and last answers, from as many rounds as start within ``seconds``."""
    times: list[list[float]] = [[] for _ in calls]
    answers = [None] * len(calls)
    while len(times[0]) < MOST_ROUNDS and sum(map(sum, times)) < seconds:
        for position, call in enumerate(calls):
            start = time.perf_counter()
            answers[position] = call()
            times[position].append(time.perf_counter() - start)
    return [statistics.median(each) for each in times], answers


def _time_flagship(_: None) -> tuple[float, float, bool]:
    import gstruct as gs

    years = networks.stocks(11, 431)
    correlations = np.array([np.corrcoef(rows, rowvar=False) for rows in years])
    fit = partial(gs.fgl, lam1=0.3, lam2=0.06, standardize=True)
    fit([rows[:, :20] for rows in years])
    calls = [partial(fit, years), partial(np.linalg.eigh, correlations)]
    (fitting, decomposing), (result, _spectra) = _take_turns(calls, 15)
    return fitting, decomposing, result.converged


def _race_qgraph(_: None) -> tuple[float, float, float]:
    import gstruct as gs

    warnings.simplefilter("ignore")  # both say that EBIC chooses a dense graph
    items = pd.read_csv(data_file("bfi.csv")).filter(regex=r"^[ACENO][1-5]$").dropna()
    correlations, n_rows = items.corr().to_numpy(), len(items)

    def choose() -> Any:
        return gs.glasso(cov=correlations, nobs=n_rows, n_lam=100, progress=False).select("ebic")

    ours, theirs, fit = [], [], choose()
    for _turn in range(R_TURNS):
        call = f"EBICglasso(S, {n_rows})"
        partial_corr, seconds = run_r("qgraph", call, "fit", R_TIMING, S=correlations)
        theirs.append(seconds)
        ours += _take_turns([choose], np.inf)[0]
    difference = fit.partial_corr - np.eye(len(correlations)) - partial_corr.reshape(25, 25)
    return statistics.median(ours), statistics.median(theirs), float(np.abs(difference).max())


def _sweep(_: None, seed: int) -> list[Ratios]:
    rows = []
    for case in network_sweep.draw_cases(seed):
        calls = [partial(case.fit, solver) for solver in ("admm", "ppa", "auto")]
        if not rows:
            _take_turns(calls, 1e-9)  # imports
        (admm, ppa, auto), fits = _take_turns(calls, SECONDS_PER_PROBLEM)
        condition = float(np.max(np.linalg.cond(fits[-1].precision)))
        converged = all(fit.converged for fit in fits)
        rows.append(Ratios(ppa / admm, auto / min(admm, ppa), condition, converged))
        print(
            f"{case.title}, condition {condition:,.0f} | admm {admm:.3f} s | ppa {ppa:.3f} s, "
            f"{rows[-1].ppa:.2f} | auto {auto:.3f} s, {rows[-1].auto:.2f}",
            flush=True,
        )
    return rows


CHECKS = {
    "The dense network solver": [
        Flagship("dense-flagship", "`fgl`, 431 stocks over eleven years"),
        BesideQgraph("dense-bfi", "An EBIC path on the 25 bfi items"),
        SolverSweep("dense-sweep", "The three solvers on 36 random problems"),
    ]
}
