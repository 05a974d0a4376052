"""Seeded network problems that vary in nodes, classes, rows, sparsity and conditioning."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import gstruct as gs
from gstruct._support._arrays import Floats

STRUCTURES = ("neighbours", "factors", "series")
CLASSES = (1, 2, 3, 6)
ROWS_PER_NODE = (0.4, 1.5, 10)
FEWEST_NODES, MOST_NODES = 40, 220


@dataclass(frozen=True)
class SweepCase:
    structure: str
    n_rows: int  # in each class
    correlations: Floats
    model: str
    lam1: float

    @property
    def title(self) -> str:
        n_classes, n_nodes, _ = self.correlations.shape
        sizes = f"{n_classes} x {n_nodes} nodes, {self.n_rows} rows"
        return f"{self.model}, {self.structure}, {sizes}, lam {self.lam1:.2g}"

    def fit(self, solver: str) -> gs.NetworkFit | gs.JointNetworkFit:
        if self.model == "glasso":
            return gs.glasso(cov=self.correlations[0], lam=self.lam1, solver=solver)
        joint = getattr(gs, self.model)
        return joint(cov=self.correlations, lam1=self.lam1, lam2=self.lam1 / 4, solver=solver)


def draw_cases(seed: int) -> Iterator[SweepCase]:
    """One for each structure, number of classes and number of rows. The rest is drawn."""
    rng = np.random.default_rng(seed)
    for structure in STRUCTURES:
        for n_classes in CLASSES:
            for rows_per_node in ROWS_PER_NODE:
                n_nodes = round(_log_uniform(rng, FEWEST_NODES, MOST_NODES))
                n_rows = round(rows_per_node * n_nodes)
                samples = _draw_rows(rng, structure, n_classes, n_rows, n_nodes)
                correlations = np.array([np.corrcoef(rows, rowvar=False) for rows in samples])
                largest = np.abs(correlations - np.eye(n_nodes)).max()
                model = "glasso" if n_classes == 1 else str(rng.choice(["ggl", "fgl"]))
                lam1 = largest * _log_uniform(rng, 0.01, 0.5)
                yield SweepCase(structure, n_rows, correlations, model, lam1)


def _draw_rows(
    rng: np.random.Generator, structure: str, n_classes: int, n_rows: int, n_nodes: int
) -> Floats:
    noise = rng.standard_normal((n_classes, n_rows, n_nodes))
    if structure == "neighbours":
        _, truth = gs.datasets.make_nearest_neighbour_networks(
            n_nodes, n_classes, seed=int(rng.integers(2**31))
        )
        precisions = np.reshape(truth, (n_classes, n_nodes, n_nodes))
        return noise @ np.linalg.cholesky(np.linalg.inv(precisions)).transpose(0, 2, 1)
    if structure == "factors":
        n_factors = rng.integers(1, 9)
        loadings = rng.standard_normal((n_factors, n_nodes)) * _log_uniform(rng, 0.3, 1.5)
        return noise + rng.standard_normal((n_classes, n_rows, n_factors)) @ loadings
    persistence = 1 - _log_uniform(rng, 0.005, 0.5)
    for node in range(1, n_nodes):
        noise[..., node] += persistence * noise[..., node - 1]
    return noise


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())
