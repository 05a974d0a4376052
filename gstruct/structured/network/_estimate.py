"""A structured network's solution, held sparsely, with its degrees of freedom and criteria."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._persistence import Persistent
from gstruct._support._threads import single_threaded_blas
from gstruct.networks._estimate import LOG_2PI, Margins
from gstruct.report.network._graphs import Graphs
from gstruct.selection._criteria import EBIC_GAMMA, score_network
from gstruct.solvers.network._problem import Phase
from gstruct.solvers.structured._ising import log_pseudo_likelihood
from gstruct.solvers.structured._problem import Decomposition, PartsPenalty
from gstruct.structured.network._model import StructuredModel

WEIGHT_NAMES = {"covariance": "Correlation", "ising": "Coupling"}


@dataclass(frozen=True, eq=False)
class StructuredEstimate(Persistent, kind="structured.network_estimate"):
    """On the scale that was penalised. The three parts are single sparse rows."""

    lam1: float
    diagonal: Floats  # an Ising model's thresholds
    sparse: Matrix
    dense: Matrix
    blocks: Matrix
    factors: Floats  # the low-rank part is their product with their transpose
    objective: float
    gap: float
    converged: bool
    n_iter: int
    sizes: dict[str, float]  # from ``count_parameters``
    llf: float

    lam2 = 0.0  # with ``lam1``, what a network path knows a fit by

    def list_phases(self) -> list[Phase]:
        return [Phase("admm", self.n_iter, 0, self.objective, self.gap)]

    def structured(self, model: StructuredModel) -> Floats:
        """The packed sum of the sparse and block-sparse parts: the edges."""
        places = model.penalty.entries[self.blocks.indices]
        return expand(self.sparse) + np.bincount(places, self.blocks.data, self.sparse.shape[1])

    def conditional(self, model: StructuredModel) -> Floats:
        """The matrix of every part but the low-rank one."""
        entries = self.structured(model) + expand(self.dense)
        return model.triangle.unpack(entries + model.triangle.from_diagonal(self.diagonal))

    def low_rank(self) -> Floats:
        with single_threaded_blas():  # too little work to wake threads for
            return self.factors @ self.factors.T

    def parameter(self, model: StructuredModel) -> Floats:
        return self.conditional(model) - self.low_rank()

    def edge_weights(self, model: StructuredModel) -> Floats:
        """Couplings, correlations or partial correlations, none of which depends on the units."""
        matrix = self.conditional(model)
        if model.name == "ising":
            return matrix - np.diag(self.diagonal)
        roots = np.sqrt(matrix.diagonal())
        scaled = matrix / np.outer(roots, roots)
        if model.name != "covariance":
            scaled = 0.0 - scaled  # with no negative zeros
        np.fill_diagonal(scaled, 1.0)
        return scaled

    def to_graphs(self, model: StructuredModel) -> Graphs:
        edges = self.structured(model) != 0
        source, target = model.triangle.rows[edges], model.triangle.columns[edges]
        weights = self.edge_weights(model)[None, source, target]
        name = WEIGHT_NAMES.get(model.name, "Partial correlation")
        return Graphs(model.nodes, [""], source, target, weights, name)

    def total_log_density(self, model: StructuredModel, margins: Margins, rows: Floats) -> float:
        """Of rows in the data's units. Without fitted means, they are centred at their own."""
        matrix = self.parameter(model)
        if model.name == "ising":
            return log_pseudo_likelihood(rows, matrix - np.diag(self.diagonal), self.diagonal)
        rows = rows - (rows.mean(axis=0) if margins.means is None else margins.means)
        rows = rows if margins.scales is None else rows / margins.scales
        return normal_log_likelihood(model, margins, matrix, rows.T @ rows, len(rows))

    def assess(self, nobs: float, gamma: float = EBIC_GAMMA) -> dict[str, float]:
        """Sizes and criteria, under the names of a path's columns."""
        sizes, p = dict(self.sizes), len(self.diagonal)
        criteria = score_network(self.llf, sizes["df_model"], sizes.pop("n_chosen"), nobs, p, gamma)
        return {**sizes, "llf": self.llf, **criteria}


def compress(values: Floats, places: Indices, size: int) -> Matrix:
    used = np.flatnonzero(values)
    return sp.csr_array((values[used], places[used], [0, len(used)]), shape=(1, max(size, 1)))


def expand(row: Matrix) -> Floats:
    return np.asarray(row.toarray()[0])


def normal_log_likelihood(
    model: StructuredModel, margins: Margins, matrix: Floats, scatter: Floats, n_rows: float
) -> float:
    factor = scipy.linalg.cho_factor(matrix, check_finite=False)
    log_determinant = 2 * np.log(factor[0].diagonal()).sum()
    if model.name == "covariance":
        log_determinant, misfit = -log_determinant, scipy.linalg.cho_solve(factor, scatter).trace()
    else:
        misfit = np.vdot(matrix, scatter)
    constant = len(matrix) * LOG_2PI + np.sum(margins.log_scale())
    return float(n_rows * (log_determinant - constant) - misfit) / 2


def count_parameters(
    solution: Decomposition, penalty: PartsPenalty, lam: float, curvature: Floats, n_nodes: int
) -> dict[str, float]:
    """The trace of the fit's Jacobian, were the loss's Hessian diagonal and the blocks disjoint.

    An entry of the sparse part counts once. A block counts once for its length, and its other
    entries by the share that shrinkage leaves them, as in Yuan and Lin's group lasso.
    ``curvature`` is zero on the diagonal.
    """
    used = np.flatnonzero(solution.blocks)
    owners, places = np.searchsorted(penalty.starts, used, "right") - 1, penalty.entries[used]
    squares = solution.blocks[used] ** 2
    lengths = np.sqrt(np.bincount(owners, squares, len(penalty.l2)))[owners]
    with np.errstate(divide="ignore"):
        slack = lengths / (lam * penalty.l2[owners])
    size = len(curvature)
    single = (solution.sparse != 0) & (curvature > 0)
    single[places[np.isinf(slack)]] = True
    give = np.bincount(places, np.where(np.isinf(slack), 0, slack), size) * curvature
    give = give + (curvature / (lam * penalty.dense) if penalty.dense else 0)
    radial = np.minimum(np.bincount(places, squares / lengths**2, size), 1)
    shares = np.where(single, 1, (give + radial) / (give + 1))
    edges = single | (np.bincount(places, minlength=size) > 0)
    n_blocks, rank = len(np.unique(owners[np.isfinite(slack)])), solution.factors.shape[1]
    sizes = {
        "n_edges": int(edges.sum()),
        "n_blocks": len(np.unique(owners)),
        "rank": rank,
        "df_model": float(n_nodes + shares.sum() + rank * (n_nodes - (rank - 1) / 2)),
        "n_chosen": int(single.sum()) + n_blocks,
    }
    return {name: size for name, size in sizes.items() if name != "rank" or penalty.low_rank}
