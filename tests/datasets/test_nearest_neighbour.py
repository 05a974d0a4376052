import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gstruct.datasets import make_nearest_neighbour_networks, network_recovery


@settings(max_examples=20)
@given(st.integers(2, 30), st.integers(2, 4), st.integers(1, 8), st.integers(0, 99))
def test_the_networks_are_valid_precision_matrices(p, classes, neighbours, seed):
    data, truth = make_nearest_neighbour_networks(p, classes, 2, n_neighbours=neighbours, seed=seed)
    assert data.shape == (2 * classes, p + 1)
    np.testing.assert_array_equal(truth, truth.transpose(0, 2, 1))
    assert np.linalg.eigvalsh(truth).min() > 0.09


def test_classes_share_a_neighbour_graph_and_add_a_quarter_of_their_own():
    _, truth = make_nearest_neighbour_networks(500, 3, 1, seed=0)
    edges = np.triu(truth, 1) != 0
    shared = edges.all(axis=0)
    assert (shared | shared.T).sum(axis=0).max() == 5
    assert edges.sum(axis=(1, 2)).tolist() == [shared.sum() + round(shared.sum() / 4)] * 3
    assert np.ptp(truth[:, shared], axis=0).max() == 0
    assert edges.sum() == pytest.approx(3690, rel=0.05)  # the count in the published experiment


def test_rows_follow_their_class():
    data, truth = make_nearest_neighbour_networks(8, 2, 30_000, heterogeneity=0.5, seed=0)
    found = np.linalg.inv(data.groupby("group").cov().to_numpy().reshape(2, 8, 8))
    np.testing.assert_allclose(found, truth, atol=0.03)
    few = make_nearest_neighbour_networks(8, 2, 3, heterogeneity=0.5, seed=0)
    np.testing.assert_array_equal(few[1], truth)


def test_one_class_has_no_class_column():
    data, truth = make_nearest_neighbour_networks(3, 1, 4)
    assert (list(data), truth.shape) == (["x1", "x2", "x3"], (3, 3))


def with_edges(*values):
    upper = np.zeros((3, 3))
    upper[np.triu_indices(3, 1)] = values
    return np.eye(3) + upper + upper.T


def test_recovery_measures_by_hand():
    truth = [with_edges(0.4, 0, 0.2), with_edges(0.4, 0.3, 0)]
    estimate = [with_edges(0.3, 0.1, 0), with_edges(0.2, 0.2, 0)]
    ratios = [e @ np.linalg.inv(t) for e, t in zip(estimate, truth, strict=True)]
    divergence = np.mean([np.trace(r) - np.log(np.linalg.det(r)) - 3 for r in ratios])
    assert network_recovery(estimate, truth).to_dict() == pytest.approx(
        {
            "true_edges": 3,
            "false_edges": 1,
            "missed_edges": 1,
            "true_differential": 1,
            "false_differential": 1,
            "missed_differential": 1,
            "squared_error": 0.11,
            "kl_divergence": divergence,
        }
    )


@pytest.mark.parametrize(
    ("estimate", "truth", "message"),
    [
        (np.eye(2), np.eye(3), "same classes and nodes"),
        (np.ones(3), np.eye(3), "estimate must have shape"),
        (np.eye(2), -np.eye(2), "positive definite"),
        (object(), np.eye(2), "a single fit"),
    ],
)
def test_recovery_names_bad_input(estimate, truth, message):
    with pytest.raises((TypeError, ValueError), match=message):
        network_recovery(estimate, truth)
