"""Whether some pair of nodes is plainly related."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats

CHANCE = 0.001  # that any pair of independent nodes looks so


def find_evident_pair(
    covariances: Floats, counts: Any, nodes: Sequence[Hashable]
) -> tuple[Hashable, Hashable, float] | None:
    """A pair and its correlation in some class, by Fisher's test with Bonferroni's correction."""
    from scipy.special import ndtri

    needed = -ndtri(CHANCE / len(covariances) / len(nodes) ** 2)
    for covariance, count in zip(covariances, counts, strict=True):
        spreads = np.sqrt(covariance.diagonal())
        correlations = np.triu(covariance / spreads / spreads[:, None], 1)
        i, j = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
        if count > 3 and abs(correlations[i, j]) > np.tanh(needed / np.sqrt(count - 3)):
            return nodes[i], nodes[j], float(correlations[i, j])
    return None
