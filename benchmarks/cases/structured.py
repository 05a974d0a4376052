"""Problems for ``sson``."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import gstruct as gs
from benchmarks.cases import networks
from benchmarks.cases._data import data_file
from benchmarks.latent_problem import Latent

YEA, NAY = 1, 6


@dataclass
class Call:
    """A function with its data and keywords."""

    function: Callable[..., Any]
    data: tuple[np.ndarray, ...]
    options: dict[str, Any]

    def run(self) -> Any:
        return self.function(*self.data, progress=False, **self.options)

    def miniature(self) -> "Call":
        data = tuple(each[:100, :10] if each.ndim == 2 else each[:100] for each in self.data)
        return replace(self, data=data, options={**self.options, "n_lam": 2})


def long_network(model: str) -> Call:
    """A path on 1,000 nodes that starts with much to do."""
    rows = _with_factors(1200, 1000)
    options = {"model": model, "lam": [0.05, 0.02, 0.01]}
    return Call(gs.sson, (1.0 * (rows > 0) if model == "ising" else rows,), options)


def long_regression() -> Call:
    X = _with_factors(1000, 5000)
    return Call(gs.sson_glm, (X, X[:, :500].sum(axis=1) > 0), {"family": "binomial"})


def long_autoregression() -> Call:
    return Call(gs.sson_var, (_with_factors(1000, 300),), {"lags": 3})


def _with_factors(n: int, p: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return rng.standard_normal((n, p)) + rng.standard_normal((n, 9)) @ rng.normal(0, 0.3, (9, p))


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
