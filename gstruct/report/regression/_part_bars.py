"""Coefficients as stacks of the parts that they sum."""

import numpy as np
import pandas as pd

from gstruct._support._lazy_types import Axes
from gstruct.report.plotting._axes import INK, TOP_RIGHT, add_legend, colors, get_axes, literal
from gstruct.report.tables._tables import evenly_spaced

MOST_NAMES = 40  # along the axis: more would collide


def plot_part_bars(parts: pd.DataFrame, *, label: str, ax: "Axes | None") -> "Axes":
    """A column of ``parts`` for each part. Positive ones stack upwards, negative ones downwards."""
    from matplotlib.patches import Patch

    ax = get_axes(ax, (9.0, 4.2))
    edges = np.arange(len(parts) + 1) - 0.5
    above, below = np.zeros((2, len(parts)))
    palette = colors(parts.shape[1])
    for values, color in zip(parts.to_numpy().T, palette, strict=True):
        base = np.where(values > 0, above, below)
        # The outline keeps a bar visible when there are more columns than pixels.
        outline = 0.4 if len(parts) > 300 else 0.0
        for run in _runs(values != 0):
            steps = edges[run.start : run.stop + 1]
            tops = (base + values)[run]
            ax.stairs(tops, steps, baseline=base[run], fill=True, fc=color, ec=color, lw=outline)
        above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
    ax.axhline(0, color=INK, lw=0.6)
    ax.use_sticky_edges = False
    shown = evenly_spaced(len(parts), MOST_NAMES)
    ax.set_xticks(shown, [literal(parts.index[j], 20) for j in shown], rotation=90, size="small")
    ax.set(xlim=(edges[0], edges[-1]), ylabel=label)
    names = [name if parts[name].any() else f"{name} (empty)" for name in parts]
    add_legend(ax, [Patch(color=color) for color in palette], names, title="Part", **TOP_RIGHT)
    return ax


def _runs(flags: np.ndarray) -> list[slice]:
    ends = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(start, stop) for start, stop in ends.reshape(-1, 2)]
