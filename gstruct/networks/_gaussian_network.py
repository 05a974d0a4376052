"""A Gaussian network's matrices, likelihood and criteria."""

import dataclasses
import functools

import numpy as np

from gstruct._support._arrays import Floats, Indices
from gstruct._support._memory import check_memory
from gstruct.networks._criteria import assess
from gstruct.networks._estimate import Estimate, Margins, invert
from gstruct.networks._solved_network import SolvedNetwork
from gstruct.networks.analysis._joint_network import JointNetwork
from gstruct.report.network._graphs import Graphs


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class GaussianNetwork(SolvedNetwork):
    """Dense arrays are built when first asked for."""

    _estimate: Estimate
    _class: int | None = None  # set in the view of one class of a joint fit

    @property
    def _shown(self) -> list[int]:
        return list(range(len(self._estimate.precisions))) if self._class is None else [self._class]

    def _shape(self, stack: Floats) -> Floats:
        return stack if isinstance(self, JointNetwork) else stack[0]

    @functools.cached_property
    def _own(self) -> tuple[Estimate, Margins]:
        """The estimate and margins of the classes that this result shows."""
        if self._class is None:
            return self._estimate, self._margins
        return self._estimate.take(self._class), self._margins.take(self._class)

    @functools.cached_property
    def _entries(self) -> tuple[Indices, Indices, Floats]:
        return self._own[0].list_edges()

    @functools.cached_property
    def _graphs(self) -> Graphs:
        source, target, entries = self._entries
        partial = self._own[0].partial_correlations(source, target, entries)
        titles = [self._model.titles[k] for k in self._shown]
        return Graphs(self._model.nodes, titles, source, target, partial)

    def _edge_columns(self) -> dict[str, Floats]:
        source, target, entries = self._entries
        if (scales := self._own[1].scales) is not None:
            entries = entries / (scales[:, source] * scales[:, target])
        return {"partial_corr": self._graphs.weights, "precision": entries}

    def _check_memory(self, n_copies: int) -> None:
        n_nodes = len(self._model.nodes)
        check_memory(
            n_copies * 8 * len(self._shown) * n_nodes**2,
            f"A dense matrix of {n_nodes:,} nodes",
            "Use edges() or to_networkx(), which hold only the edges.",
        )

    def _fill(self, entries: Floats, diagonals: Floats | float) -> Floats:
        graphs = self._graphs
        self._check_memory(1)
        stack = np.zeros((len(entries), len(graphs.nodes), len(graphs.nodes)))
        stack[:, graphs.source, graphs.target] = stack[:, graphs.target, graphs.source] = entries
        np.einsum("kii->ki", stack)[:] = diagonals
        return self._shape(stack)

    @functools.cached_property
    def precision(self) -> Floats:
        """In the data's units: exactly symmetric, exactly sparse and positive definite."""
        estimate, margins = self._own
        variances = 1.0 if margins.scales is None else margins.scales**2
        return self._fill(self._edge_columns()["precision"], estimate.diagonals / variances)

    @functools.cached_property
    def partial_corr(self) -> Floats:
        """Each pair's correlation given all the other nodes, with ones on the diagonal."""
        return self._fill(self._graphs.weights, 1.0)

    @functools.cached_property
    def covariance(self) -> Floats:
        """The inverse of the precision."""
        estimate, margins = self._own
        self._check_memory(4)
        stack = np.array([invert(matrix) for matrix in estimate.precisions])
        if margins.scales is not None:
            stack *= margins.scales[:, :, None] * margins.scales[:, None, :]
        return self._shape(stack)

    @property
    def lam1(self) -> float:
        """The l1 penalty."""
        return self._estimate.lam1

    @property
    def lam2(self) -> float:
        """The penalty that joins the classes; zero for ``glasso``."""
        return self._estimate.lam2

    @property
    def n_iter(self) -> int:
        """ADMM iterations, sweeps and Newton steps, together."""
        return self._estimate.n_admm + self._estimate.n_newton + self._estimate.n_sparse

    @property
    def nobs(self) -> int | None:
        """The number of rows used; None for covariances given without ``nobs``."""
        counts = self._own[1].counts
        return None if counts is None else int(counts.sum())

    @functools.cached_property
    def _assessment(self) -> dict[str, float]:
        estimate, margins = self._own
        columns = assess([estimate], margins, self._model.options)
        return {name: column[0] for name, column in columns.items()}

    @property
    def n_edges(self) -> int:
        """The number of edges, summed over the classes."""
        return int(self._assessment["n_edges"])

    @property
    def df_model(self) -> int:
        """Non-zero entries on and above the diagonal. Entries fused to one value count once."""
        return int(self._assessment["df_model"])

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood of the rows used."""
        return self._assessment["llf"]

    @property
    def aic(self) -> float:
        """``-2 llf + 2 df_model``."""
        return self._assessment["aic"]

    @property
    def bic(self) -> float:
        """``-2 llf + log(nobs) df_model``."""
        return self._assessment["bic"]

    @property
    def ebic(self) -> float:
        """The extended BIC, with ``gamma=0.5``."""
        return self._assessment["ebic"]
