"""Checks of ``sson`` alone: recovery beside the graphical lasso, acceleration and size."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from benchmarks.cases import structured
from benchmarks.scale import Figure, Interrupt

SPEED_UP = 3
PLAIN_CAP = 1000
REPEATS, REPEAT_SECONDS = 9, 5.0


@dataclass
class Recovery:
    """Both methods walk a path of the same length and ratio, and choose by the same rule."""

    name: str
    title: str
    graph: str
    seeds: int = 10

    def score(self, seed: int) -> dict[tuple[str, str], Any]:
        import gstruct as gs

        data, truth = gs.datasets.make_structured_network(100, 1000, graph=self.graph, seed=seed)
        train, held_out, scores = data[:500], data[500:], {}
        for function in (gs.sson, gs.glasso):
            path = function(train, n_lam=20, tol=1e-5)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The best lam")
                fits = {"EBIC": path.select("ebic")}
            fits["held-out"] = max(map(path.at, path.lams), key=lambda fit: fit.score(held_out))
            for rule, fit in fits.items():
                scores[rule, function.__name__] = gs.datasets.network_recovery(fit, truth)
        return scores

    def measure(self) -> Figure:
        import pandas as pd

        runs = [self.score(seed) for seed in range(self.seeds)]
        texts = []
        for rule, method in sorted(runs[0]):
            mean = pd.DataFrame([run[rule, method] for run in runs]).mean()
            total = mean["true_edges"] + mean["missed_edges"]
            texts.append(
                f"{rule}, `{method}`: {mean['true_edges']:.0f} of {total:.0f} edges, "
                f"{mean['false_edges']:.0f} false, squared error {mean['squared_error']:.1f}"
            )
        return Figure("; ".join(texts), "reported", True)


@dataclass
class Acceleration:
    """CPU time to the same gap, with and without rescaling and acceleration, on one thread."""

    name: str
    title: str
    build: Callable[[], Any]
    options: dict[str, Any] = field(default_factory=dict)
    share: float = 0.1  # of the largest lam

    def measure(self) -> Figure:
        import gstruct as gs
        from gstruct._support._threads import single_threaded_blas

        path = gs.sson(self.build(), n_lam=1, **self.options)
        lam, times, certificates = self.share * path.lams[0], [], {}
        # The solvers take turns, so that a change in the machine's pace falls on both.
        while len(times) < 2 * REPEATS and sum(times) < REPEAT_SECONDS:
            for plain in (False, True):
                solver, start = path._problem.make_solver(plain=plain), time.thread_time()
                with single_threaded_blas():
                    certificates[plain] = solver.solve(lam, 1e-7, PLAIN_CAP)[1]
                times.append(time.thread_time() - start)
        fast, slow = float(np.median(times[::2])), float(np.median(times[1::2]))
        ours, theirs = certificates[False], certificates[True]
        measured = (
            f"{'' if theirs.converged else 'over '}{slow / fast:#.3g} times: {fast:.2g} s and "
            f"{ours.n_iter} iterations, against {slow:.2g} s and {theirs.n_iter:,}"
        )
        return Figure(measured, f"{SPEED_UP} times", ours.converged and slow >= SPEED_UP * fast)


@dataclass
class Converges:
    name: str
    title: str
    build: Callable[[], Any]
    options: dict[str, Any]

    def measure(self) -> Figure:
        import gstruct as gs

        data, start = self.build(), time.perf_counter()
        fit = gs.sson(data, **self.options)
        measured = (
            f"{time.perf_counter() - start:.3g} s; {fit.n_iter} iterations, gap {fit.gap:.1e}, "
            f"{fit.n_edges:,} edges"
        )
        return Figure(measured, "converges", fit.converged)


def _simulated(p: int = 100, **options: Any) -> Callable[[], np.ndarray]:
    return lambda: structured.simulated(p, **options)


def _stocks() -> np.ndarray:
    return structured.stock_returns(100)


def _house() -> Any:
    return structured.house_votes()[0]


_STANDARD = {"standardize": True}

INTERRUPTS = [
    Interrupt(f"interrupt-{name}", title, build, structured.Call.run)
    for name, title, build in [
        *(
            (f"sson-{model}", f"`sson`, {model}", partial(structured.long_network, model))
            for model in ("gaussian", "latent", "covariance", "ising")
        ),
        ("sson-glm", "`sson_glm`", structured.long_regression),
        ("sson-var", "`sson_var`", structured.long_autoregression),
    ]
]

CHECKS = {
    "Structured networks": [
        Recovery("sson-hubs", "Recovery of hubs, 100 nodes", "hubs"),
        Recovery("sson-communities", "Recovery of communities, 100 nodes", "communities"),
        Converges(
            "sson-1000", "Gaussian, 1,000 nodes", _simulated(1000), {"lam": 0.04, **_STANDARD}
        ),
        Converges("sson-house", "Ising, the 109th House", _house, {"model": "ising", "lam": 0.02}),
    ],
    "`sson` against its solver without rescaling and acceleration": [
        Acceleration("plain-hubs", "Simulated hubs", _simulated()),
        Acceleration("plain-communities", "Simulated communities", _simulated(graph="communities")),
        Acceleration("plain-returns", "Stock returns", _stocks),
        Acceleration("plain-correlations", "Stock correlations", _stocks, _STANDARD),
        Acceleration(
            "plain-latent",
            "Latent, stock correlations",
            _stocks,
            {"model": "latent", **_STANDARD},
            0.02,
        ),
        Acceleration(
            "plain-covariance",
            "Covariance, 40 days",
            lambda: _stocks()[:40],
            {"model": "covariance", **_STANDARD},
        ),
        Acceleration(
            "plain-ising", "Ising, 110 members", lambda: _house().iloc[:, ::4], {"model": "ising"}
        ),
    ],
}
