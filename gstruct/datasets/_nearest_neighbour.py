"""The nearest-neighbour simulation of related Gaussian networks."""

import numpy as np
import pandas as pd
import scipy.linalg

from gstruct._support._arrays import Flags, Floats
from gstruct._support._checks import check_count, check_number
from gstruct._support._seeds import Seed

# Each diagonal entry is this multiple of its row's largest absolute sum over the classes. Nearer
# to 1 the edges are stronger, but the matrices are nearer to singular.
DOMINANCE = 1.1


def make_nearest_neighbour_networks(
    n_nodes: int = 50,
    n_classes: int = 3,
    n_obs: int = 500,
    *,
    n_neighbours: int = 5,
    heterogeneity: float = 0.25,
    seed: Seed = None,
) -> tuple[pd.DataFrame, Floats]:
    """Draw Gaussian data from networks that share a nearest-neighbour graph.

    Nodes are random points in the unit square, and two are joined in every class when each is
    among the other's nearest neighbours. Each class then gets random edges of its own. Edge
    values are uniform on [-1, -0.5] and [0.5, 1], and a shared edge has one value in all classes.
    One diagonal makes every matrix diagonally dominant, and is then scaled to 1.

    Parameters
    ----------
    n_nodes, n_classes : int
        The number of variables and of networks.
    n_obs : int
        Rows in each class.
    n_neighbours : int
        How many neighbours of a point count as near.
    heterogeneity : float
        A class's own edges, as a share of the number of shared edges.
    seed : int or numpy.random.Generator, optional
        The networks depend on the seed but not on ``n_obs``.

    Returns
    -------
    data : DataFrame
        Columns ``x1``, ``x2``, ... and, with several classes, ``group`` (1, 2, ...).
    precision : ndarray
        The true precision matrices: ``(n_classes, n_nodes, n_nodes)``, or
        ``(n_nodes, n_nodes)`` for one class.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, truth = gs.datasets.make_nearest_neighbour_networks(20, 3, 100, seed=0)
    >>> data.shape, truth.shape
    ((300, 21), (3, 20, 20))
    """
    n_nodes = check_count("n_nodes", n_nodes, minimum=2)
    n_classes = check_count("n_classes", n_classes)
    n_obs = check_count("n_obs", n_obs)
    n_neighbours = check_count("n_neighbours", n_neighbours)
    heterogeneity = check_number("heterogeneity", heterogeneity)
    rng = np.random.default_rng(seed)

    shared = _join_mutual_neighbours(rng.random((n_nodes, 2)), n_neighbours)
    precision = _make_definite(_draw_edges(shared, n_classes, heterogeneity, rng))
    rows = np.vstack([_draw_rows(matrix, n_obs, rng) for matrix in precision])
    data = pd.DataFrame(rows, columns=[f"x{j + 1}" for j in range(n_nodes)])
    if n_classes == 1:
        return data, precision[0]
    data["group"] = np.repeat(np.arange(1, n_classes + 1), n_obs)
    return data, precision


def _join_mutual_neighbours(points: Floats, n_neighbours: int) -> Flags:
    from scipy.spatial import KDTree

    n_nodes = len(points)
    _, nearest = KDTree(points).query(points, k=min(n_neighbours + 1, n_nodes))
    near = np.zeros((n_nodes, n_nodes), dtype=bool)
    near[np.arange(n_nodes)[:, None], nearest[:, 1:]] = True
    return near & near.T


def _draw_edges(
    shared: Flags, n_classes: int, heterogeneity: float, rng: np.random.Generator
) -> Floats:
    """Symmetric matrices with a zero diagonal."""

    def draw_values(count: int) -> Floats:
        return rng.uniform(0.5, 1.0, count) * rng.choice([-1.0, 1.0], count)

    taken = np.flatnonzero(np.triu(shared, 1))
    vacant = np.flatnonzero(np.triu(~shared, 1))
    n_own = min(round(heterogeneity * len(taken)), len(vacant))
    upper = np.zeros((n_classes, shared.size))
    upper[:, taken] = draw_values(len(taken))
    for entries in upper:
        entries[rng.choice(vacant, n_own, replace=False)] = draw_values(n_own)
    matrices = upper.reshape(n_classes, *shared.shape)
    return matrices + matrices.transpose(0, 2, 1)


def _make_definite(edges: Floats) -> Floats:
    row_sums = np.abs(edges).sum(axis=2).max(axis=0)
    scale = np.sqrt(DOMINANCE * np.where(row_sums > 0, row_sums, 1.0))
    return edges / np.outer(scale, scale) + np.eye(len(scale))


def _draw_rows(precision: Floats, n_obs: int, rng: np.random.Generator) -> Floats:
    noise = rng.standard_normal((len(precision), n_obs))
    return scipy.linalg.solve_triangular(scipy.linalg.cholesky(precision), noise).T
