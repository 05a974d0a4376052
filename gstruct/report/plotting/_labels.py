"""Labels that keep clear of each other."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._lazy_types import Axes
from gstruct.report.plotting._axes import INK, literal

FONT_SIZE = 8.0  # larger reads better, but fewer labels fit
_DIRECTIONS = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]
_ACROSS = {0: "center", 1: "left", -1: "right"}
_ALONG = {0: "center", 1: "bottom", -1: "top"}


def spread(positions: Floats, distance: float) -> Floats:
    """Move labels as little as possible to lie ``distance`` apart, in order, from 0 to 1."""
    from scipy.optimize import isotonic_regression

    order = np.argsort(positions, kind="stable")
    steps = min(distance, 1 / max(len(order) - 1, 1)) * np.arange(len(order))
    moved = np.empty(len(order))
    moved[order] = isotonic_regression(positions[order] - steps).x.clip(0, 1 - steps[-1]) + steps
    return moved


def label_line_ends(
    ax: "Axes", x: float, heights: Floats, names: Sequence[Hashable], colors: Sequence[str]
) -> None:
    """Name lines in the right margin, each joined to where it ends. Set the limits first."""
    if not len(names):
        return
    low, high = ax.get_ylim()
    points_high = ax.bbox.height * 72 / ax.figure.dpi
    places = spread((heights - low) / (high - low), 1.3 * FONT_SIZE / points_high)
    for name, height, place, color in zip(names, heights, places, colors, strict=True):
        leader = {"arrowstyle": "-", "color": color, "lw": 0.5, "ls": ":", "relpos": (0, 0.5)}
        ax.annotate(
            literal(name, 28),
            (x, height),
            (1.03, place),
            textcoords="axes fraction",
            va="center",
            color=color,
            fontsize=FONT_SIZE,
            arrowprops=leader,
        )


def label_points(
    ax: "Axes",
    points: Floats,
    names: Sequence[Hashable],
    *,
    radius: float | Floats = 4.0,
    fontsize: float = FONT_SIZE,
    avoid: Floats | None = None,
    lay_out: bool = True,
    **style: Any,
) -> list[int]:
    """Name each point on whichever side is free, and return which points got a label.

    Earlier points come first; one with no free side stays bare. ``radius`` is that of the
    markers, in points, and ``avoid`` holds more places that are better left uncovered. Call this
    last, when the limits and the rest of the figure are set; ``lay_out=False`` says that the
    figure has been laid out since.
    """
    figure: Any = ax.figure.figure
    if lay_out:
        figure.draw_without_rendering()
    per_point = figure.dpi / 72
    radii = np.broadcast_to(radius, len(names))
    centres = ax.transData.transform(points)
    markers = _boxes(centres, radii[:, None] * per_point)
    spots = np.empty((0, 2)) if avoid is None else ax.transData.transform(avoid)
    obstacles = np.vstack([markers, _boxes(spots, 1.2 * per_point)])
    sides = np.array(_DIRECTIONS)
    taken = np.empty((0, 4))
    labelled = []
    for k, name in enumerate(names):
        options = {"fontsize": fontsize, "color": INK, "in_layout": False, **style}
        text = ax.annotate(
            literal(name, 24), points[k], (0, 0), textcoords="offset points", **options
        )
        half = np.add(text.get_window_extent().size, 2.0) / 2
        shifts = sides * (radii[k] + 1.0) / np.hypot(*sides.T)[:, None]
        boxes = _boxes(centres[k] + shifts * per_point + sides * half, half)
        outside = 4 * half.prod() - _shared_area(boxes, np.array([ax.bbox.extents]))
        hidden = _shared_area(boxes, obstacles) + 2 * _shared_area(boxes, markers) + outside
        cost = np.where(_shared_area(boxes, taken) > 0, np.inf, hidden.round())
        best = int(cost.argmin())
        if np.isinf(cost[best]):
            text.remove()
            continue
        across, along = _DIRECTIONS[best]
        text.set(position=tuple(shifts[best]), ha=_ACROSS[across], va=_ALONG[along])
        taken = np.vstack([taken, boxes[best]])
        labelled.append(k)
    return labelled


def _boxes(centres: Floats, half: Floats | float) -> Floats:
    """Rows of left, bottom, right and top."""
    return np.hstack([centres - half, centres + half])


def _shared_area(boxes: Floats, others: Floats) -> Floats:
    left, bottom = (np.maximum.outer(boxes[:, j], others[:, j]) for j in (0, 1))
    right, top = (np.minimum.outer(boxes[:, j], others[:, j]) for j in (2, 3))
    return np.sum(np.maximum(right - left, 0) * np.maximum(top - bottom, 0), axis=1)
