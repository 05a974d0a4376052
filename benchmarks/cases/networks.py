"""Builders of the network problems."""

import numpy as np
import pandas as pd

from benchmarks.cases._data import data_file
from benchmarks.problems import Network
from gstruct import datasets


def webkb(subset: str, n_terms: int) -> list[np.ndarray]:
    """Log-entropy weights of the most frequent common terms, class by class."""
    counts, classes = datasets.fetch_webkb(subset, download=False)
    weights = datasets.log_entropy(counts[datasets.common_terms(counts, classes, n_terms)])
    return [pages.to_numpy() for _, pages in weights.groupby(classes, observed=True)]


def stocks(n_years: int, n_tickers: int) -> list[np.ndarray]:
    """Daily log returns of the first tickers with no missing price, year by year from 2004."""
    returns = _returns().iloc[:, :n_tickers]
    return [returns.loc[str(year)].to_numpy() for year in range(2004, 2004 + n_years)]


def correlations_2008(lam: float) -> Network:
    returns = _returns().loc["2008"]
    return Network([(returns / returns.std()).to_numpy()], "glasso", lam)


def simulated(model: str, p: int = 500, classes: int = 3) -> Network:
    """The papers' nearest-neighbour networks, with 10,000 rows in each class."""
    data, _ = datasets.make_nearest_neighbour_networks(p, classes, 10_000, seed=0)
    samples = [rows.to_numpy() for _, rows in data.groupby(data.pop("group"), observed=True)]
    return Network(samples, model, lam1=0.01, lam2=0.005)


def dense(model: str, classes: int, p: int = 1_500, n: int = 300) -> Network:
    """A long fit: few rows from ten factors, and a penalty that leaves one large component."""
    rng = np.random.default_rng(0)
    loadings = rng.standard_normal((10, p))
    samples = rng.standard_normal((classes, n, 10)) @ loadings + rng.standard_normal(
        (classes, n, p)
    )
    return Network(list(samples), model, lam1=0.05, lam2=0.0 if model == "glasso" else 0.01)


def small_components(p: int = 5_000, n: int = 2_000, size: int = 10) -> np.ndarray:
    """Rows whose columns have correlation 0.5 within blocks of ``size``, and none across them."""
    rng = np.random.default_rng(0)
    factors = np.repeat(rng.standard_normal((n, p // size)), size, axis=1)
    return (factors + rng.standard_normal((n, p))) / np.sqrt(2)


def _returns() -> pd.DataFrame:
    path = data_file("sp500_adjclose_2004_2014.csv.gz")
    return datasets.log_returns(
        pd.read_csv(path, index_col="date", parse_dates=True).dropna(axis=1)
    )
