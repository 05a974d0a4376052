"""Problems for ``sson``. The peers' environment imports this module, so imports are deferred."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.cases import networks
from benchmarks.cases._data import data_file

YEA, NAY = 1, 6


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


def stock_returns(p: int) -> np.ndarray:
    """Daily log returns of 2004 to 2006."""
    return np.vstack(networks.stocks(3, p))


def latent_stocks(p: int, lam: float, trace_lam: float) -> Latent:
    return Latent(np.corrcoef(stock_returns(p).T), lam, trace_lam)


def latent_simulated(p: int, lam: float, trace_lam: float) -> Latent:
    rows = simulated(p, graph="random", model="latent", n_latent=10)
    return Latent(np.corrcoef(rows.T), lam, trace_lam)


def simulated(p: int, **options: Any) -> np.ndarray:
    import gstruct as gs

    return gs.datasets.make_structured_network(p, seed=0, **options)[0].to_numpy()


def house_votes() -> tuple[Any, Any]:
    """Votes by members, and each member's party. A missed vote goes with the party's majority."""
    import pandas as pd

    table = pd.read_csv(data_file("house109_votes.csv.gz")).query("state != 'USA'")
    table.index = table["name"].where(~table["name"].duplicated(), table["name"] + " again")
    codes = table.filter(regex=r"^v\d+$")
    cast = (codes == YEA).astype(float).where(codes.isin([YEA, NAY]))
    majority = cast.groupby(table["party"]).transform("mean") > 0.5
    return cast.fillna(majority.astype(float)).T.astype(int), table["party"]
