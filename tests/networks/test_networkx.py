import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

import gstruct as gs

STEPS = np.arange(5)
CHAIN = (-0.6) ** abs(STEPS[:, None] - STEPS)
X = np.random.default_rng(0).multivariate_normal(np.zeros(5), CHAIN, 600)
GRAPHS = {
    "glasso": lambda: gs.glasso(X, lam=0.1).to_networkx(),
    "joint": lambda: gs.fgl(X, by=np.arange(600) % 2, lam1=0.1, lam2=0.1).to_networkx()[1],
    "sson": lambda: gs.sson(X, lam=0.1).to_networkx(),
    "latent": lambda: gs.sson(X, model="latent", lam=0.1).to_networkx(),
    "covariance": lambda: gs.sson(X, model="covariance", lam=0.1).to_networkx(),
    "ising": lambda: gs.sson(X > 0, model="ising", lam=0.02).to_networkx(),
    "var": lambda: gs.sson_var(X, lam=1e-3).to_networkx(),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_path_measures_work_on_a_graph_with_negative_edges(name):
    graph = GRAPHS[name]()
    weights = nx.to_numpy_array(graph)
    assert weights.min() < 0
    np.testing.assert_array_equal(nx.to_numpy_array(graph, weight="abs_weight"), abs(weights))
    lengths = floyd_warshall(np.divide(1, abs(weights), out=0 * weights, where=weights != 0))
    closeness = nx.closeness_centrality(graph, distance="distance")
    np.testing.assert_allclose(list(closeness.values()), 4 / lengths.sum(axis=0))


def test_the_middle_of_a_chain_lies_on_the_most_paths():
    counts = nx.betweenness_centrality(GRAPHS["glasso"](), weight="distance", normalized=False)
    assert list(counts.values()) == [0, 3, 4, 3, 0]
