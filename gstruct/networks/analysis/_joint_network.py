"""What several networks on the same nodes can do: be compared."""

import dataclasses
import itertools
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._checks import check_number, check_option
from gstruct.networks._alignment import find_class
from gstruct.networks.analysis._network import GRAPH_PLOTS, Network
from gstruct.report.network._change_plot import plot_changes, plot_timeline
from gstruct.report.network._graphs import Graphs

if TYPE_CHECKING:
    import networkx as nx

CHANGES = ("gained", "lost", "changed")


class JointNetwork(Network):
    """A subclass also supplies ``classes`` and ``_compared``."""

    @property
    def classes(self) -> list[Hashable]:
        raise NotImplementedError

    @property
    def _compared(self) -> Floats:
        """The edges' values on the scale where those that do not differ are exactly equal."""
        raise NotImplementedError

    def edges(self) -> pd.DataFrame:
        """A row for each edge in each class, the strongest first within a class.

        Returns
        -------
        DataFrame
            ``class``, ``source``, ``target``, ``partial_corr``, ``precision``, and ``common``,
            which tells whether every class has the edge.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
        >>> list(gs.ggl("~ . | group", data, lam1=0.1, lam2=0.1).edges())
        ['class', 'source', 'target', 'partial_corr', 'precision', 'common']
        """
        common = self._graphs.common
        parts = [
            self._tabulate(k).assign(common=common[self._rank_edges(k)])
            for k in range(len(self.classes))
        ]
        table = pd.concat(parts, ignore_index=True)
        sizes = [len(part) for part in parts]
        table.insert(0, "class", self._name_classes(np.repeat(np.arange(len(parts)), sizes)))
        return table

    def to_networkx(self) -> "dict[Hashable, nx.Graph]":
        """A graph for each class, whose edges have ``weight``, ``abs_weight`` and ``distance``.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
        >>> gs.ggl("~ . | group", data, lam1=0.1, lam2=0.1).to_networkx()[1].number_of_nodes()
        12
        """
        return {label: self._export(k) for k, label in enumerate(self.classes)}

    def common_edges(self) -> pd.DataFrame:
        """The edges that every class has, the strongest first.

        Returns
        -------
        DataFrame
            ``source``, ``target``, ``partial_corr`` (the mean over the classes), its ``min`` and
            ``max``, and ``identical``, which tells whether the classes are fused to one value.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
        >>> list(gs.fgl("~ . | group", data, lam1=0.1, lam2=0.1).common_edges())
        ['source', 'target', 'partial_corr', 'min', 'max', 'identical']
        """
        name, weights = next(iter(self._edge_columns().items()))
        edges = np.flatnonzero(self._graphs.common)
        edges = edges[np.argsort(-np.abs(weights[:, edges].mean(axis=0)), kind="stable")]
        values = weights[:, edges]
        spread = {name: values.mean(axis=0), "min": values.min(axis=0), "max": values.max(axis=0)}
        identical = np.ptp(self._compared[:, edges], axis=0) == 0
        return pd.DataFrame({**self._name_ends(edges), **spread, "identical": identical})

    def differential_edges(
        self, before: Hashable = None, after: Hashable = None, *, threshold: float = 0.0
    ) -> pd.DataFrame:
        """The edges whose entry in the precision matrix differs between classes.

        This is no test: classes drawn from one population differ in some edges too.

        Parameters
        ----------
        before, after : class labels, optional
            Two classes to compare. By default, each class is compared with the next.
        threshold : float
            Leave out differences in partial correlation smaller than this.

        Returns
        -------
        DataFrame
            The classes ``before`` and ``after``; ``source`` and ``target``; ``change`` ("gained",
            "lost" or "changed"); ``partial_corr_before``, ``partial_corr_after`` and their
            ``difference``. The largest differences come first within a pair of classes.

        Examples
        --------
        >>> import gstruct as gs
        >>> cov = {"calm": [[1, 0], [0, 1]], "crisis": [[1, 0.7], [0.7, 1]]}
        >>> fit = gs.fgl(cov=cov, nobs=100, lam1=0.1, lam2=0.1)
        >>> fit.differential_edges()[["after", "change", "difference"]].round(3)
            after  change  difference
        0  crisis  gained         0.5
        """
        threshold = check_number("threshold", threshold)
        if (before is None) != (after is None):
            raise ValueError("Give both before and after, or neither.")
        if before is None:
            # A lone class is compared with itself, which gives the empty table.
            pairs = list(itertools.pairwise(range(len(self.classes)))) or [(0, 0)]
        else:
            pairs = [(find_class(self.classes, before), find_class(self.classes, after))]
        return pd.concat([self._contrast(*pair, threshold) for pair in pairs], ignore_index=True)

    def change_points(self, *, threshold: float = 0.0) -> pd.DataFrame:
        """How much the network changes from each class to the next.

        Parameters
        ----------
        threshold : float
            Ignore differences in partial correlation smaller than this.

        Returns
        -------
        DataFrame
            A row for each step from ``before`` to ``after``: how many edges are ``gained``,
            ``lost`` and ``changed`` in value, their total ``n_differential``, and ``magnitude``,
            the Euclidean norm of those edges' differences in partial correlation.

        Examples
        --------
        >>> import gstruct as gs
        >>> cov = {"calm": [[1, 0], [0, 1]], "crisis": [[1, 0.7], [0.7, 1]]}
        >>> gs.fgl(cov=cov, nobs=100, lam1=0.1, lam2=0.1).change_points().round(3)
          before   after  gained  lost  changed  n_differential  magnitude
        0   calm  crisis       1     0        0               1        0.5
        """
        steps = np.diff(self._graphs.weights, axis=0)
        differs = np.diff(self._compared, axis=0) != 0
        differs &= np.abs(steps) >= check_number("threshold", threshold)
        kinds = _classify(self._graphs.present[:-1], self._graphs.present[1:])
        return pd.DataFrame(
            {
                "before": self._name_classes(np.arange(len(steps))),
                "after": self._name_classes(np.arange(len(steps)) + 1),
                **{name: (differs & (kinds == k)).sum(axis=1) for k, name in enumerate(CHANGES)},
                "n_differential": differs.sum(axis=1),
                "magnitude": np.sqrt(np.sum((steps * differs) ** 2, axis=1)),
            }
        )

    def plot(
        self,
        kind: str = "network",
        *,
        classes: Any = None,
        edges: str = "all",
        node_color: Any = None,
        labels: Any = None,
        layout: Any = "auto",
        threshold: float = 0.0,
        isolated: bool = True,
        ax: Any = None,
    ) -> Any:
        """Draw the classes side by side, or how they change.

        Parameters
        ----------
        kind : {"network", "pattern", "heatmap", "changes", "timeline"}
            The first three have a panel for each class, on one layout and one scale. "changes"
            counts the edges in each class and those that differ from the class before.
            "timeline" follows the edges that vary most.
        classes : list of class labels, optional
            Draw only these, in this order. An edge is then common if each of these has it.
        edges : {"all", "common", "specific"}
            "common" draws one panel of the edges that every class has, at their mean strength.
            "specific" draws the others.
        node_color, labels, layout, threshold, isolated
            As for a single network; see ``fit[label].plot``.
        ax : matplotlib Axes, optional
            One for each panel.

        Returns
        -------
        matplotlib Figure, or Axes for a single panel

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
        >>> len(gs.fgl("~ . | group", data, lam1=0.15, lam2=0.05).plot().axes)
        3
        """
        check_option("kind", kind, (*GRAPH_PLOTS, "changes", "timeline"))
        check_option("edges", edges, ("all", "common", "specific"))
        threshold = check_number("threshold", threshold)
        if kind not in GRAPH_PLOTS:
            styled = node_color is not None or labels is not None or not isinstance(layout, str)
            if styled or layout != "auto" or edges != "all" or classes is not None or not isolated:
                raise ValueError(f"kind={kind!r} takes only threshold and ax.")
            if kind == "timeline":
                strong = np.abs(self._graphs.weights).max(axis=0) >= threshold
                return plot_timeline(self._graphs.keep(strong), ax=ax)
            return plot_changes(self._graphs, self.change_points(threshold=threshold), ax=ax)
        shown = _choose_edges(self._choose_classes(classes), edges).stronger_than(threshold)
        return self._draw(kind, shown, node_color, labels, layout, ax, isolated)

    def _choose_classes(self, classes: Any) -> Graphs:
        if classes is None:
            return self._graphs
        # A tuple is one label, as when two factors are crossed.
        several = pd.api.types.is_list_like(classes) and not isinstance(classes, tuple)
        chosen = [find_class(self.classes, label) for label in (classes if several else [classes])]
        if not chosen:
            raise ValueError("classes is empty. Leave it out to draw every class.")
        return self._graphs.take(chosen)

    def _name_classes(self, positions: Indices) -> pd.Index:
        return pd.Index(self.classes, tupleize_cols=False)[positions]

    def _contrast(self, first: int, second: int, threshold: float) -> pd.DataFrame:
        name, weights = next(iter(self._edge_columns().items()))
        size = np.abs(weights[second] - weights[first])
        differs = self._compared[first] != self._compared[second]
        edges = np.flatnonzero(differs & (size >= threshold))
        edges = edges[np.argsort(-size[edges], kind="stable")]
        old, new = weights[first, edges], weights[second, edges]
        return pd.DataFrame(
            {
                "before": self._name_classes(np.full(len(edges), first)),
                "after": self._name_classes(np.full(len(edges), second)),
                **self._name_ends(edges),
                "change": np.array(CHANGES)[_classify(old != 0, new != 0)],
                f"{name}_before": old,
                f"{name}_after": new,
                "difference": new - old,
            }
        )


def _choose_edges(graphs: Graphs, which: str) -> Graphs:
    if which == "all":
        return graphs
    if which == "specific":
        return graphs.keep(~graphs.common)
    shared = graphs.keep(graphs.common)
    mean = shared.weights.mean(axis=0, keepdims=True)
    return dataclasses.replace(shared, titles=["Common to all classes"], weights=mean)


def _classify(was_present: Flags, is_present: Flags) -> Indices:
    """Positions in ``CHANGES``."""
    return np.where(was_present, np.where(is_present, 2, 1), 0)
