"""Graphs as matrices: sparsity patterns and heat maps, which stay legible with many nodes."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats, Indices
from gstruct._support._checks import check_option
from gstruct.report.network._colors import NodeStyle, style_nodes
from gstruct.report.network._graphs import Graphs
from gstruct.report.network._layout import order_by_cluster
from gstruct.report.network._panels import Panels, key_nodes, make_panels
from gstruct.report.plotting._axes import MUTED, NEGATIVE, PALETTE, POSITIVE, literal

# More cells would be finer than pixels, so nodes then share one, which shows their strongest edge.
MOST_CELLS = 500
SMALLEST_FONT = 5.0  # names that would have to be smaller are unreadable, and are left out
COMMON, SPECIFIC = "#000000", PALETTE[4]
DIAGONAL = "#D8D8D8"
SATURATING_QUANTILE = 0.99  # lower shows faint edges better, but makes more strong ones look alike


def signed_colors() -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    stops = ["#7A2E00", NEGATIVE, "#FFFFFF", POSITIVE, "#00365A"]
    colors = list(zip([0, 0.2, 0.5, 0.8, 1], stops, strict=True))
    return LinearSegmentedColormap.from_list("signed", colors, N=255).with_extremes(bad=DIAGONAL)


def plot_pattern(graphs: Graphs, *, node_color: Any, layout: Any, ax: Any) -> Any:
    """Which entries are not zero: by sign for one graph, common or specific for several."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    if len(graphs.titles) == 1:
        codes = np.where(graphs.weights > 0, 1, 2)
        key = {"positive": POSITIVE, "negative": NEGATIVE}
    else:
        codes = np.where(graphs.common, 2, 1)
        key = {"in some classes": SPECIFIC, "in every class": COMMON}
    colors = ListedColormap(["#FFFFFF", *key.values()]).with_extremes(bad=DIAGONAL)
    style = style_nodes(node_color, graphs.nodes)
    codes = np.where(graphs.present, codes, 0)
    panels = _draw(graphs, codes, style, layout, ax, cmap=colors, vmin=0, vmax=2)
    entries = [(Patch(color=color), name) for name, color in key.items()]
    panels.add_key([("Edges", entries), key_nodes(style, shaped=False)])
    return panels.result


def plot_heat_map(graphs: Graphs, *, node_color: Any, layout: Any, ax: Any) -> Any:
    """The weights on one scale. With many edges, the strongest hundredth saturate it."""
    sizes = np.abs(graphs.weights[graphs.present])
    saturate = len(sizes) > 500
    limit = np.quantile(sizes, SATURATING_QUANTILE if saturate else 1.0) if len(sizes) else 1.0
    style = style_nodes(node_color, graphs.nodes)
    scale = {"cmap": signed_colors(), "vmin": -limit, "vmax": limit}
    panels = _draw(graphs, graphs.weights, style, layout, ax, **scale)
    panels.add_key([key_nodes(style, shaped=False)])
    keyed = bool(style.names) and not panels.own_grid
    panels.add_color_bar(
        panels.axes[0].images[0],
        graphs.weight_name,
        extend="both" if saturate else "neither",
        location="bottom" if keyed else "right",
    )
    return panels.result


def _draw(
    graphs: Graphs, values: Floats, style: NodeStyle, layout: Any, ax: Any, **scale: Any
) -> Panels:
    order = _order_nodes(graphs, style, layout)
    size = len(order)
    panels = make_panels(ax, graphs, float(np.clip(3.6 + 0.055 * size, 4, 7)))
    for each, row in zip(panels.axes, values, strict=True):
        edges = (-0.5, size - 0.5, size - 0.5, -0.5)
        # Smoothing would blur large cells, but without it cells smaller than a pixel vanish.
        smoothing = "nearest" if size < panels.side() / 2 else "antialiased"
        cells = _rasterise(graphs, row, order)
        each.imshow(
            cells, extent=edges, interpolation=smoothing, interpolation_stage="rgba", **scale
        )
        if len(style.colors) > 1:
            _mark_groups(each, style, order)
        _name_rows(each, [graphs.nodes[i] for i in order], panels.side())
        if graphs.directed:
            each.set(xlabel="To", ylabel="From")
        each.spines[:].set_color(MUTED)
    if style.scale is not None:
        panels.add_color_bar(style.scale, style.title, location="left")
    return panels


def _order_nodes(graphs: Graphs, style: NodeStyle, layout: Any) -> Indices:
    clustered = check_option("layout", layout, ("auto", "cluster")) == "cluster"
    order = order_by_cluster(graphs.merge()) if clustered else np.arange(len(graphs.nodes))
    return order[np.argsort(style.codes[order], kind="stable")] if style.scale is None else order


def _rasterise(graphs: Graphs, values: Floats, order: Indices) -> Floats:
    side = min(len(order), MOST_CELLS)
    cell_of = np.argsort(order) * side // len(order)
    rows, columns = cell_of[graphs.source], cell_of[graphs.target]
    if not graphs.directed:
        rows, columns, values = np.r_[rows, columns], np.r_[columns, rows], np.tile(values, 2)
    highest, lowest = np.zeros((2, side, side))
    np.maximum.at(highest, (rows, columns), values)
    np.minimum.at(lowest, (rows, columns), values)
    cells = np.where(highest >= -lowest, highest, lowest)
    cells[np.eye(side, dtype=bool) & (cells == 0)] = np.nan
    return cells


def _mark_groups(ax: Any, style: NodeStyle, order: Indices) -> None:
    """Strips of the nodes' colours along two sides, and lines between the groups."""
    from matplotlib.colors import to_rgba_array

    codes, end = style.codes[order], len(order) - 0.5
    strip = to_rgba_array(style.colors)[codes]
    outer = -0.5 - 0.025 * len(order)
    ax.imshow(strip[:, None], extent=(outer, -0.5, end, -0.5), interpolation="nearest")
    ax.imshow(strip[None], extent=(-0.5, end, -0.5, outer), interpolation="nearest")
    if style.scale is None:
        borders = np.flatnonzero(np.diff(codes)) + 0.5
        ax.hlines(borders, outer, end, color=MUTED, lw=0.4)
        ax.vlines(borders, outer, end, color=MUTED, lw=0.4)
    ax.set(xlim=(outer, end), ylim=(end, outer))


def _name_rows(ax: Any, names: Sequence[Hashable], side: float) -> None:
    font_size = min(0.85 * side / len(names), 8.0)
    texts = [literal(name, 20) for name in names] if font_size >= SMALLEST_FONT else []
    ax.set_xticks(range(len(texts)), texts, fontsize=font_size, rotation=90)
    ax.set_yticks(range(len(texts)), texts, fontsize=font_size)
    ax.tick_params(length=0)
