"""Rows of observations behind one sparse network."""

import math

import numpy as np
import pandas as pd

from benchmarks.cases import networks
from benchmarks.cases._data import data_file

CORRELATION = 0.6  # of a node with the sum of those that it follows


def simulate(shape: str = "chain", p: int = 2_000, n: int = 400) -> np.ndarray:
    """Each node follows one or two earlier ones, in a "chain", "lattice" or "random" graph."""
    rng = np.random.default_rng(0)
    columns, width = rng.standard_normal((p, n)), math.isqrt(p)
    for j in range(1, p):
        if shape == "random":
            parents = rng.integers(j, size=2 if j % 5 == 0 else 1).tolist()
        elif shape == "lattice" and j >= width:
            parents = [j - width, j - 1] if j % width else [j - width]
        else:
            parents = [j - 1]
        followed = columns[parents].sum(axis=0)
        columns[j] *= math.sqrt(1 - CORRELATION**2)
        columns[j] += CORRELATION * followed / followed.std()
    return np.ascontiguousarray(columns.T)


def leukemia() -> np.ndarray:
    return _most_variable("leukemia.csv.gz", ["y", "split"], 2_000)


def riboflavin() -> np.ndarray:
    return _most_variable("riboflavin.csv.gz", ["y"], 1_000)


def stocks() -> np.ndarray:
    return np.vstack(networks.stocks(11, 431))


def _most_variable(file: str, others: list[str], count: int) -> np.ndarray:
    genes = pd.read_csv(data_file(file)).drop(columns=others).to_numpy(dtype=float)
    return genes[:, np.sort(np.argsort(-genes.var(axis=0))[:count])]
