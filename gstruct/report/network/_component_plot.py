"""Heat maps of the parts of a matrix, and of their sum."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._lazy_types import Figure
from gstruct.report.network._matrix_plot import SATURATING_QUANTILE, signed_colors
from gstruct.report.plotting._axes import MUTED, literal
from gstruct.report.tables._tables import evenly_spaced

PANEL_INCHES = 3.2  # larger would show more detail, but three would not fit across a page
MOST_NAMES, SOME_NAMES = 24, 6  # more than the first would collide, so only the second are shown


def plot_components(parts: Mapping[str, pd.DataFrame], label: str = "Value") -> "Figure":
    """A panel for each frame, on one scale. They share their labels; missing cells are grey."""
    import matplotlib.pyplot as plt

    panels = [(name, frame.to_numpy(dtype=float)) for name, frame in parts.items()]
    if len(panels) > 1:
        panels.append(("sum of the parts", np.sum([cells for _, cells in panels], axis=0)))
    n_columns = 2 if len(panels) == 4 else min(len(panels), 3)
    n_rows = math.ceil(len(panels) / n_columns)
    size = (PANEL_INCHES * n_columns + 1.2, PANEL_INCHES * n_rows + 0.3)
    figure, axes = plt.subplots(
        n_rows, n_columns, figsize=size, layout="constrained", squeeze=False
    )
    sizes = np.abs(np.concatenate([cells[np.abs(cells) > 0] for _, cells in panels]))
    limit = np.quantile(sizes, SATURATING_QUANTILE) if len(sizes) else 1.0
    for ax, (name, cells) in zip(axes.flat, panels, strict=False):
        image = ax.imshow(
            cells,
            cmap=signed_colors(),
            vmin=-limit,
            vmax=limit,
            aspect="equal" if cells.shape[0] == cells.shape[1] else "auto",
            interpolation="nearest" if max(cells.shape) < 250 else "antialiased",
            interpolation_stage="rgba",
        )
        ax.set_title(literal(name) + ("" if np.any(np.abs(cells) > 0) else " (empty)"), fontsize=10)
        _name_axes(ax, next(iter(parts.values())))
    for ax in axes.flat[len(panels) :]:
        ax.set_visible(False)
    figure.colorbar(image, ax=axes, label=label, extend="both", shrink=0.8, aspect=30)
    return figure


def _name_axes(ax: Any, frame: pd.DataFrame) -> None:
    for axis, names in ((ax.xaxis, frame.columns), (ax.yaxis, frame.index)):
        shown = evenly_spaced(len(names), SOME_NAMES if len(names) > MOST_NAMES else None)
        axis.set_ticks(shown, [literal(names[k], 14) for k in shown], fontsize=7)
    ax.tick_params(axis="x", labelrotation=90)
    ax.tick_params(length=2, color=MUTED)
    ax.spines[:].set_color(MUTED)
