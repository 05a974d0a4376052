"""One panel for each graph, and one key beside them all."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gstruct.report.network._colors import NodeStyle
from gstruct.report.network._graphs import Graphs
from gstruct.report.plotting._axes import BESIDE, INK, add_legend, get_axes, literal
from gstruct.report.tables._notes import count_of

KEY_INCHES = 2.4  # wider would hold longer names, at the panels' expense
MOST_KEYED_CATEGORIES = 24  # more would make the key taller than the figure

# A heading, then a handle and a name for each entry.
Section = tuple[str, Sequence[tuple[Any, Hashable]]]


@dataclass(frozen=True)
class Panels:
    axes: list[Any]
    own_grid: bool  # several panels on a figure that was made for them

    @property
    def figure(self) -> Any:
        return self.axes[0].figure

    @property
    def result(self) -> Any:
        """What ``plot`` returns: the Axes, or the Figure when there are several."""
        return self.axes[0] if len(self.axes) == 1 else self.figure

    def side(self) -> float:
        """The shorter side of the first panel, in points."""
        return float(min(self.axes[0].bbox.size) * 72 / self.figure.dpi)

    def add_key(self, sections: Sequence[Section]) -> None:
        from matplotlib.lines import Line2D

        entries: list[tuple[Any, Hashable]] = []
        headings = []
        for heading, members in sections:
            if members and (heading or entries):
                headings.append(len(entries))
                entries.append((Line2D([], [], ls="none"), heading))
            entries.extend(members)
        if not entries:
            return
        handles, names = zip(*entries, strict=True)
        if self.own_grid:
            legend = add_legend(self.figure, handles, names, loc="outside right center", fontsize=9)
        else:
            legend = add_legend(self.axes[-1], handles, names, fontsize=8, **BESIDE)
        for position in headings:
            legend.get_texts()[position].set_fontweight("bold")

    def add_color_bar(self, scale: Any, label: str, **options: Any) -> None:
        from matplotlib.ticker import MaxNLocator

        bar = self.figure.colorbar(scale, ax=self.axes, shrink=0.6, aspect=30, pad=0.02, **options)
        bar.set_label(literal(label))
        bar.locator = MaxNLocator(5)


def make_panels(ax: Any, graphs: Graphs, inches: float) -> Panels:
    """The user's axes, or a new figure. A lone panel would be ``inches`` wide."""
    count = len(graphs.titles)
    if ax is None:
        panels = Panels(_make_grid(count, inches), own_grid=count > 1)
    else:
        axes = [get_axes(each) for each in np.array(ax, dtype=object).flat]
        if len(axes) != count:
            raise ValueError(
                f"This plot has {count} panels, so ax must hold {count} Axes; got {len(axes)}. "
                "To draw one class, use fit[label].plot(ax=ax)."
            )
        panels = Panels(axes, own_grid=False)
    for each, title, present in zip(panels.axes, graphs.titles, graphs.present, strict=True):
        edges = count_of(int(present.sum()), "edge")
        each.set_title(f"{literal(title)} ({edges})" if title else edges, fontsize=11)
    return panels


def _make_grid(count: int, inches: float) -> list[Any]:
    import matplotlib.pyplot as plt

    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    side = inches if count == 1 else max(min(0.8 * inches, 14 / columns), 2.4)
    size = (columns * side + KEY_INCHES, rows * (side + 0.3))
    figure = plt.figure(figsize=size, layout="compressed")
    return [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def key_nodes(style: NodeStyle, shaped: bool = True) -> Section:
    from matplotlib.lines import Line2D

    entries = [
        (Line2D([], [], ls="none", marker=shape if shaped else "s", mfc=color, mec=INK, mew=0.5), n)
        for n, color, shape in zip(style.names, style.colors, style.shapes, strict=False)
    ]
    if len(entries) > MOST_KEYED_CATEGORIES:
        more = f"and {len(entries) - MOST_KEYED_CATEGORIES} more"
        entries[MOST_KEYED_CATEGORIES:] = [(Line2D([], [], ls="none"), more)]
    return style.title, entries
