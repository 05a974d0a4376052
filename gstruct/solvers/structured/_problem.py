"""What the solver for sparse plus structured networks takes and returns.

A symmetric matrix is packed as the rows of its upper triangle. A pair of nodes is one entry, and
counts twice in every penalty, as it does in a sum over ``i != j``.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gstruct._support._arrays import Floats, Indices


class Triangle:
    """Packs and unpacks symmetric matrices of order ``n``."""

    def __init__(self, n: int) -> None:
        self.n = n
        self.rows, self.columns = np.triu_indices(n)
        self.is_edge = self.rows != self.columns
        self.diagonal = np.flatnonzero(~self.is_edge)
        self.counts = np.where(self.is_edge, 2.0, 1.0)
        self.roots = np.sqrt(self.counts)
        self._places = self.rows * n + self.columns
        self.index = np.empty((n, n), np.intp)
        self.index[self.rows, self.columns] = np.arange(len(self.rows))
        self.index[self.columns, self.rows] = np.arange(len(self.rows))

    def pack(self, matrix: Floats) -> Floats:
        return np.take(matrix, self._places)

    def unpack(self, entries: Floats) -> Floats:
        return np.take(entries, self.index)

    def outer(self, values: Floats) -> Floats:
        return values[self.rows] * values[self.columns]

    def from_diagonal(self, values: Floats | float) -> Floats:
        entries = np.zeros(len(self.rows))
        entries[self.diagonal] = values
        return entries

    def inner(self, first: Floats, second: Floats) -> float:
        return float(np.sum(self.counts * first * second))


@dataclass(frozen=True, eq=False)
class PartsPenalty:
    """Each part's multiple of ``lam``, or None if it is off; and the blocks of packed entries."""

    sparse: float | None
    dense: float | None
    low_rank: float | None
    starts: Indices
    entries: Indices
    l1: Floats
    l2: Floats


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A fit, ``sparse + dense + blocks - factors factors'``. The diagonal is in ``sparse``."""

    sparse: Floats
    dense: Floats
    blocks: Floats  # a value for each of the penalty's entries
    factors: Floats
    intercepts: Floats  # of an Ising model; otherwise empty


class Certificate(NamedTuple):
    objective: float
    gap: float  # over the loss's unit
    converged: bool
    n_iter: int
    witness: Floats  # the dual point behind the gap: packed, or an Ising model's residuals
