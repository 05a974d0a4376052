"""What any estimated network can do, whichever model it came from."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._checks import check_flag, check_number, check_option
from gstruct.report.network._graph_plot import plot_graphs
from gstruct.report.network._graphs import Graphs
from gstruct.report.network._matrix_plot import plot_heat_map, plot_pattern

if TYPE_CHECKING:
    import networkx as nx

GRAPH_PLOTS = ("network", "pattern", "heatmap")


class Network:
    """Tables, export and plots. A subclass supplies ``_graphs`` and ``_edge_columns``."""

    @property
    def _graphs(self) -> Graphs:
        raise NotImplementedError

    def _edge_columns(self) -> dict[str, Floats]:
        """Named values shaped like the graphs' weights. The first are those weights."""
        raise NotImplementedError

    @property
    def nodes(self) -> list[Hashable]:
        """The names of the variables, in the order of the matrices' rows."""
        return list(self._graphs.nodes)

    def edges(self) -> pd.DataFrame:
        """A row for each edge, the strongest first.

        Returns
        -------
        DataFrame
            ``source``, ``target``, ``partial_corr`` and ``precision``.

        Examples
        --------
        >>> import gstruct as gs
        >>> gs.glasso(cov=[[1.0, 0.6], [0.6, 1.0]], nobs=50, lam=0.1).edges().round(2)
          source target  partial_corr  precision
        0     x0     x1           0.5      -0.67
        """
        return self._tabulate(0)

    def to_networkx(self) -> "nx.Graph":
        """A graph of all the nodes, with the signed strength of each edge in ``weight``.

        Edges also carry ``abs_weight``, for degrees and communities; its reciprocal ``distance``,
        for paths, closeness and betweenness; and the columns of ``edges()``.

        Examples
        --------
        >>> import gstruct as gs
        >>> fit = gs.glasso(cov=[[1.0, 0.6], [0.6, 1.0]], nobs=50, lam=0.1)
        >>> round(fit.to_networkx()["x0"]["x1"]["weight"], 3)
        0.5
        >>> import networkx as nx
        >>> round(nx.closeness_centrality(fit.to_networkx(), distance="distance")["x0"], 3)
        0.5
        """
        return self._export(0)

    def plot(
        self,
        kind: str = "network",
        *,
        node_color: Any = None,
        labels: Any = None,
        layout: Any = "auto",
        threshold: float = 0.0,
        isolated: bool = True,
        ax: Any = None,
    ) -> Any:
        """Draw the network, or its matrix.

        Parameters
        ----------
        kind : {"network", "pattern", "heatmap"}
            Nodes and edges, the places of the non-zero entries, or their values.
        node_color : mapping, Series, sequence or colour, optional
            A label for each node, such as its sector, which gets a colour and a legend and groups
            the rows of a matrix. Fractional numbers get a colour scale instead.
        labels : bool, sequence or mapping, optional
            For a network: all the names, none, those of some nodes, or a text for each. By default
            every name that fits without overlap, or in a crowded plot the best-connected nodes'.
        layout : str or mapping
            For a network: "auto", "circle", or an ``(x, y)`` for each node. For a matrix: "auto"
            keeps the nodes' order, and "cluster" puts connected nodes together.
        threshold : float
            Leave out edges weaker than this.
        isolated : bool
            For a network: whether to draw the nodes that have no edge in the plot.
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> ax = gs.glasso(data, lam=0.15).plot(node_color={"x1": "first", "x2": "second"})
        """
        check_option("kind", kind, GRAPH_PLOTS)
        shown = self._graphs.stronger_than(check_number("threshold", threshold))
        return self._draw(kind, shown, node_color, labels, layout, ax, isolated)

    def _draw(
        self,
        kind: str,
        shown: Graphs,
        node_color: Any,
        labels: Any,
        layout: Any,
        ax: Any,
        isolated: bool,
    ) -> Any:
        isolated = check_flag("isolated", isolated)
        if kind == "network":
            return plot_graphs(
                shown, node_color=node_color, labels=labels, layout=layout, isolated=isolated, ax=ax
            )
        if labels is not None or not isolated:
            name = "labels" if isolated else "isolated"
            raise ValueError(f"{name} applies to kind='network' only; got kind={kind!r}.")
        draw = plot_pattern if kind == "pattern" else plot_heat_map
        return draw(shown, node_color=node_color, layout=layout, ax=ax)

    def _name_ends(self, edges: Indices) -> dict[str, pd.Index]:
        graphs = self._graphs
        names = pd.Index(graphs.nodes, tupleize_cols=False)
        return {"source": names[graphs.source[edges]], "target": names[graphs.target[edges]]}

    def _rank_edges(self, k: int) -> Indices:
        strength = np.abs(self._graphs.weights[k])
        return np.argsort(-strength, kind="stable")[: np.count_nonzero(strength)]

    def _tabulate(self, k: int) -> pd.DataFrame:
        edges = self._rank_edges(k)
        values = {name: column[k, edges] for name, column in self._edge_columns().items()}
        return pd.DataFrame({**self._name_ends(edges), **values})

    def _export(self, k: int) -> "nx.Graph":
        import networkx as nx

        graph = nx.DiGraph() if self._graphs.directed else nx.Graph()
        graph.add_nodes_from(self._graphs.nodes)
        weights = self._graphs.weights[k, self._rank_edges(k)]
        sizes = np.abs(weights)
        table = self._tabulate(k).assign(weight=weights, abs_weight=sizes, distance=1 / sizes)
        for record in table.to_dict("records"):
            graph.add_edge(record.pop("source"), record.pop("target"), **record)
        return graph
