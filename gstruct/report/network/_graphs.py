"""Weighted graphs on one set of nodes: what every network table and plot is made from."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Self

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats, Indices, Matrix


@dataclasses.dataclass(frozen=True)
class Graphs:
    """Edge ``e`` joins ``source[e]`` to ``target[e]`` and has ``weights[k, e]`` in graph ``k``.

    A zero weight is an absent edge. An undirected edge is listed once.
    """

    nodes: Sequence[Hashable]
    titles: Sequence[str]
    source: Indices
    target: Indices
    weights: Floats
    weight_name: str = "Partial correlation"
    directed: bool = False
    in_all: Flags | None = None  # which edges every graph had before some were hidden

    @classmethod
    def from_matrices(
        cls,
        matrices: Sequence[Matrix],
        nodes: Sequence[Hashable],
        titles: Sequence[str],
        weight_name: str,
        directed: bool = False,
    ) -> Self:
        """From dense or sparse matrices whose ``[i, j]`` is the edge from i to j, without loops."""
        stack = [sp.csr_array(matrix) for matrix in matrices]
        source, target, weights = find_edges(stack, directed)
        return cls(nodes, titles, source, target, weights, weight_name, directed)

    @property
    def present(self) -> Flags:
        return self.weights != 0

    @property
    def common(self) -> Flags:
        """Which edges are in every graph."""
        return np.asarray(self.present.all(axis=0)) if self.in_all is None else self.in_all

    def keep(self, wanted: Flags) -> Self:
        """The graphs with only these edges: one flag for each edge, or for each weight."""
        weights = np.where(wanted, self.weights, 0.0)
        used = weights.any(axis=0)
        return dataclasses.replace(
            self,
            source=self.source[used],
            target=self.target[used],
            weights=weights[:, used],
            in_all=self.common[used],
        )

    def take(self, positions: Sequence[int]) -> Self:
        """Some of the graphs, as if there were no others."""
        titles, weights = [self.titles[k] for k in positions], self.weights[list(positions)]
        return dataclasses.replace(self, titles=titles, weights=weights, in_all=None)

    def among(self, kept: Indices) -> Self:
        """With only these nodes, which are in order and include the ends of every edge."""
        source, target = np.searchsorted(kept, [self.source, self.target])
        nodes = [self.nodes[i] for i in kept]
        return dataclasses.replace(self, nodes=nodes, source=source, target=target)

    def stronger_than(self, threshold: float) -> Self:
        return self.keep(np.abs(self.weights) >= threshold)

    def sum_at_nodes(self, values: Floats | Flags) -> Floats:
        """For each node, the total of one value per edge over the edges that touch it."""
        ends = np.concatenate([self.source, self.target])
        return np.bincount(ends, np.tile(values, 2), len(self.nodes)).astype(float)

    def merge(self) -> Matrix:
        """One symmetric sparse matrix of the mean absolute weights."""
        strength = np.abs(self.weights).mean(axis=0)
        half = sp.csr_array((strength, (self.source, self.target)), shape=(len(self.nodes),) * 2)
        return half + half.T


def find_edges(
    matrices: Sequence[Matrix], directed: bool = False
) -> tuple[Indices, Indices, Floats]:
    """The off-diagonal places, in row order, where any of the CSR matrices is not zero.

    The third array has a row for each matrix, holding its entries there.
    """
    size = matrices[0].shape[0]
    places, values = [], []
    for matrix in matrices:
        rows = np.arange(size).repeat(np.diff(matrix.indptr))
        wanted = rows != matrix.indices if directed else rows < matrix.indices
        wanted &= matrix.data != 0
        places.append((rows * size + matrix.indices)[wanted])
        values.append(matrix.data[wanted])
    union = np.sort(np.concatenate(places))
    union = union[np.diff(union, prepend=-1) > 0] if len(matrices) > 1 else union
    entries = np.zeros((len(matrices), len(union)))
    for row, own, value in zip(entries, places, values, strict=True):
        row[union.searchsorted(own)] = value
    return *np.divmod(union, size), entries
