"""A vector autoregression's coefficients as parts, blocks and a directed graph."""

from functools import cached_property

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct._support._lazy_types import Figure
from gstruct.networks.analysis._network import Network
from gstruct.report.network._component_plot import plot_components
from gstruct.report.network._graphs import Graphs
from gstruct.structured.var._model import VARSolved


class LeadLagNetwork(Network):
    """An edge runs from a series to each other one whose equation has selected it."""

    _solved: VARSolved

    @cached_property
    def coefs(self) -> Floats:
        """``coefs[l, i, j]`` is the coefficient of series j at lag l + 1 in equation i."""
        model, size = self._solved.model, len(self._solved.model.names)
        own = model.moments.in_own_units(self._solved.scaled(0))
        return np.ascontiguousarray(own.reshape(size, model.lags, size).swapaxes(0, 1))

    @cached_property
    def components(self) -> dict[str, pd.DataFrame]:
        """Each part by name, laid out as ``params`` without the intercept, to which they sum."""
        return {name: self._label(part) for name, part in self._scaled_parts().items()}

    def edges(self) -> pd.DataFrame:
        """A row for each series that leads another, the strongest first.

        Returns
        -------
        DataFrame
            ``source``, ``target``, and at the pair's strongest ``lag`` its ``coef`` and its
            ``strength``, which is the coefficient between the standardised series.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(6, seed=0)
        >>> gs.sson_var(series, lags=2, lam=0.15).edges().columns.tolist()
        ['source', 'target', 'strength', 'coef', 'lag']
        """
        return super().edges()

    def blocks(self) -> pd.DataFrame:
        """A row for each block in use, the largest first.

        Returns
        -------
        DataFrame
            ``part``, ``block``, ``size``, ``nonzero``, and the ``norm`` that the penalty sees.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(20, seed=0)
        >>> gs.sson_var(series, lags=2, lam=0.15).blocks()["part"][0]
        'hubs'
        """
        model = self._solved.model
        return model.blocks.tabulate(model.penalty, self._solved.latent(0))

    def hubs(self) -> pd.DataFrame:
        """The rows of `blocks` that come from `Hubs`, with each series' number of edges.

        Returns
        -------
        DataFrame
            ``node``, ``part``, ``nonzero``, ``norm``, ``out_degree`` and ``in_degree``.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(20, seed=0)
        >>> gs.sson_var(series, lags=2, lam=0.15).hubs()["node"][0]
        'x0'
        """
        model, graphs, table = self._solved.model, self._graphs, self.blocks()
        table = table[table["part"].isin(model.hub_parts)].reset_index(drop=True)
        places = [self.nodes.index(node) for node in table["block"]]
        degrees = {
            name: np.bincount(ends, minlength=len(model.names))[places]
            for name, ends in (("out_degree", graphs.source), ("in_degree", graphs.target))
        }
        table = table.rename(columns={"block": "node"})
        return table[["node", "part", "nonzero", "norm"]].assign(**degrees)

    def lag_table(self) -> pd.DataFrame:
        """A row per lag: how many coefficients were selected, and their standardised norm.

        Returns
        -------
        DataFrame
            ``lag``, ``own`` (on a series' own past), ``cross`` (on another's) and ``norm``.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(6, seed=0)
        >>> gs.sson_var(series, lags=3, lam=0.15).lag_table()["norm"].idxmax()
        0
        """
        used = self._solved.selected(0)
        own = np.einsum("ili->l", used.astype(int))
        norms = np.sqrt(np.sum(self._strengths**2, axis=(1, 2)))
        columns = {"own": own, "cross": used.sum(axis=(0, 2)) - own, "norm": norms}
        return pd.DataFrame({"lag": np.arange(len(own)) + 1, **columns})

    def plot_components(self) -> "Figure":
        """Draw each part and their sum as heat maps, with a column for each equation.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(6, seed=0)
        >>> figure = gs.sson_var(series, lam=0.15).plot_components()
        """
        model = self._solved.model
        spreads = model.moments.spreads
        units = np.tile(spreads, model.lags)[:, None] / spreads
        parts = {name: part * units for name, part in self.components.items()}
        return plot_components(parts, label="Standardised coef")

    @cached_property
    def _strengths(self) -> Floats:
        """The selected coefficients between standardised series, laid out as ``coefs``."""
        spreads = self._solved.model.moments.spreads
        return self.coefs * self._solved.selected(0).swapaxes(0, 1) * spreads / spreads[:, None]

    @cached_property
    def _graphs(self) -> Graphs:
        strongest = np.abs(self._strengths).argmax(axis=0)
        matrix = np.take_along_axis(self._strengths, strongest[None], axis=0)[0].T
        names = list(self._solved.model.names)
        return Graphs.from_matrices([matrix], names, [""], "Standardised coef", directed=True)

    def _edge_columns(self) -> dict[str, Floats]:
        source, target = self._graphs.source, self._graphs.target
        lags = np.abs(self._strengths[:, target, source]).argmax(axis=0)
        coef = self.coefs[lags, target, source]
        return {"strength": self._graphs.weights, "coef": coef[None], "lag": lags[None] + 1}

    def _scaled_parts(self) -> dict[str, Floats]:
        model, lam, latent = self._solved.model, self._solved.lams[0], self._solved.latent(0)
        remainder = model.problem.remainder(latent, lam)
        parts = model.blocks.split(model.penalty, latent, remainder.size)
        if model.dense is not None or lam == 0:
            parts["dense"] = remainder
        return {name: part.reshape(remainder.shape) for name, part in parts.items()}

    def _label(self, scaled: Floats) -> pd.DataFrame:
        model = self._solved.model
        terms = [f"L{lag + 1}.{name}" for lag in range(model.lags) for name in model.names]
        return pd.DataFrame(model.moments.in_own_units(scaled).T, terms, model.names)
