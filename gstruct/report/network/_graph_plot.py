"""Nodes and edges, with one panel for each graph on a shared layout and width scale."""

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._checks import check_option, suggest
from gstruct.report.network._colors import NodeStyle, style_nodes
from gstruct.report.network._graphs import Graphs
from gstruct.report.network._layout import lay_out, order_by_cluster, place_on_circle
from gstruct.report.network._panels import Panels, Section, key_nodes, make_panels
from gstruct.report.plotting._axes import INK, NEGATIVE, POSITIVE, literal
from gstruct.report.plotting._labels import label_points
from gstruct.report.tables._notes import list_briefly

# Labels hide edges. They may cover the first share of a panel to name all nodes, else the second.
ROOM_FOR_ALL, ROOM_FOR_SOME = 0.17, 0.045
MOST_LABELS = 150  # each is placed against all the others, which is slow for more
DASHES = (0, (2.2, 1.3))
THINNEST = 0.35  # points: a thinner edge would be truer to its weight, but would vanish


def plot_graphs(
    graphs: Graphs,
    *,
    node_color: Any = None,
    labels: Any = None,
    layout: Any = "auto",
    isolated: bool = True,
    ax: Any = None,
) -> Any:
    style = style_nodes(node_color, graphs.nodes)
    chosen = _choose_labels(labels, graphs.nodes)
    if not isinstance(layout, str):
        layout = _read_positions(layout, graphs.nodes)
    if not isolated and len(graphs.source):
        kept = np.union1d(graphs.source, graphs.target)
        graphs, style = graphs.among(kept), dataclasses.replace(style, codes=style.codes[kept])
        layout = layout if isinstance(layout, str) else layout[kept]
        if chosen:
            chosen = {new: chosen[old] for new, old in enumerate(kept) if old in chosen}
    positions = _place_nodes(layout, graphs, style) if isinstance(layout, str) else layout
    panels = make_panels(ax, graphs, float(np.clip(2.6 + 0.5 * np.sqrt(len(positions)), 4, 9)))
    # Roughly the distance between neighbouring nodes, in points.
    spacing = panels.side() / np.sqrt(len(positions))
    radius = float(np.clip(0.6 + 0.085 * spacing, 1.0, 6.0))
    strongest = float(np.abs(graphs.weights).max(initial=0.0))
    width_scale = float(np.clip(0.1 * spacing, 2.0, 4.5)) / (strongest or 1.0)

    for each in panels.axes:
        _draw_nodes(each, positions, style, radius)
    panels.add_key([*_key_edges(graphs, strongest, width_scale), key_nodes(style)])
    if style.scale is not None:
        panels.add_color_bar(style.scale, style.title, location="bottom")
    # Labelling lays the figure out, which is quicker before there are edges to draw.
    _label_nodes(panels, positions, graphs, chosen, radius)
    dashed = ~graphs.common
    for each, weights in zip(panels.axes, graphs.weights, strict=True):
        _draw_edges(each, graphs, positions, weights, dashed, width_scale, radius)
    return panels.result


def _place_nodes(layout: str, graphs: Graphs, style: NodeStyle) -> Floats:
    if check_option("layout", layout, ("auto", "circle")) == "auto":
        return lay_out(graphs.merge())
    order = order_by_cluster(graphs.merge())
    return place_on_circle(order[np.argsort(style.codes[order], kind="stable")])


def _read_positions(layout: Any, nodes: Sequence[Hashable]) -> Floats:
    if sp.issparse(layout):
        layout = layout.toarray()
    elif isinstance(layout, pd.DataFrame):
        layout = dict(zip(layout.index, layout.to_numpy(), strict=True))
    if isinstance(layout, Mapping):
        if absent := [node for node in nodes if node not in layout]:
            raise ValueError(f"layout has no position for {list_briefly(absent)}.")
        layout = [layout[node] for node in nodes]
    positions = np.asarray(layout, dtype=float)
    if positions.shape != (len(nodes), 2) or not np.isfinite(positions).all():
        raise ValueError("layout must be 'auto', 'circle', or a finite (x, y) for every node.")
    return positions


def _choose_labels(labels: Any, nodes: Sequence[Hashable]) -> dict[int, Hashable] | None:
    """The text for each node that the user wants named, or None to name what fits."""
    if labels is None:
        return None
    if isinstance(labels, bool | np.bool_):
        return dict(enumerate(nodes)) if labels else {}
    place = {node: i for i, node in enumerate(nodes)}
    if isinstance(labels, Mapping | pd.Series):
        named = {place[node]: text for node, text in labels.items() if node in place}
        if len(labels) and not named:
            raise ValueError(f"labels names none of the nodes, which are {list_briefly(nodes)}.")
        return named
    wanted = list(labels) if pd.api.types.is_list_like(labels) else [labels]
    for node in wanted:
        if node not in place:
            raise ValueError(f"labels names {node!r}, which is not a node.{suggest(node, nodes)}")
    return {place[node]: node for node in wanted}


def _draw_nodes(ax: Any, positions: Floats, style: NodeStyle, radius: float) -> None:
    shapes = np.array(style.shapes)[style.codes]
    for shape in dict.fromkeys(shapes):
        members = shapes == shape
        ax.scatter(
            *positions[members].T,
            s=(2 * radius) ** 2 * (0.75 if shape in "sD" else 1.0),
            marker=shape,
            facecolors=[style.colors[code] for code in style.codes[members]],
            edgecolors=INK,
            linewidths=min(0.5, radius / 6),
            zorder=2.5,
        )
    low, high = positions.min(axis=0), positions.max(axis=0)
    half_side = (np.max(high - low) or 1.0) * (0.52 + 0.42 / np.sqrt(len(positions)))
    x, y = (low + high) / 2
    ax.set(xlim=(x - half_side, x + half_side), ylim=(y - half_side, y + half_side), aspect="equal")
    ax.set_axis_off()


def _draw_edges(
    ax: Any,
    graphs: Graphs,
    positions: Floats,
    weights: Floats,
    dashed: Flags,
    width_scale: float,
    radius: float,
) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba_array

    drawn = np.argsort(np.abs(weights), kind="stable")[np.count_nonzero(weights == 0) :]
    ends = np.stack([positions[graphs.source[drawn]], positions[graphs.target[drawn]]], axis=1)
    widths = np.maximum(width_scale * np.abs(weights[drawn]), THINNEST)
    colors = np.where(weights[drawn, None] > 0, to_rgba_array(POSITIVE), to_rgba_array(NEGATIVE))
    # Thin edges fade, and more so in a crowded graph, so that they do not bury the strong ones.
    faintest = np.clip(2 * len(positions) / max(*graphs.present.sum(axis=1), 1), 0.1, 0.6)
    colors[:, 3] = np.interp(widths, [THINNEST, 1.5], [faintest, 0.9])
    if graphs.directed:
        _draw_arrows(ax, ends, widths, colors, dashed[drawn], radius)
        return
    for members, dashes in ((~dashed[drawn], "solid"), (dashed[drawn], DASHES)):
        if members.any():
            lines = LineCollection(
                list(ends[members]), linewidths=widths[members], colors=colors[members], zorder=1
            )
            lines.set_linestyle([_scale_dashes(dashes, width) for width in widths[members]])
            ax.add_collection(lines, autolim=False)


def _scale_dashes(dashes: Any, width: float) -> Any:
    """matplotlib measures dashes in line widths, which would make a thin line look solid."""
    if dashes == "solid":
        return dashes
    return 0, tuple(length * max(1.0, 1.2 / width) for length in dashes[1])


def _draw_arrows(
    ax: Any, ends: Floats, widths: Floats, colors: Floats, dashed: Flags, radius: float
) -> None:
    """Arrows bend, so that the two directions between a pair of nodes stay apart."""
    from matplotlib.patches import FancyArrowPatch

    for (start, end), width, color, broken in zip(ends, widths, colors, dashed, strict=True):
        arrow = FancyArrowPatch(
            start,
            end,
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.12",
            mutation_scale=5 + 2 * width,
            shrinkA=radius,
            shrinkB=radius + 1,
            linewidth=width,
            linestyle=_scale_dashes(DASHES, width) if broken else "solid",
            color=color,
            in_layout=False,
        )
        ax.add_artist(arrow)


def _key_edges(graphs: Graphs, strongest: float, width_scale: float) -> list[Section]:
    from matplotlib.lines import Line2D

    top = _round_down(strongest) if graphs.weights.size else 0.0
    values = []
    if (graphs.weights > 0).any():
        values += [(top, POSITIVE), (_round_down(top / 2.5), POSITIVE)]
    if (graphs.weights < 0).any():
        values += [(-_round_down(top / 2.5), NEGATIVE), (-top, NEGATIVE)]
    widths = [
        (Line2D([], [], color=color, lw=width_scale * abs(value)), f"{value:+g}")
        for value, color in values
    ]
    if len(graphs.titles) == 1 or not widths:
        return [(graphs.weight_name, widths)]
    sharing = []
    if graphs.common.any():
        sharing.append((Line2D([], [], color=INK, lw=1.3, ls="solid"), "in every class"))
    if not graphs.common.all():
        sharing.append((Line2D([], [], color=INK, lw=1.3, ls=DASHES), "in some classes"))
    return [(graphs.weight_name, widths), ("Edges", sharing)]


def _round_down(value: float) -> float:
    """To one significant digit."""
    unit = 10.0 ** np.floor(np.log10(value))
    return float(f"{np.floor(value / unit + 1e-9) * unit:.1g}")


def _label_nodes(
    panels: Panels,
    positions: Floats,
    graphs: Graphs,
    chosen: dict[int, Hashable] | None,
    radius: float,
) -> None:
    size = float(np.clip(3.8 + 0.9 * radius, 6.0, 9.0))
    backing = {"boxstyle": "square,pad=0", "fc": "white", "ec": "none", "alpha": 0.6}
    names = chosen
    if names is None:
        names = {int(i): graphs.nodes[i] for i in _find_nameable(graphs, size, panels.side())}
    if not names:
        return
    points, texts = positions[list(names)], list(names.values())
    avoid = np.vstack([np.delete(positions, list(names), axis=0), _trace_edges(graphs, positions)])
    options: dict[str, Any] = {"radius": radius, "fontsize": size, "avoid": avoid, "bbox": backing}
    for ax in panels.axes:
        placed = label_points(ax, points, texts, lay_out=ax is panels.axes[0], **options)
        if chosen:  # a label that was asked for is drawn even where there is no room
            for k in sorted(set(range(len(texts))) - set(placed)):
                ax.text(*points[k], literal(texts[k], 24), size=size, color=INK, bbox=backing)


def _trace_edges(graphs: Graphs, positions: Floats) -> Floats:
    """Points along the strongest edges, which labels should not hide."""
    strong = np.argsort(-np.abs(graphs.weights).max(axis=0), kind="stable")
    strong = strong[: min(2 * len(positions), 150)]
    ends = positions[graphs.source[strong]], positions[graphs.target[strong]]
    return np.linspace(*ends, 11)[1:-1].reshape(-1, 2)


def _find_nameable(graphs: Graphs, font_size: float, side: float) -> Indices:
    """Every node if there is room, and otherwise the most strongly connected."""
    strength = graphs.sum_at_nodes(np.abs(graphs.weights).sum(axis=0))
    order = np.argsort(-strength, kind="stable")
    letters = np.array([min(len(str(graphs.nodes[i])), 24) + 1 for i in order])
    covered = np.cumsum(letters) * 0.6 * font_size**2 / side**2
    if covered[-1] <= ROOM_FOR_ALL and len(order) <= MOST_LABELS:
        return order
    return order[(covered <= ROOM_FOR_SOME) & (strength[order] > 0)][: MOST_LABELS // 2]
