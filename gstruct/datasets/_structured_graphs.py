"""Random, hub and community graphs, and samples from the four models on them."""

from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats
from gstruct._support._checks import check_count, check_number, check_option
from gstruct._support._seeds import Seed

GRAPHS = ("random", "hubs", "communities")
MODELS = ("gaussian", "latent", "covariance", "ising")
SMALLEST_EIGENVALUE = 0.1  # smaller makes the edges stronger, but the matrix nearer to singular


def make_structured_network(
    n_nodes: int = 100,
    n_rows: int | None = None,
    *,
    graph: str = "hubs",
    model: str = "gaussian",
    n_groups: int | None = None,
    density: float = 0.02,
    group_density: float = 0.7,
    n_latent: int = 2,
    seed: Seed = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate data from a network with hubs or communities, as in the SSON paper.

    Edges have a random sign and a size from 0.25 to 0.75. A precision or covariance matrix then
    gets the diagonal that makes its smallest eigenvalue 0.1. Ising couplings are doubled, and
    thresholds are set so that each item is 1 half the time.

    Parameters
    ----------
    n_nodes : int
    n_rows : int, optional
        Five for each node by default.
    graph : {"hubs", "communities", "random"}
        What is added to a random graph: hubs evenly spaced from the first node on; communities
        among ``2 * n_groups`` equal runs of nodes, in every other one; or nothing.
    model : {"gaussian", "latent", "covariance", "ising"}
    n_groups : int, optional
        The number of hubs or communities. By default, one for every 20 nodes.
    density, group_density : float
        The chance of an edge in the random graph, and at a hub or inside a community.
    n_latent : int
        For the latent model, the number of hidden variables. Each is tied to every node.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    data : DataFrame
        Columns ``x0``, ``x1``, ...
    truth : DataFrame
        The precision (given any hidden variables), the covariance, or the Ising couplings with
        the thresholds on the diagonal.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, truth = gs.datasets.make_structured_network(20, graph="communities", seed=0)
    >>> data.shape, truth.shape
    ((100, 20), (20, 20))
    """
    p = check_count("n_nodes", n_nodes, minimum=2)
    n = 5 * p if n_rows is None else check_count("n_rows", n_rows)
    check_option("model", model, MODELS)
    chances = np.full((p, p), check_number("density", density, high=1.0))
    count = max(p // 20, 1) if n_groups is None else check_count("n_groups", n_groups)
    grouped = _mark_groups(check_option("graph", graph, GRAPHS), p, count)
    chances[grouped] = check_number("group_density", group_density, high=1.0)
    rng = np.random.default_rng(seed)
    upper = np.triu((rng.random((p, p)) < chances) * _draw_strengths(rng, (p, p)), 1)
    truth = upper + upper.T
    if model == "ising":
        truth = 2 * truth - np.diag(truth.sum(axis=1))
        rows = sample_ising(truth, n, seed=rng).to_numpy()
    else:
        hidden = check_count("n_latent", n_latent) if model == "latent" else 0
        rows, truth = _sample_normal(rng, truth, n, hidden, inverse=model != "covariance")
    names = [f"x{j}" for j in range(p)]
    return pd.DataFrame(rows, columns=names), pd.DataFrame(truth, index=names, columns=names)


def _mark_groups(graph: str, p: int, count: int) -> Flags:
    if 2 * count > p:
        raise ValueError(f"n_groups must be at most half of n_nodes; got {count} of {p}.")
    if graph == "hubs":
        is_hub = np.isin(np.arange(p), np.arange(count) * p // count)
        return is_hub[:, None] | is_hub
    if graph == "random":
        return np.zeros((p, p), dtype=bool)
    run = np.arange(p) * 2 * count // p
    return np.asarray((run[:, None] == run) & (run % 2 == 0))


def _draw_strengths(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    return rng.choice([-1.0, 1.0], shape) * rng.uniform(0.25, 0.75, shape)


def _sample_normal(
    rng: np.random.Generator, edges: Floats, n: int, n_hidden: int, inverse: bool
) -> tuple[Floats, Floats]:
    p = len(edges)
    loadings = _draw_strengths(rng, (p, n_hidden)) * 4 / np.sqrt(p)
    values, vectors = np.linalg.eigh(edges - loadings @ loadings.T)
    diagonal = SMALLEST_EIGENVALUE - values[0]
    # The symmetric root does not depend on the signs that LAPACK gives the eigenvectors.
    root = vectors * (values + diagonal) ** (-0.5 if inverse else 0.5) @ vectors.T
    return rng.standard_normal((n, p)) @ root, edges + diagonal * np.eye(p)


def sample_ising(
    parameters: Any, n_rows: int, *, burn_in: int = 200, seed: Seed = None
) -> pd.DataFrame:
    """Draw rows of 0 and 1 from an Ising model by Gibbs sampling, each from a chain of its own.

    Parameters
    ----------
    parameters : array_like or DataFrame
        Symmetric. Item j is 1 with log odds ``parameters[j, j]`` plus ``parameters[j, k]`` for
        each other item k that is 1.
    n_rows : int
    burn_in : int
        How often each item is drawn again. Strong couplings need more.
    seed : int or numpy.random.Generator, optional

    Examples
    --------
    >>> import gstruct as gs
    >>> gs.datasets.sample_ising([[-1, 2], [2, -1]], 500, seed=0).shape
    (500, 2)
    """
    matrix = np.array(parameters, dtype=float)
    square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
    if not (square and np.isfinite(matrix).all() and np.allclose(matrix, matrix.T)):
        raise ValueError("parameters must be a finite symmetric matrix.")
    thresholds = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0.0)
    rng = np.random.default_rng(seed)
    items = rng.integers(2, size=(len(matrix), check_count("n_rows", n_rows))).astype(float)
    for _ in range(check_count("burn_in", burn_in)):
        for j, noise in enumerate(rng.logistic(size=items.shape)):
            items[j] = matrix[j] @ items + thresholds[j] > noise
    names = getattr(parameters, "columns", [f"x{j}" for j in range(len(matrix))])
    return pd.DataFrame(items.T.astype(int), columns=names)
