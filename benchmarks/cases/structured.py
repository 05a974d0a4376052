"""Problems for ``sson``."""

from typing import Any

import numpy as np
import pandas as pd

import gstruct as gs
from benchmarks.cases import networks
from benchmarks.cases._data import data_file
from benchmarks.latent_problem import Latent

YEA, NAY = 1, 6


def stock_returns(p: int) -> np.ndarray:
    """Daily log returns of 2004 to 2006."""
    return np.vstack(networks.stocks(3, p))


def latent_stocks(p: int, lam: float, trace_lam: float) -> Latent:
    return Latent(np.corrcoef(stock_returns(p).T), lam, trace_lam)


def latent_simulated(p: int, lam: float, trace_lam: float) -> Latent:
    rows = simulated(p, graph="random", model="latent", n_latent=10)
    return Latent(np.corrcoef(rows.T), lam, trace_lam)


def simulated(p: int, **options: Any) -> np.ndarray:
    return gs.datasets.make_structured_network(p, seed=0, **options)[0].to_numpy()


def house_votes() -> tuple[Any, Any]:
    """Votes by members, and each member's party. A missed vote goes with the party's majority."""
    table = pd.read_csv(data_file("house109_votes.csv.gz")).query("state != 'USA'")
    table.index = table["name"].where(~table["name"].duplicated(), table["name"] + " again")
    codes = table.filter(regex=r"^v\d+$")
    cast = (codes == YEA).astype(float).where(codes.isin([YEA, NAY]))
    majority = cast.groupby(table["party"]).transform("mean") > 0.5
    return cast.fillna(majority.astype(float)).T.astype(int), table["party"]
