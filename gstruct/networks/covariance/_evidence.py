"""Whether some pair of nodes is plainly related."""

from typing import Any

import numpy as np

from gstruct._support._arrays import Floats
from gstruct.networks._model import NetworkModel

CHANCE = 0.001  # that any pair of independent nodes looks so


def note_lost_edge(model: NetworkModel, covariances: Floats, counts: Any) -> list[str]:
    """With few rows a criterion may prefer no edges to shrunken ones, however plain they are.

    A pair is plain by Fisher's test, with Bonferroni's correction.
    """
    from scipy.special import ndtri

    needed = -ndtri(CHANCE / len(covariances) / len(model.nodes) ** 2)
    for covariance, count in zip(covariances, counts, strict=True):
        spreads = np.sqrt(covariance.diagonal())
        correlations = np.triu(covariance / spreads / spreads[:, None], 1)
        i, j = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
        if count > 3 and abs(correlations[i, j]) > np.tanh(needed / np.sqrt(count - 3)):
            scaling = "" if model.options.standardize else "standardize=True, "
            return [
                f"The criterion chose the empty graph, yet {model.nodes[i]!r} and "
                f"{model.nodes[j]!r} have a correlation of {correlations[i, j]:.2f}, which is "
                f"beyond chance. So the nodes are not independent: try {scaling}select('bic'), "
                "select('aic') or cross-validation."
            ]
    return []
