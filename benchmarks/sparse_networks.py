"""One sparse network: beside R's huge, both at their defaults, and at 20,000 nodes."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import sparse_networks as cases
from benchmarks.scale import TIME_LIMIT, Figure, Interrupt, process_memory, reset_peak_memory
from benchmarks.solvers.r_peers import run_r
from benchmarks.worker import Worker

REPEATS = 3
MOST_BYTES, MOST_COVARIANCES, MOST_GROWTH = 4e9, 100, 15


@dataclass
class BesideHuge:
    """One fit to a correlation matrix. The diagonal is penalised, as huge always does."""

    name: str
    title: str
    build: Callable[[], np.ndarray]
    lam: float
    target: float

    def measure(self) -> Figure:
        with Worker() as worker:
            ours, theirs, n_edges, excess, converged = worker.call(_race, self, limit=TIME_LIMIT)
        measured = (
            f"{ours:.3g} s against huge's {theirs:.3g} s: {theirs / ours:.1f} times; {n_edges:,} "
            f"edges; huge's objective is {excess:+.0e} per node from gstruct's"
            f"{'' if converged else '; NOT converged'}"
        )
        return Figure(
            measured, f"{self.target:g} times", converged and theirs >= self.target * ours
        )


class Cost(NamedTuple):
    seconds: float
    covariance_seconds: float
    peak_bytes: int  # of the whole process
    own_bytes: int  # the rows, and the fit's rise in peak memory
    n_edges: int
    n_components: int
    converged: bool

    def describe(self) -> str:
        return (
            f"{self.seconds:.3g} s, {self.seconds / self.covariance_seconds:.1f} times the "
            f"covariance's {self.covariance_seconds:.2g} s; {self.own_bytes / 1e6:,.0f} MB, in a "
            f"process of {self.peak_bytes / 1e6:,.0f} MB; {self.n_edges:,} edges"
            f"{'' if self.n_components == 1 else '; NOT connected'}"
            f"{'' if self.converged else '; NOT converged'}"
        )


@dataclass
class ManyNodes:
    """A connected sparse graph from few rows, at two sizes."""

    name: str
    title: str
    shape: str
    lam: float
    sizes: tuple[int, int] = (2_000, 20_000)

    def measure(self) -> Figure:
        small, large = (self._cost(n_nodes) for n_nodes in self.sizes)
        growth = large.own_bytes / small.own_bytes
        measured = f"{small.describe()}. Then {large.describe()}. Memory grows {growth:.1f} times"
        target = (
            f"under {MOST_BYTES / 1e9:g} GB and {MOST_COVARIANCES} covariances; memory within "
            f"{MOST_GROWTH} times"
        )
        met = (
            all(cost.converged and cost.n_components == 1 for cost in (small, large))
            and large.peak_bytes < MOST_BYTES
            and large.seconds <= MOST_COVARIANCES * large.covariance_seconds
            and growth <= MOST_GROWTH
        )
        return Figure(measured, target, met)

    def _cost(self, n_nodes: int) -> Cost:
        with Worker() as worker:
            return worker.call(_cost, self, n_nodes, limit=2 * TIME_LIMIT)


@dataclass
class Rows:
    """A problem for the check of Ctrl-C."""

    rows: np.ndarray
    lam: float

    def miniature(self) -> "Rows":
        return Rows(self.rows[:, :200], self.lam)

    def fit(self) -> Any:
        import gstruct as gs

        return gs.glasso(self.rows, lam=self.lam, standardize=True)


def objective(correlations: np.ndarray, lam: float, precision: np.ndarray) -> float:
    precision = (precision + precision.T) / 2
    log_determinant = 2 * np.log(np.linalg.cholesky(precision).diagonal()).sum()
    return np.sum(correlations * precision) + lam * np.abs(precision).sum() - log_determinant


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def _form_covariance(rows: np.ndarray, width: int = 500) -> None:
    """One triangle, by blocks: ``np.cov`` crashes in OpenBLAS's threads at 20,000 columns."""
    root = np.ascontiguousarray((rows - rows.mean(axis=0)).T) / np.sqrt(len(rows) - 1)
    covariance = np.empty((len(root), len(root)))
    for first in range(0, len(root), width):
        block = slice(first, first + width)
        np.matmul(root[block], root[first:].T, out=covariance[block, first:])


def _race(_: None, race: BesideHuge) -> tuple[float, float, int, float, bool]:
    import gstruct as gs

    S = np.corrcoef(race.build(), rowvar=False)
    S = (S + S.T) / 2  # or huge would read it as rows of observations
    call = 'huge(S, lambda = lam, method = "glasso", verbose = FALSE)'
    theirs = run_r("huge", call, "as.matrix(fit$icov[[1]])", S=S, lam=race.lam)
    fit = partial(gs.glasso, lam=race.lam, penalize_diagonal=True)
    fit(cov=S[:200, :200])
    fits, times = zip(*(_timed(partial(fit, cov=S)) for _ in range(REPEATS)), strict=True)
    ours, precision = fits[0], theirs.solution.reshape(S.shape)
    excess = (objective(S, race.lam, precision) - objective(S, race.lam, ours.precision)) / len(S)
    return statistics.median(times), theirs.seconds, ours.n_edges, excess, ours.converged


def _cost(_: None, check: ManyNodes, n_nodes: int) -> Cost:
    import networkx as nx

    problem = Rows(cases.simulate(check.shape, n_nodes), check.lam)
    problem.miniature().fit()
    before = reset_peak_memory()
    fit, seconds = _timed(problem.fit)
    peak = process_memory("VmHWM")
    covariance = min(_timed(partial(_form_covariance, problem.rows))[1] for _ in range(2))
    own = peak - before + problem.rows.nbytes
    n_components = nx.number_connected_components(fit.to_networkx())
    return Cost(seconds, covariance, peak, own, fit.n_edges, n_components, fit.converged)


def _lattice(n_nodes: int, lam: float) -> Rows:
    return Rows(cases.simulate("lattice", n_nodes), lam)


CHECKS = {
    "One sparse network": [
        BesideHuge("huge-chain", "A chain of 2,000 nodes", cases.simulate, 0.25, 30),
        BesideHuge("huge-leukemia", "Leukemia, 2,000 genes", cases.leukemia, 0.6, 10),
        BesideHuge("huge-riboflavin", "Riboflavin, 1,000 genes", cases.riboflavin, 0.6, 5),
        BesideHuge("huge-stocks", "431 stocks", cases.stocks, 0.3, 5),
        ManyNodes("nodes-chain", "A chain, nodes", "chain", 0.25),
        ManyNodes("nodes-lattice", "A lattice, nodes", "lattice", 0.25),
        ManyNodes("nodes-random", "A random graph, nodes", "random", 0.25),
    ]
}
INTERRUPTS = [
    Interrupt("interrupt-sweeps", "`glasso`, sweeps", partial(_lattice, 3_000, 0.08), Rows.fit),
    Interrupt(
        "interrupt-nodes", "`glasso`, 20,000 nodes", partial(_lattice, 20_000, 0.2), Rows.fit
    ),
]
