"""A score against one penalty, or over a grid of two."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct.report.plotting._axes import (
    MUTED,
    PALETTE,
    add_legend,
    counts_on_top,
    get_axes,
    lambda_axis,
)
from gstruct.report.tables._tables import evenly_spaced

MOST_TICKS = 14  # more would collide
MOST_WRITTEN_CELLS = (16, 12)  # across and up: with more, a count would not fit its cell
# Small differences near the best score matter most, so they get most of the colours.
CONTRAST = 0.4


def plot_score_curves(
    lams: Floats,
    scores: Mapping[str, Floats],
    *,
    label: str,
    lam_label: str,
    sizes: Indices | None,
    ax: Any,
) -> Any:
    """A line for each score. With ``sizes``, minima are marked and the sizes go on top."""
    ax = get_axes(ax)
    entries = []
    for (name, values), color, dashes in zip(
        scores.items(), PALETTE, ("-", "--", "-."), strict=False
    ):
        (line,) = ax.plot(lams, values, color=color, ls=dashes, marker=".", ms=4, lw=1.2)
        if sizes is not None:
            best = int(np.argmin(values))
            ax.plot(lams[best], values[best], "o", ms=9, mfc="none", mec=color, mew=1.5)
            name = f"{name}, least at {lams[best]:.3g}"
        entries.append((line, name))
    lambda_axis(ax, lams, lam_label)
    if sizes is not None:
        counts_on_top(ax, lams, sizes, "Edges")
    ax.set_ylabel(label)
    add_legend(ax, *zip(*entries, strict=True), fontsize="small")
    return ax


def plot_surface(
    table: pd.DataFrame, column: str, marks: Mapping[str, int], *, label: str, ax: Any
) -> Any:
    """``column`` over ``lam1`` and ``lam2``, with ``n_edges`` in the cells and rows marked."""
    from matplotlib import colormaps
    from matplotlib.colors import PowerNorm

    ax = get_axes(ax, (8.0, 4.8))
    across, columns = np.unique(-table["lam1"].to_numpy(), return_inverse=True)
    up, rows = np.unique(table["lam2"].to_numpy(), return_inverse=True)
    values = np.full((len(up), len(across)), np.nan)
    values[rows, columns] = table[column]
    image = ax.imshow(
        np.ma.masked_invalid(values),
        cmap=colormaps["viridis_r"].with_extremes(bad=MUTED),
        norm=PowerNorm(CONTRAST),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    ax.figure.colorbar(image, ax=ax, label=label, aspect=30, pad=0.02)
    for axis, lams, name in ((ax.xaxis, -across, "lam1"), (ax.yaxis, up, "lam2")):
        shown = evenly_spaced(len(lams), MOST_TICKS)
        axis.set_ticks(shown, [f"{lams[k]:.3g}" for k in shown], fontsize=8)
        axis.set_label_text(name)
    ax.tick_params(axis="x", labelrotation=45)
    if np.all(np.less_equal((len(across), len(up)), MOST_WRITTEN_CELLS)):
        for x, y, count in zip(columns, rows, table["n_edges"], strict=True):
            color = "white" if image.norm(values[y, x]) > 0.55 else "black"
            ax.text(x, y, f"{count:,}", ha="center", va="center", fontsize=7, color=color)
        ax.set_title("Cells show the number of edges, summed over the classes", fontsize=9)
    _outline_cells(ax, table, columns, rows, marks)
    return ax


def _outline_cells(
    ax: Any, table: pd.DataFrame, columns: Indices, rows: Indices, marks: Mapping[str, int]
) -> None:
    from matplotlib.patches import Rectangle

    entries = []
    styles = (("-", 0.47, "black"), ("--", 0.39, PALETTE[1]))
    for (name, k), (dashes, half, color) in zip(marks.items(), styles, strict=False):
        corner = (columns[k] - half, rows[k] - half)
        box = Rectangle(corner, 2 * half, 2 * half, fill=False, ec=color, ls=dashes, lw=1.8)
        lam1, lam2 = table[["lam1", "lam2"]].iloc[k]
        entries.append((ax.add_patch(box), f"{name}: ({lam1:.3g}, {lam2:.3g})"))
    if entries:
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.05), "borderaxespad": 0}
        handles, names = zip(*entries, strict=True)
        add_legend(ax, handles, names, ncols=2, fontsize="small", **place)
