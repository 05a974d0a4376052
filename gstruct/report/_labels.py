"""Labels that keep clear of each other."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gstruct._support._arrays import Floats
from gstruct.report._plotting import INK, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FONT_SIZE = 8.0
_DIRECTIONS = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]
_ACROSS = {0: "center", 1: "left", -1: "right"}
_ALONG = {0: "center", 1: "bottom", -1: "top"}


def spread(positions: Floats, gap: float) -> Floats:
    """The nearest positions between 0 and 1 that keep their order and lie ``gap`` apart."""
    from scipy.optimize import isotonic_regression

    order = np.argsort(positions, kind="stable")
    steps = min(gap, 1 / max(len(order) - 1, 1)) * np.arange(len(order))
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
    **style: Any,
) -> list[int]:
    """Name each point on whichever side is free, and return which points got a label.

    Earlier points come first; one with no free side stays bare. ``radius`` is that of the
    markers, in points. Call this last, when the limits and the rest of the figure are set.
    """
    from matplotlib.transforms import Bbox

    figure: Any = ax.figure.figure
    figure.draw_without_rendering()
    radii = np.broadcast_to(radius, len(names))
    centres = ax.transData.transform(points)
    reach = radii * figure.dpi / 72
    markers = [Bbox([centre - r, centre + r]) for centre, r in zip(centres, reach, strict=True)]
    taken: list[Bbox] = []
    labelled = []
    for k, name in enumerate(names):
        text = ax.annotate(
            literal(name, 24),
            points[k],
            (0, 0),
            textcoords="offset points",
            **{"fontsize": fontsize, "color": INK, **style},
        )
        text.set_in_layout(False)
        size = np.add(text.get_window_extent().size, 2.0)
        free = []
        for direction in _DIRECTIONS:
            shift = np.array(direction) * (radii[k] + 1.5) / np.hypot(*direction)
            middle = centres[k] + shift * figure.dpi / 72 + np.array(direction) * size / 2
            box = Bbox([middle - size / 2, middle + size / 2])
            if not box.count_overlaps(taken):
                outside = not all(ax.bbox.contains(*corner) for corner in box.get_points())
                free.append((box.count_overlaps(markers) + 2 * outside, direction, shift, box))
        if not free:
            text.remove()
            continue
        _, direction, shift, box = min(free, key=lambda option: option[0])
        text.set(position=tuple(shift), ha=_ACROSS[direction[0]], va=_ALONG[direction[1]])
        taken.append(box)
        labelled.append(k)
    return labelled
