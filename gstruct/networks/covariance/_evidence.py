"""Whether some pair of nodes is plainly related."""

from typing import Any

import numpy as np

from gstruct.networks._model import NetworkModel
from gstruct.solvers.sparse_network._covariance import Covariance, clear_upper, map_blocks

CHANCE = 0.001  # that any pair of independent nodes looks so


def note_lost_edge(model: NetworkModel, covariances: list[Covariance], counts: Any) -> list[str]:
    """With few rows a criterion may prefer no edges to shrunken ones, however plain they are.

    A pair is plain by Fisher's test, with Bonferroni's correction.
    """
    from scipy.special import ndtri

    needed = -ndtri(CHANCE / len(covariances) / len(model.nodes) ** 2)
    for covariance, count in zip(covariances, counts, strict=True):
        correlation, i, j = _find_strongest(covariance)
        if count > 3 and abs(correlation) > np.tanh(needed / np.sqrt(count - 3)):
            scaling = "" if model.options.standardize else "standardize=True, "
            return [
                f"The criterion chose the empty graph, yet {model.nodes[i]!r} and "
                f"{model.nodes[j]!r} have a correlation of {correlation:.2f}, which is "
                f"beyond chance. So the nodes are not independent: try {scaling}select('bic'), "
                "select('aic') or cross-validation."
            ]
    return []


def _find_strongest(covariance: Covariance) -> tuple[float, int, int]:
    """The correlation that is largest in size, and its two nodes."""
    spreads = np.sqrt(covariance.variances)

    def search(first: int, stop: int) -> tuple[float, int, int]:
        block = covariance.block(first, stop) / spreads[first:stop] / spreads[first:, None]
        i, j = divmod(int(np.abs(clear_upper(block).T).argmax()), len(block))
        return float(block[j, i]), first + i, first + j

    return max(map_blocks(search, len(covariance), 1), key=lambda found: abs(found[0]))
