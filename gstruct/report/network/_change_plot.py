"""How a sequence of graphs changes: counts of edges, and the edges that move most."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gstruct.report.network._graphs import Graphs
from gstruct.report.network._matrix_plot import COMMON, SPECIFIC, signed_colors
from gstruct.report.plotting._axes import BESIDE, MUTED, PALETTE, add_legend, get_axes, literal
from gstruct.report.tables._tables import evenly_spaced

MOST_EDGES = 30  # rows of a timeline: more would not fit a page
MOST_CLASS_NAMES = 24  # along an axis: more would collide
CHANGE_COLORS = {"gained": PALETTE[2], "lost": PALETTE[7], "changed": MUTED}


def plot_changes(graphs: Graphs, changes: pd.DataFrame, *, ax: Any) -> Any:
    """Edges in each graph above; below and between them, the counts in ``changes``."""
    from matplotlib.ticker import MaxNLocator

    upper, lower = _get_two_axes(ax)
    places = np.arange(len(graphs.titles))
    common = int(graphs.common.sum())
    bars = [
        upper.bar(places, graphs.present.sum(axis=1) - common, 0.7, bottom=common, color=SPECIFIC),
        upper.bar(places, common, 0.7, color=COMMON),
    ]
    add_legend(upper, bars, ["in some classes", "in every class"], fontsize=9, **BESIDE)
    bars = [
        lower.bar(places[1:] - 0.5 + shift, changes[column], 0.24, color=color)
        for shift, (column, color) in zip((-0.24, 0, 0.24), CHANGE_COLORS.items(), strict=True)
    ]
    add_legend(lower, bars, ["gained", "lost", "changed in value"], fontsize=9, **BESIDE)
    for each, label in ((upper, "Edges"), (lower, "Edges that differ from\nthe class before")):
        _name_classes(each, graphs.titles)
        each.set(ylabel=label, xlim=(-0.6, len(places) - 0.4))
        each.set_ylim(0, max(1.04 * each.get_ylim()[1], 1))
        each.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        each.spines[["top", "right"]].set_visible(False)
    return upper.figure


def plot_timeline(graphs: Graphs, *, ax: Any) -> Any:
    """A row for each of the edges whose weight ranges most, in order of when it peaks."""
    widest = np.argsort(-np.ptp(graphs.weights, axis=0), kind="stable")[:MOST_EDGES]
    shown = widest[np.argsort(np.abs(graphs.weights[:, widest]).argmax(axis=0), kind="stable")]
    count = len(graphs.titles)
    ax = get_axes(ax, (min(4.2 + 0.4 * count, 11), 2.0 + 0.17 * len(shown)))
    if len(shown):
        weights = graphs.weights[:, shown].T
        limit = np.abs(weights).max()
        image = ax.imshow(weights, cmap=signed_colors(), vmin=-limit, vmax=limit, aspect="auto")
        image.set_interpolation("nearest")
        ax.figure.colorbar(image, ax=ax, label=graphs.weight_name, shrink=0.7, aspect=30)
    joint = " \N{RIGHTWARDS ARROW} " if graphs.directed else " \N{EN DASH} "
    pairs = zip(graphs.source[shown], graphs.target[shown], strict=True)
    names = [joint.join(literal(graphs.nodes[i], 20) for i in pair) for pair in pairs]
    ax.set_yticks(range(len(names)), names, fontsize=8)
    _name_classes(ax, graphs.titles)
    ax.set_xlim(-0.5, count - 0.5)
    if len(shown) < len(graphs.source):
        ax.set_title(f"The {len(shown)} edges that vary most, of {len(graphs.source):,}", size=11)
    else:
        ax.set_title("All edges" if len(shown) else "No edges", size=11)
    return ax


def _get_two_axes(ax: Any) -> Sequence[Any]:
    if ax is None:
        import matplotlib.pyplot as plt

        return list(plt.subplots(2, figsize=(8.0, 5.2), layout="constrained")[1])
    if np.size(ax) != 2:
        raise ValueError(f"This plot has 2 panels, so ax must hold 2 Axes; got {np.size(ax)}.")
    return [get_axes(each) for each in np.ravel(ax)]


def _name_classes(ax: Any, titles: Sequence[str]) -> None:
    shown = evenly_spaced(len(titles), MOST_CLASS_NAMES)
    names = [literal(titles[k], 20) for k in shown]
    crowded = len(names) * max(map(len, names)) > 50
    slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    ax.set_xticks(shown, names, **slant)
