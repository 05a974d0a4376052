"""A structured network's solution, held sparsely, with its degrees of freedom and criteria."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._persistence import Persistent
from gstruct._support._threads import single_threaded_blas
from gstruct.networks._criteria import DEFAULT_GAMMA
from gstruct.networks._estimate import LOG_2PI, Margins
from gstruct.solvers.structured._ising import log_pseudo_likelihood
from gstruct.solvers.structured._problem import Decomposition, PartsPenalty
from gstruct.structured.network._model import StructuredModel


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

    def total_log_density(self, model: StructuredModel, margins: Margins, rows: Floats) -> float:
        """Of rows in the data's units. Without fitted means, they are centred at their own."""
        matrix = self.parameter(model)
        if model.name == "ising":
            return log_pseudo_likelihood(rows, matrix - np.diag(self.diagonal), self.diagonal)
        rows = rows - (rows.mean(axis=0) if margins.means is None else margins.means)
        rows = rows if margins.scales is None else rows / margins.scales
        return normal_log_likelihood(model, margins, matrix, rows.T @ rows, len(rows))

    def assess(self, nobs: float, gamma: float = DEFAULT_GAMMA) -> dict[str, float]:
        """Sizes and criteria, under the names of a path's columns."""
        df = self.sizes["df_model"]
        bic = -2 * self.llf + df * math.log(nobs)
        return {
            **{name: size for name, size in self.sizes.items() if name != "n_chosen"},
            "llf": self.llf,
            "aic": -2 * self.llf + 2 * df,
            "bic": bic,
            "ebic": bic + 4 * gamma * self.sizes["n_chosen"] * math.log(len(self.diagonal)),
        }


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
