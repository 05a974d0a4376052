"""Lists of pairs of nodes, each with a value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats, Indices, Matrix


class Pairs(NamedTuple):
    """Entries below the diagonal of a symmetric matrix."""

    rows: Indices
    columns: Indices
    values: Floats

    @classmethod
    def none(cls) -> "Pairs":
        return cls(np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp), np.empty(0))

    @classmethod
    def join(cls, parts: Sequence["Pairs"]) -> "Pairs":
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    @classmethod
    def of_matrix(cls, matrix: Matrix) -> "Pairs":
        """Those of a symmetric matrix in compressed rows."""
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        return cls(rows, matrix.indices.astype(np.intp), matrix.data).keep(rows > matrix.indices)

    @classmethod
    def of_block(cls, block: Floats, first: int, places: Indices) -> "Pairs":
        """Those at these flat places of ``matrix[first:, first:stop]``."""
        rows, columns = np.divmod(places, block.shape[1])
        return cls(rows + first, columns + first, block.take(places))

    @property
    def size(self) -> int:
        return len(self.rows)

    def keep(self, which: Flags | Indices) -> "Pairs":
        return Pairs(self.rows[which], self.columns[which], self.values[which])

    def renumber(self, numbers: Indices) -> "Pairs":
        first, second = numbers[self.rows], numbers[self.columns]
        return Pairs(np.maximum(first, second), np.minimum(first, second), self.values)

    def among(self, nodes: Indices, n_nodes: int) -> "Pairs":
        """Those within these nodes, which are numbered afresh."""
        numbers = np.full(n_nodes, -1)
        numbers[nodes] = np.arange(len(nodes))
        return self.keep((numbers[self.rows] >= 0) & (numbers[self.columns] >= 0)).renumber(numbers)

    def degrees(self, n_nodes: int) -> Indices:
        return np.bincount(np.concatenate([self.rows, self.columns]), minlength=n_nodes)

    def totals(self, n_nodes: int) -> Floats:
        """The sum of the values at each node."""
        ends = np.concatenate([self.rows, self.columns])
        return np.bincount(ends, np.tile(self.values, 2), n_nodes).astype(float)

    def lower(self, n_nodes: int) -> Matrix:
        """The lower triangle, as compressed columns."""
        return sp.csc_array((self.values, (self.rows, self.columns)), shape=(n_nodes, n_nodes))

    def symmetric(self, diagonal: Floats) -> Matrix:
        """The whole matrix, as compressed rows."""
        nodes = np.arange(len(diagonal))
        rows = np.concatenate([self.rows, nodes, self.columns])
        columns = np.concatenate([self.columns, nodes, self.rows])
        values = np.concatenate([self.values, diagonal, self.values])
        return sp.csr_array((values, (rows, columns)), shape=(len(nodes), len(nodes)))

    def strongest(self, quotas: Indices) -> Flags:
        """Which are among the ``quotas[node]`` largest in size for either of their nodes."""
        order = np.argsort(-np.abs(self.values), kind="stable")
        ends = np.column_stack([self.rows[order], self.columns[order]]).ravel()
        by_node = np.argsort(ends, kind="stable")
        degrees = self.degrees(len(quotas))
        limits = np.cumsum(degrees) - degrees + quotas
        chosen = np.zeros(self.size, dtype=bool)
        chosen[order[by_node[np.arange(len(ends)) < limits[ends[by_node]]] // 2]] = True
        return chosen


def find_largest(sizes: Floats, level: float, most: int) -> tuple[Indices, float]:
    """The flat places of the sizes above a level, which is raised until there are few enough."""
    above = sizes > level
    if np.count_nonzero(above) > most:
        level = float(np.partition(sizes[above], -most - 1)[-most - 1])
        above = sizes > level
    return np.flatnonzero(above), level
