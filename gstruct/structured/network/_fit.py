"""The result of a structured network at one ``lam``, whatever its loss."""

from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._lazy_types import Figure, Summary
from gstruct.networks._inputs import read_new_rows
from gstruct.report.network._component_plot import plot_components
from gstruct.structured.network._network import StructuredNetwork
from gstruct.structured.network._resampler import StructuredResampler
from gstruct.structured.network._tables import block_table, community_table, describe_fit, hub_table


class StructuredNetworkFit(StructuredNetwork):
    """What the fits of `sson` share."""

    def blocks(self) -> pd.DataFrame:
        """The blocks in use, largest first: ``part``, ``block``, ``size``, ``nonzero``, ``norm``.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_structured_network(20, 400, seed=0)
        >>> gs.sson(data, structures=gs.Hubs(), lam=0.3).blocks().block[0]
        'x0'
        """
        return block_table(self)

    def hubs(self) -> pd.DataFrame:
        """The nodes with a hub block or a row block in use, the strongest first.

        Small row blocks take single edges too, so to find hubs, fit with `Hubs`.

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
        return hub_table(self)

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
        return community_table(self)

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
        return describe_fit(self, max_rows)

    def _resampler(self, function: str) -> StructuredResampler:
        return StructuredResampler(function, self._model, [(self.lam, 0.0)], self._estimate)

    def __repr__(self) -> str:
        sizes = f"nodes={len(self._model.nodes)} edges={self.n_edges}"
        return f"<{type(self).__name__} lam={self.lam:.4g} {sizes} converged={self.converged}>"
