"""A covariance that is read in blocks, whether or not the whole of it is ever formed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from gstruct._support._arrays import Floats, Indices
from gstruct._support._parallel import run_tasks
from gstruct._support._persistence import Persistent

Answer = TypeVar("Answer")

BLOCK_WIDTH = 128  # enough for BLAS to reach its speed, in memory that grows only as the nodes do
_PAIRS_AT_ONCE = 512  # whose rows stay in the cache
_THREADED_NODES = 2_500  # with fewer, starting threads costs more than they save


class Covariance:
    variances: Floats

    def __len__(self) -> int:
        return len(self.variances)

    def take(self, nodes: Indices) -> "Covariance":
        """That of these nodes, in this order."""
        raise NotImplementedError

    def block(self, first: int, stop: int) -> Floats:
        """A new array of ``S[first:, first:stop]``, whose diagonal is not to be relied on."""
        raise NotImplementedError

    def entries(self, rows: Indices, columns: Indices) -> Floats:
        """Of pairs of different nodes."""
        raise NotImplementedError

    def to_array(self) -> Floats:
        """The whole matrix, which must not be changed."""
        raise NotImplementedError


class HeldCovariance(Covariance):
    def __init__(self, matrix: Floats, nodes: Indices | None = None) -> None:
        self._matrix = matrix
        self._nodes = np.arange(len(matrix)) if nodes is None else nodes
        self._is_whole = np.array_equal(self._nodes, np.arange(len(matrix)))
        self.variances = matrix.diagonal()[self._nodes]

    def take(self, nodes: Indices) -> "HeldCovariance":
        return HeldCovariance(self._matrix, self._nodes[nodes])

    def block(self, first: int, stop: int) -> Floats:
        if self._is_whole:
            return self._matrix[first:, first:stop].copy()
        return self._matrix[self._nodes[first:stop]].T[self._nodes[first:]]

    def entries(self, rows: Indices, columns: Indices) -> Floats:
        return self._matrix[self._nodes[rows], self._nodes[columns]]

    def to_array(self) -> Floats:
        if self._is_whole:
            return np.ascontiguousarray(self._matrix)
        return self._matrix[np.ix_(self._nodes, self._nodes)]


@dataclass(frozen=True, eq=False)
class FactoredCovariance(Covariance, Persistent, kind="network.factored_covariance"):
    """``root @ root.T`` off the diagonal. The root has a row for each node."""

    root: Floats
    variances: Floats

    def take(self, nodes: Indices) -> "FactoredCovariance":
        if np.array_equal(nodes, np.arange(len(self))):
            return self
        return FactoredCovariance(self.root[nodes], self.variances[nodes])

    def block(self, first: int, stop: int) -> Floats:
        return self.root[first:] @ self.root[first:stop].T

    def entries(self, rows: Indices, columns: Indices) -> Floats:
        values = np.empty(len(rows))
        for first in range(0, len(rows), _PAIRS_AT_ONCE):
            some = slice(first, first + _PAIRS_AT_ONCE)
            values[some] = np.einsum("ij,ij->i", self.root[rows[some]], self.root[columns[some]])
        return values

    def to_array(self) -> Floats:
        matrix = self.root @ self.root.T
        np.fill_diagonal(matrix, self.variances)
        return matrix

    def without_rows(self) -> "FactoredCovariance":
        """The same matrix from a triangular root, which tells no more of the rows than it does."""
        triangle = np.asarray(np.linalg.qr(self.root.T, mode="r"))
        return FactoredCovariance(np.ascontiguousarray(triangle.T), self.variances)


def map_blocks(work: Callable[[int, int], Answer], n_nodes: int, n_threads: int) -> list[Answer]:
    """``work(first, stop)`` for each block of columns."""

    def run(_shared: None, first: int) -> Answer:
        return work(first, min(first + BLOCK_WIDTH, n_nodes))

    n_jobs = n_threads if n_nodes >= _THREADED_NODES else 1
    return run_tasks(run, None, range(0, n_nodes, BLOCK_WIDTH), n_jobs=n_jobs, in_process=True)


def clear_upper(block: Floats) -> Floats:
    """Zero the diagonal and what is above it, so that each pair is met once."""
    width = block.shape[1]
    block[:width] *= np.tri(width, k=-1)
    return block
