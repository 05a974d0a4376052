"""Stability selection's false selections, counted in simulations whose truth is known."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.scale import Figure

Simulation = Callable[[np.random.Generator], tuple[Any, set[Any]]]  # a path, and what is true


@dataclass
class FalseSelections:
    name: str
    title: str
    simulate: Simulation
    repeats: int = 40
    n_resamples: int = 100

    def count(self) -> tuple[float, float, float]:
        """The mean number of false selections, their mean bound, and the share of truths found."""
        import gstruct as gs

        records = []
        for seed in range(self.repeats):
            path, truth = self.simulate(np.random.default_rng(seed))
            result = gs.stability_selection(
                path, n_resamples=self.n_resamples, seed=seed, n_jobs=1, progress=False
            )
            found = set(result.selected)
            records.append((len(found - truth), result.bound, len(found & truth) / len(truth)))
        false, bound, power = np.mean(records, axis=0)
        return false, bound, power

    def measure(self) -> Figure:
        false, bound, power = self.count()
        measured = f"{false:.2f} false per run, over {self.repeats}; {power:.0%} of the true found"
        return Figure(measured, f"under the stated {bound:.2f}", bool(false <= bound))


def regression(
    rng: np.random.Generator, correlation: float = 0.0, size: int = 1, family: str = "gaussian"
) -> tuple[Any, set[Any]]:
    """200 rows and 100 groups of this size, of which every 25th is true."""
    import gstruct as gs

    X = rng.standard_normal((200, 100 * size))
    for j in range(1, X.shape[1]):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    true = np.arange(0, 100, 25)
    signal = X[:, true * size].sum(axis=1)
    y = signal + 2 * rng.standard_normal(200)
    groups = np.repeat(np.arange(100), size) if size > 1 else None
    y = y > 0 if family == "binomial" else y
    path = gs.sgl(X, y, groups=groups, family=family, n_lam=25, lam_min_ratio=0.2)
    return path, set(true) if size > 1 else {f"x{j}" for j in true}


def network(rng: np.random.Generator, n_classes: int = 1) -> tuple[Any, set[Any]]:
    """30 nodes with eight disjoint edges of correlation 0.35, and 200 rows in all."""
    import gstruct as gs

    X = rng.standard_normal((200, 30))
    X[:, 1:16:2] = 0.35 * X[:, 0:16:2] + np.sqrt(1 - 0.35**2) * X[:, 1:16:2]
    options = {"standardize": True, "n_lam": 25, "lam_min_ratio": 0.2}
    if n_classes == 1:
        path = gs.glasso(X, **options)
    else:
        path = gs.fgl(X, by=np.arange(200) % n_classes, lam2=0.2, **options)
    return path, {(f"x{j}", f"x{j + 1}") for j in range(0, 16, 2)}


def nearly_singular(rng: np.random.Generator) -> tuple[Any, set[Any]]:
    """40 nodes and 200 rows. Strong indirect correlations make some false edges likely."""
    import gstruct as gs

    data, truth = gs.datasets.make_structured_network(
        40, 200, graph="random", density=0.04, seed=rng
    )
    pairs = zip(*np.nonzero(np.triu(truth, 1)), strict=True)
    path = gs.glasso(data, standardize=True, n_lam=25, lam_min_ratio=0.2)
    return path, {(data.columns[i], data.columns[j]) for i, j in pairs}
