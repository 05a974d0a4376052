"""What all plots share: axes, colours and literal text. matplotlib loads on first use."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from gstruct._support._lazy_types import Axes, Legend
from gstruct.report.tables._tables import shorten

# Okabe and Ito's colours, then some of Paul Tol's: distinct under the common colour blindnesses.
PALETTE = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#999933", "#000000", "#44AA99", "#AA4499"),
)
POSITIVE, NEGATIVE = PALETTE[:2]
MUTED = "#B0B0B0"
INK = "#333333"
# For a legend inside the axes, which must hide the lines behind it.
OVER_LINES = {"fontsize": "small", "frameon": True, "framealpha": 0.9, "edgecolor": "none"}
TOP_RIGHT = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "fontsize": "small"}  # outside
BESIDE = {"loc": "center left", "bbox_to_anchor": (1.0, 0.5)}


def get_axes(ax: "Axes | None", size: tuple[float, float] = (7.0, 4.5)) -> "Axes":
    """The user's axes, or those of a new figure of this size in inches."""
    from matplotlib.axes import Axes

    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes; got {type(ax).__name__}.")
    return ax


def get_row_axes(ax: "Axes | None", names: Sequence[str]) -> "Axes":
    """Axes with a named row at each of 0, 1, ..., from the top down."""
    ax = get_axes(ax, (7.5, max(2.5, 1.2 + 0.22 * len(names))))
    ax.set_yticks(np.arange(len(names)), names, fontsize="small")
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    return ax


def say_empty(ax: "Axes", text: str) -> None:
    ax.text(0.5, 0.7, text, ha="center", transform=ax.transAxes)


def colors(count: int) -> list[str]:
    """One colour each; they repeat beyond the palette's twelve."""
    return [PALETTE[k % len(PALETTE)] for k in range(count)]


def literal(name: Hashable, width: int = 40) -> str:
    """A name as matplotlib must be given it to draw it as it is, not as mathematics."""
    return shorten(str(name), width).replace("$", r"\$")


def add_legend(
    owner: Any, handles: Sequence[Any], names: Sequence[Hashable], **options: Any
) -> "Legend":
    """A legend on an Axes or a Figure that also shows names starting with an underscore."""
    legend = owner.legend(handles, ["-"] * len(names), **{"frameon": False, **options})
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(literal(name))
    return legend


def lambda_axis(ax: "Axes", lams: Any, label: str = "lambda") -> None:
    """A logarithmic x axis that falls to the right, with a linear stretch if it holds zero."""
    positive = [lam for lam in lams if lam > 0]
    if len(positive) == len(lams):
        ax.set_xscale("log")
        if positive and (ratio := max(positive) / min(positive)) < 99:
            _tick_short_axis(ax, ratio)
    elif positive:
        ax.set_xscale("symlog", linthresh=min(positive), linscale=0.3)
    if not ax.xaxis_inverted():
        ax.invert_xaxis()
    ax.set_xlabel(label)


def _tick_short_axis(ax: "Axes", ratio: float) -> None:
    """Under two decades matplotlib labels the minor ticks, in a form so wide that they collide."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if ratio > 6 else MaxNLocator(5))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def mark_lambdas(ax: "Axes", marks: Mapping[str, float]) -> list[tuple[Any, str]]:
    """Draw a vertical at each named lambda, and return their legend entries."""
    return [
        (ax.axvline(lam, color=INK, ls=dashes, lw=1), f"{name} = {lam:.4g}")
        for (name, lam), dashes in zip(marks.items(), ("--", ":", "-."), strict=False)
    ]


def counts_on_top(ax: "Axes", lams: Any, counts: Any, label: str) -> None:
    """Write the model's size above the plot, at about ten lambdas evenly spread on the axis."""
    scale = ax.xaxis.get_transform()
    places = scale.transform(np.asarray(lams, dtype=float))
    shown = [0]
    for k, place in enumerate(places):
        if abs(place - places[shown[-1]]) > np.ptp(places) / 10.5:
            shown.append(k)
    # A flat inset, because matplotlib's secondary axis cannot follow a symlog scale.
    top = ax.inset_axes((0, 1, 1, 1e-6), frame_on=False, yticks=[], navigate=False)
    top.set_xticks(places[shown], [f"{counts[k]:,}" for k in shown])
    top.xaxis.tick_top()
    top.xaxis.set_label_position("top")

    def follow(below: "Axes") -> None:
        top.set_xlim(*scale.transform(np.array(below.get_xlim())))

    follow(ax)
    ax.callbacks.connect("xlim_changed", follow)
    top.set_xlabel(label)
