import itertools

import numpy as np
import pytest

import gstruct as gs
from gstruct.datasets import make_structured_network, sample_ising


def test_gibbs_draws_have_the_exact_frequencies():
    parameters = np.array([[-0.5, 1.5, 0.0], [1.5, -1.0, -1.0], [0.0, -1.0, 0.7]])
    states = np.array(list(itertools.product([0, 1], repeat=3)))
    odds = np.exp(np.einsum("si,ij,sj->s", states, np.triu(parameters), states))
    draws = sample_ising(parameters, 40_000, burn_in=15, seed=0).to_numpy() @ [4, 2, 1]
    np.testing.assert_allclose(np.bincount(draws) / len(draws), odds / odds.sum(), atol=0.008)


@pytest.mark.parametrize("model", ["gaussian", "covariance", "latent"])
def test_rows_follow_the_truth(model):
    data, truth = make_structured_network(8, 100_000, model=model, n_latent=1, seed=0)
    found = data.cov() if model == "covariance" else np.linalg.inv(data.cov())
    errors = np.linalg.eigvalsh(truth - found) / truth.iloc[0, 0]
    assert np.count_nonzero(np.abs(errors) > 0.04) == (model == "latent")


def test_groups_lie_where_the_docstring_says():
    options = {"n_groups": 2, "density": 0, "group_density": 1, "seed": 0}
    hubs = make_structured_network(8, graph="hubs", **options)[1]
    assert np.count_nonzero(hubs, axis=0).tolist() == [8, 3, 3, 3, 8, 3, 3, 3]
    communities = make_structured_network(12, graph="communities", **options)[1]
    assert np.count_nonzero(communities, axis=0).tolist() == [3, 3, 3, 1, 1, 1] * 2
    with pytest.raises(ValueError, match="symmetric"):
        gs.datasets.sample_ising([[0, 1], [0, 0]], 5)
