"""The largest covariances, which are found once and serve every penalty.

Nodes are in one component when covariances larger than the penalty link them, and each component
is a separate problem.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from gstruct._support._arrays import Indices
from gstruct._support._parallel import checkpoint
from gstruct.solvers.sparse_network._covariance import (
    BLOCK_WIDTH,
    Covariance,
    clear_upper,
    map_blocks,
)
from gstruct.solvers.sparse_network._pairs import Pairs, find_largest

_PAIRS_PER_NODE = 32  # more would spare later passes over the covariance, and cost memory
_UNEVENNESS = 8  # how many times its share of the pairs one block may keep
_SAMPLED_NODES = 256


@dataclass(frozen=True)
class StrongPairs:
    """Every pair whose covariance is larger in size than ``floor``, with that covariance."""

    pairs: Pairs
    floor: float
    largest: float

    @classmethod
    def find(cls, covariance: Covariance, n_threads: int) -> "StrongPairs":
        guess = _guess_floor(covariance)

        def search(first: int, stop: int) -> tuple[Pairs, float, float]:
            block = clear_upper(covariance.block(first, stop))
            sizes = np.abs(block)
            places, floor = find_largest(sizes, guess, _UNEVENNESS * _PAIRS_PER_NODE * BLOCK_WIDTH)
            return Pairs.of_block(block, first, places), floor, float(sizes.max())

        parts, floors, peaks = zip(*map_blocks(search, len(covariance), n_threads), strict=True)
        return cls(Pairs.join(parts), max(floors), max(peaks))

    def above(self, level: float) -> Pairs:
        return self.pairs.keep(np.abs(self.pairs.values) > level)

    def among(self, nodes: Indices, n_nodes: int) -> "StrongPairs":
        return StrongPairs(self.pairs.among(nodes, n_nodes), self.floor, self.largest)


def _guess_floor(covariance: Covariance) -> float:
    n_nodes = len(covariance)
    share = 2 * _PAIRS_PER_NODE / n_nodes
    if share >= 1:
        return 0.0
    # Evenly spaced nodes would miss the neighbours in a chain, or find nothing else.
    nodes = np.random.default_rng(0).permutation(n_nodes)[:_SAMPLED_NODES]
    sample = covariance.take(nodes).to_array()[np.tri(len(nodes), k=-1, dtype=bool)]
    return float(np.quantile(np.abs(sample), 1 - share))


def label_components(covariance: Covariance, strong: StrongPairs, lam: float) -> Indices:
    n_nodes = len(covariance)
    labels = _merge(np.arange(n_nodes), strong.above(lam))
    if lam >= strong.floor:
        return labels
    for first in range(0, n_nodes, BLOCK_WIDTH):
        if labels[first:].min() == labels[first:].max():
            break
        block = covariance.block(first, first + BLOCK_WIDTH)
        apart = labels[first:, None] != labels[first : first + BLOCK_WIDTH]
        places = np.flatnonzero(apart & (np.abs(block) > lam))
        if len(places):
            labels = _merge(labels, Pairs.of_block(block, first, places))
        checkpoint()
    return labels


def _merge(labels: Indices, links: Pairs) -> Indices:
    graph = Pairs(labels[links.rows], labels[links.columns], np.ones(links.size))
    return connected_components(graph.lower(len(labels)), directed=False)[1][labels]
