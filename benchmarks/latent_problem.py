"""The latent-variable problem. The peers' environment imports it, so it needs only NumPy."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass
class Latent:
    """The latent-variable graphical lasso. A solution is the sparse and the low-rank matrix."""

    covariance: np.ndarray
    lam: float
    trace_lam: float
    reference: np.ndarray | None = None

    def objective(self, solution: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        sparse, low_rank = ((matrix + matrix.T) / 2 for matrix in solution)
        if not np.isfinite(sparse + low_rank).all():
            return np.array([np.inf])
        values = np.linalg.eigvalsh(sparse - low_rank)
        if values[0] <= 0 or np.linalg.eigvalsh(low_rank)[0] < -1e-8:
            return np.array([np.inf])
        loss = np.vdot(self.covariance, sparse - low_rank) - np.log(values).sum()
        edges = np.abs(sparse).sum() - np.abs(sparse.diagonal()).sum()
        return np.array([loss + self.lam * edges + self.trace_lam * low_rank.trace()])

    def excess(self, objective: np.ndarray, best: np.ndarray) -> float:
        return float((objective - best)[0] / len(self.covariance))

    def miniature(self) -> "Latent":
        return replace(self, covariance=self.covariance[:10, :10].copy())
