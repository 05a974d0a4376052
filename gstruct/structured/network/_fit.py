"""The result of a structured network at one ``lam``, whatever its loss."""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct.networks._inputs import read_new_rows
from gstruct.networks._solved_network import SolvedNetwork
from gstruct.report.network._component_plot import plot_components
from gstruct.report.network._graphs import Graphs
from gstruct.structured.network import _tables as _network_tables
from gstruct.structured.network._estimate import StructuredEstimate, expand
from gstruct.structured.network._model import StructuredModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class StructuredNetworkFit(SolvedNetwork):
    """A network and its parts. Its edges are the pairs in the sparse part or in a block."""

    _model: StructuredModel
    _estimate: StructuredEstimate

    _weight_name: ClassVar[str]
    _unit_power: ClassVar[int] = 0  # of each node's standard deviation, in an entry's units

    def _edge_matrices(self) -> dict[str, Floats]:
        """The columns of ``edges()``, with the weights first."""
        raise NotImplementedError

    @functools.cached_property
    def _units(self) -> Floats:
        """What turns each packed entry from the penalised scale to the data's units."""
        scales = self._margins.scales
        scales = np.ones(len(self._model.nodes)) if scales is None else scales[0]
        return self._model.triangle.outer(scales**self._unit_power)

    def _in_units(self, matrix: Floats) -> Floats:
        return matrix * self._model.triangle.unpack(self._units)

    def _label(self, matrix: Floats) -> pd.DataFrame:
        names = pd.Index(self._model.nodes, tupleize_cols=False)
        return pd.DataFrame(matrix, index=names, columns=names)

    @functools.cached_property
    def _graphs(self) -> Graphs:
        triangle, edges = self._model.triangle, self._estimate.structured(self._model) != 0
        source, target = triangle.rows[edges], triangle.columns[edges]
        weights = next(iter(self._edge_matrices().values()))[None, source, target]
        return Graphs(self._model.nodes, [""], source, target, weights, self._weight_name)

    def _edge_columns(self) -> dict[str, Floats]:
        source, target = self._graphs.source, self._graphs.target
        return {name: each[None, source, target] for name, each in self._edge_matrices().items()}

    @property
    def params(self) -> pd.DataFrame:
        """The precision, the covariance, or the Ising couplings with thresholds on the diagonal."""
        return self._label(self._in_units(self._estimate.parameter(self._model)))

    @property
    def components(self) -> dict[str, pd.DataFrame]:
        """The symmetric matrices, by name, that add up to ``params``."""
        parts = {"diagonal": np.diag(self._estimate.diagonal), **self._penalised_parts()}
        return {name: self._label(self._in_units(matrix)) for name, matrix in parts.items()}

    def _penalised_parts(self) -> dict[str, Floats]:
        model, estimate = self._model, self._estimate
        packed = {"sparse": expand(estimate.sparse)} if model.sparse else {}
        for part, places, values in model.split(expand(estimate.blocks)):
            packed[part.name] = np.bincount(places, values, len(self._units)).astype(float)
        if model.dense:
            packed["dense"] = expand(estimate.dense)
        parts = {name: model.triangle.unpack(entries) for name, entries in packed.items()}
        if model.low_rank:
            parts["low rank"] = 0.0 - estimate.low_rank()
        return parts

    @property
    def n_iter(self) -> int:
        """ADMM iterations."""
        return self._estimate.n_iter

    @property
    def nobs(self) -> int | None:
        """The number of rows used; None for a covariance given without ``nobs``."""
        return None if self._margins.counts is None else int(self._margins.counts[0])

    @property
    def n_edges(self) -> int:
        """The number of rows in ``edges()``."""
        return len(self._graphs.source)

    @property
    def df_model(self) -> float:
        """Approximate degrees of freedom: a shrunken block counts less than its entries."""
        return self._estimate.sizes["df_model"]

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood, or the Ising log pseudo-likelihood, of the rows used."""
        return self._estimate.llf

    @property
    def aic(self) -> float:
        """Twice ``df_model - llf``."""
        return self._criterion("aic")

    @property
    def bic(self) -> float:
        """As ``aic``, with ``log(nobs)`` for each degree of freedom."""
        return self._criterion("bic")

    @property
    def ebic(self) -> float:
        """``bic``, plus ``2 log(p)`` for each block in use and each edge of the sparse part."""
        return self._criterion("ebic")

    def _criterion(self, name: str) -> float:
        return self._estimate.assess(self.nobs or np.nan)[name]

    def blocks(self) -> pd.DataFrame:
        """The blocks in use, largest first: ``part``, ``block``, ``size``, ``nonzero``, ``norm``.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_structured_network(20, 400, seed=0)
        >>> gs.sson(data, structures=gs.Hubs(), lam=0.3).blocks().block[0]
        'x0'
        """
        return _network_tables.block_table(self)

    def hubs(self) -> pd.DataFrame:
        """The nodes with a hub block or a row block in use, the strongest first.

        Returns
        -------
        DataFrame
            ``node``; ``block_edges``, the edges in its own blocks; ``degree``, all its edges; and
            ``strength``, the sum of their absolute weights.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_structured_network(20, 400, seed=0)
        >>> gs.sson(data, lam=0.3).hubs().node[0]
        'x0'
        """
        return _network_tables.hub_table(self)

    def communities(self) -> pd.DataFrame:
        """A row for each named community and square block, the strongest first.

        Returns
        -------
        DataFrame
            ``part``, ``community``, and whether its block was ``selected``; then its ``pairs`` of
            nodes, the ``edges`` among them from any part, their ``density``, and ``strength``, the
            mean absolute weight of a pair.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_structured_network(20, 400, graph="communities", seed=0)
        >>> gs.sson(data, structures=gs.SquareBlocks(10), lam=0.1).communities().community[0]
        'x0 to x9'
        """
        return _network_tables.community_table(self)

    def plot_components(self) -> "Figure":
        """A heat map of each part and of their sum, on one scale and without the diagonal.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_structured_network(20, seed=0)
        >>> figure = gs.sson(data, lam=0.3).plot_components()
        """
        hidden = np.eye(len(self._model.nodes), dtype=bool)
        parts = {k: part.mask(hidden) for k, part in self.components.items() if k != "diagonal"}
        return plot_components(parts, label=list(self._edge_matrices())[-1].capitalize())

    def score(self, data: Any, *, by: None = None) -> float:
        """The mean log-likelihood of new rows, or their log pseudo-likelihood. Higher is better.

        Rows are centred at the fitted means or, after a fit to ``cov=``, at their own.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_structured_network(20, 400, seed=0)
        >>> fit, empty = (gs.sson(data[:300], lam=lam) for lam in (0.1, 99.0))
        >>> fit.score(data[300:]) > empty.score(data[300:])
        True
        """
        rows = read_new_rows(self._model, data, by, None).values
        if self._margins.means is None and self._model.name != "ising" and len(rows) < 2:
            raise ValueError("A fit to cov= knows no means, so it scores two rows or more.")
        return self._estimate.total_log_density(self._model, self._margins, rows) / len(rows)

    def summary(self, max_rows: int | None = 10) -> "Summary":
        """The fit, its certificate, its parts, and its strongest hubs, communities and edges.

        Parameters
        ----------
        max_rows : int or None
            The length of the lists; None shows everything.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_structured_network(20, seed=0)
        >>> "row blocks of 10" in str(gs.sson(data, lam=0.3).summary())
        True
        """
        return _network_tables.describe_fit(self, max_rows)

    def __repr__(self) -> str:
        sizes = f"nodes={len(self._model.nodes)} edges={self.n_edges}"
        return f"<{type(self).__name__} lam={self.lam:.4g} {sizes} converged={self.converged}>"
