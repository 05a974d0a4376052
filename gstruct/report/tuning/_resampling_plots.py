"""Selection frequencies, bootstrap intervals and instability."""

from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._lazy_types import Axes
from gstruct.report.plotting._axes import (
    INK,
    MUTED,
    NEGATIVE,
    OVER_LINES,
    PALETTE,
    POSITIVE,
    add_legend,
    counts_on_top,
    get_axes,
    get_row_axes,
    lambda_axis,
    literal,
    mark_lambdas,
    say_empty,
)
from gstruct.report.tuning._score_plots import plot_surface


def plot_frequencies(table: pd.DataFrame, threshold: float, ax: "Axes | None") -> "Axes":
    """A bar for each row's ``frequency``, split into ``positive`` and ``negative`` if given."""
    ax = _axes_with_rows(table.index, ax)
    places = np.arange(len(table))
    keys: dict[str, Any] = {}
    if "positive" in table and len(table):
        positive, negative = table["positive"], table["negative"]
        keys["positive"] = ax.barh(places, positive, 0.7, color=POSITIVE)
        keys["negative"] = ax.barh(places, negative, 0.7, left=positive, color=NEGATIVE)
    else:
        ax.barh(places, table["frequency"], 0.7, color=PALETTE[2])
    keys[f"threshold = {threshold:g}"] = ax.axvline(threshold, color=INK, ls="--", lw=1)
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3, "fontsize": "small"}
    add_legend(ax, list(keys.values()), list(keys), **above)
    ax.set(xlim=(0, 1), xlabel="Selection frequency")
    return ax


def plot_intervals(table: pd.DataFrame, label: str, ax: "Axes | None") -> "Axes":
    """Each row's ``estimate`` on a line from ``lower`` to ``upper``, beside its ``frequency``."""
    ax = _axes_with_rows(table.index, ax)
    places = np.arange(len(table))
    ax.axvline(0, color=INK, lw=0.6)
    ax.hlines(places, table["lower"], table["upper"], color=MUTED, lw=3)
    ax.plot(table["estimate"], places, "o", color=PALETTE[0], markersize=5)
    side = ax.secondary_yaxis("right")
    side.set_ticks(places, [f"{share:.2f}" for share in table["frequency"]], fontsize="small")
    side.set_ylabel("Selection frequency")
    ax.set_xlabel(label)
    return ax


def plot_instability(
    table: pd.DataFrame, varying: list[str], chosen: int, limit: float, ax: "Axes | None"
) -> "Axes":
    """A curve if one penalty varies, and a surface if two do."""
    if len(varying) == 2:
        return plot_surface(table, "instability", {"StARS": chosen}, label="Instability", ax=ax)
    ax, lams = get_axes(ax), table[varying[0]].to_numpy()
    lambda_axis(ax, lams, varying[0])
    keys = [
        (*ax.plot(lams, table["max_instability"], color=MUTED), "greatest so far"),
        (*ax.plot(lams, table["instability"], "o", color=PALETTE[0], ms=4), "instability"),
        (ax.axhline(limit, color=PALETTE[1], lw=1), f"limit = {limit:g}"),
        *mark_lambdas(ax, {varying[0]: lams[chosen]}),
    ]
    add_legend(ax, [key[0] for key in keys], [key[1] for key in keys], **OVER_LINES)
    counts_on_top(ax, lams, table["n_edges"].to_numpy(), "Edges")
    ax.set_ylabel("Instability")
    return ax


def _axes_with_rows(index: pd.Index, ax: "Axes | None") -> "Axes":
    ax = get_row_axes(ax, [_name_row(label, index.nlevels) for label in index])
    if not len(index):
        say_empty(ax, "Nothing was selected")
    return ax


def _name_row(label: Any, n_levels: int) -> str:
    """A label with several levels ends with an edge's two nodes, after its class or classes."""
    if n_levels == 1:
        return literal(label)
    *classes, source, target = (literal(str(part).removesuffix(" 00:00:00"), 20) for part in label)
    edge = f"{source} \N{EN DASH} {target}"
    return f"{edge} ({' to '.join(classes)})" if classes else edge
