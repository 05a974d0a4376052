"""The log-determinant and inverse of sparse matrices that share a pattern.

SuperLU orders the nodes and factors the columns that stay sparse. The last columns of a factor tend
to fill up, so what is left of them is inverted as one dense corner, at the speed of BLAS.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import spilu, splu

from gstruct._cython.common import Heartbeat, Team
from gstruct._cython.sparse_network import SparseInverse, count_fill, eliminate, list_fill
from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._parallel import checkpoint
from gstruct.solvers.sparse_network import _costs
from gstruct.solvers.sparse_network._pairs import Pairs

_NO_PIVOTING = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
# Below this share of its diagonal entry, a pivot may be positive by rounding alone.
_SMALLEST_PIVOT = 1e-12


class Ordering:
    """An order of elimination that keeps the factor sparse, and what that factor would cost."""

    def __init__(self, pairs: Pairs, n_nodes: int) -> None:
        graph = pairs._replace(values=np.ones(pairs.size))
        # SciPy gives an order only with a factor, so it is asked for one that drops every entry.
        dominant = _for_superlu(graph.symmetric(np.full(n_nodes, 2.0 * n_nodes)))
        numbers = spilu(dominant, 1.0, 1, permc_spec="MMD_AT_PLUS_A", **_NO_PIVOTING).perm_c
        earlier = _list_earlier(graph.renumber(numbers), n_nodes)
        parents, counts, peaks = count_fill(*earlier, Heartbeat(checkpoint))
        # Any order that puts children before their parents gives the same factor.
        by_peak = np.argsort(peaks, kind="stable")
        costs = _costs.price_factors(counts[by_peak])
        self.n_sparse = int(costs.argmin())
        self.cost = float(costs[self.n_sparse])
        is_sparse = np.zeros(n_nodes, dtype=bool)
        is_sparse[by_peak[: self.n_sparse]] = True
        # Columns of the inverse are cheapest in blocks that share their ancestors.
        climb = _list_children_first(parents)
        order = np.concatenate([climb[is_sparse[climb]], np.flatnonzero(~is_sparse)])
        self.nodes: Indices = np.argsort(numbers)[order]
        self.numbers: Indices = np.argsort(self.nodes)
        self.starts: Indices = np.concatenate([[0], np.cumsum(counts[order[: self.n_sparse]])])
        self.n_bytes = _costs.factor_bytes(int(self.starts[-1]), n_nodes - self.n_sparse)


class Factor:
    """A matrix is given by its values: one for each of the pairs, then its diagonal."""

    def __init__(self, pairs: Pairs, ordering: Ordering, team: Team) -> None:
        self.ordering, self._team = ordering, team
        n_nodes, n_sparse, starts = len(ordering.nodes), ordering.n_sparse, ordering.starts
        pairs = pairs.renumber(ordering.numbers)
        filled = list_fill(*_list_earlier(pairs, n_nodes), starts)
        self.inverse = SparseInverse(starts, filled, n_nodes, Heartbeat(checkpoint))
        rows = np.concatenate([pairs.rows, ordering.numbers])
        columns = np.concatenate([pairs.columns, ordering.numbers])
        self._rows, self._columns, self._in_corner = rows, columns, columns >= n_sparse
        keys = np.repeat(np.arange(n_sparse) * n_nodes, np.diff(starts)) + filled
        self._places = np.searchsorted(keys, columns * n_nodes + rows)
        self._places[pairs.size :] = len(filled) + ordering.numbers
        corner = (columns - n_sparse) * (n_nodes - n_sparse) + rows - n_sparse
        self._places[self._in_corner] = len(filled) + n_sparse + corner[self._in_corner]

    def invert(self, values: Floats) -> tuple[float, Floats] | None:
        """The log-determinant, and the inverse's values; None unless it is positive definite."""
        lower, pivots = self._factor_sparse_columns(values)
        if lower is None:
            return None
        inverse = self.inverse
        inverse.corner[:] = 0
        inverse.values[self._places[self._in_corner]] = values[self._in_corner]
        inverse.load(lower.data, lower.indices, lower.indptr, pivots)
        log_determinant = eliminate(inverse.corner, True, self._team) + np.log(pivots).sum()
        if math.isnan(log_determinant):
            return None
        inverse.complete()
        return float(log_determinant), inverse.values[self._places]

    def _factor_sparse_columns(self, values: Floats) -> tuple[Matrix, Floats]:
        """With an identity in place of the dense columns, SuperLU has nothing to do in them."""
        n_nodes, n_sparse = len(self.ordering.nodes), self.ordering.n_sparse
        kept = ~self._in_corner & (values != 0)
        mirrored = kept & (self._rows < n_sparse) & (self._rows != self._columns)
        rest = np.arange(n_sparse, n_nodes)
        rows = np.concatenate([self._rows[kept], self._columns[mirrored], rest])
        columns = np.concatenate([self._columns[kept], self._rows[mirrored], rest])
        entries = np.concatenate([values[kept], values[mirrored], np.ones(len(rest))])
        matrix = _for_superlu(sp.coo_array((entries, (rows, columns)), shape=(n_nodes, n_nodes)))
        try:
            factor = splu(matrix, permc_spec="NATURAL", **_NO_PIVOTING)
        except RuntimeError:  # it is singular
            return None, np.empty(0)
        pivots = factor.U.diagonal()
        in_order = np.array_equal(factor.perm_r, np.arange(n_nodes))
        if not (in_order and np.all(pivots > _SMALLEST_PIVOT * np.abs(matrix.diagonal()))):
            return None, np.empty(0)
        return factor.L, pivots[:n_sparse]


def _for_superlu(matrix: Matrix) -> Matrix:
    matrix = matrix.tocsc()
    arrays = matrix.data, matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)
    return sp.csc_array(arrays, shape=matrix.shape)


def _list_earlier(pairs: Pairs, n_nodes: int) -> tuple[Indices, Any]:
    """Each node's neighbours that come before it, as compressed rows."""
    lower = pairs.lower(n_nodes).tocsr()
    return lower.indptr.astype(np.intp), lower.indices.astype(np.intc)


def _list_children_first(parents: Indices) -> Indices:
    """Every subtree in one run. The roots have the parent ``len(parents)``."""
    n_nodes = len(parents)
    tree = Pairs(parents, np.arange(n_nodes), np.ones(n_nodes)).lower(n_nodes + 1)
    return depth_first_order(_for_superlu(tree), n_nodes, return_predecessors=False)[:0:-1]
