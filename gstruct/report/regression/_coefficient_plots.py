"""Coefficients along a path and at one fit, coloured by group."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._lazy_types import Axes
from gstruct.report.plotting._axes import (
    INK,
    MUTED,
    OVER_LINES,
    PALETTE,
    TOP_RIGHT,
    add_legend,
    counts_on_top,
    get_axes,
    get_row_axes,
    lambda_axis,
    literal,
    mark_lambdas,
    say_empty,
)
from gstruct.report.plotting._labels import label_line_ends

ALL_ZERO = "Every coefficient is zero"


def plot_paths(
    lams: Floats,
    lines: Floats,
    group_of: Indices,
    group_names: Sequence[Hashable],
    *,
    sizes: Indices,
    label: str,
    marks: Mapping[str, float],
    ax: "Axes | None",
) -> "Axes":
    """One line for each row of ``lines``. The largest groups get a colour and a name."""
    from matplotlib.collections import LineCollection

    ax = get_axes(ax, (8.0, 5.0))
    lambda_axis(ax, lams)
    ax.axhline(0, color=INK, lw=0.6)
    color_of = _color_largest(np.abs(lines).max(axis=1), group_of)
    named = np.isin(group_of, list(color_of))
    rest = [np.column_stack([lams, line]) for line in lines[~named]]
    ax.add_collection(LineCollection(rest, colors=MUTED, linewidths=0.5, zorder=1))
    marker = "o" if len(lams) < 8 else ""
    for line, group in zip(lines[named], group_of[named], strict=True):
        ax.plot(lams, line, color=color_of[group], lw=1.3, marker=marker, markersize=3)
    if len(lams) > 1:
        ax.set_xlim(lams[0], lams[-1])
    ax.autoscale_view(scalex=False)
    ends = [max(lines[group_of == group, -1], key=abs) for group in color_of]
    names = [group_names[group] for group in color_of]
    label_line_ends(ax, lams[-1], np.array(ends), names, list(color_of.values()))
    if marks:
        verticals, captions = zip(*mark_lambdas(ax, marks), strict=True)
        add_legend(ax, verticals, captions, **OVER_LINES)
    if not len(lines):
        say_empty(ax, ALL_ZERO)
    counts_on_top(ax, lams, sizes, "Groups in the model")
    ax.set_ylabel(label)
    return ax


def plot_coefficients(
    values: pd.Series,
    group_of: Indices,
    group_names: Sequence[Hashable],
    *,
    label: str,
    title: str,
    ax: "Axes | None",
) -> "Axes":
    """A bar for each value, from the top down; a group of several columns has its own colour."""
    from matplotlib.patches import Patch

    names = [str(name) for name in values.index]
    ax = get_row_axes(ax, [literal(name) for name in names])
    grouped = np.flatnonzero([str(group_names[g]) != names[j] for j, g in enumerate(group_of)])
    color_of = _color_largest(np.abs(values.to_numpy())[grouped], group_of[grouped])
    plain = MUTED if color_of else PALETTE[0]
    places = np.arange(len(values))
    ax.barh(places, values, color=[color_of.get(group, plain) for group in group_of], height=0.7)
    ax.use_sticky_edges = False
    ax.axvline(0, color=INK, lw=0.6)
    ax.set(xlabel=label, title=title)
    if color_of:
        shown = [group for group in pd.unique(group_of) if group in color_of]
        patches = [Patch(color=color_of[group]) for group in shown]
        add_legend(ax, patches, [group_names[group] for group in shown], title="Group", **TOP_RIGHT)
    if not len(values):
        say_empty(ax, ALL_ZERO)
    return ax


def _color_largest(magnitudes: Floats, group_of: Indices) -> dict[int, str]:
    """Colours go in the groups' own order, so that they agree between plots of a small model."""
    largest = pd.unique(group_of[np.argsort(-magnitudes, kind="stable")])[: len(PALETTE)]
    return dict(zip(sorted(largest.tolist()), PALETTE, strict=False))
