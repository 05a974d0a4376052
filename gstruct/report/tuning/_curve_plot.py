"""The cross-validation curve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._lazy_types import Axes
from gstruct.report.plotting._axes import (
    MUTED,
    OVER_LINES,
    add_legend,
    colors,
    counts_on_top,
    get_axes,
    lambda_axis,
    literal,
    mark_lambdas,
)

LEGEND_ROW = 0.08  # of the curves' height: less would let the legend cover the top bars


@dataclass(frozen=True)
class Curve:
    lams: Floats
    mean: Floats
    se: Floats
    sizes: Indices  # of the model at each lambda
    name: str = ""  # needed only beside other curves


def split_curves(
    table: pd.DataFrame, parameters: Sequence[str], size: str
) -> dict[tuple[float, ...], Curve]:
    """A curve for each setting of some parameters. They and ``size`` are columns of the table."""
    curves = {}
    for values, rows in table.groupby(list(parameters)):
        lams, mean, se, sizes = (rows[name].to_numpy() for name in ("lam", "mean", "se", size))
        settings = (f"{name} = {value:g}" for name, value in zip(parameters, values, strict=True))
        curves[values] = Curve(lams, mean, se, sizes, ", ".join(settings))
    return curves


def plot_cv_curve(
    curve: Curve,
    marks: Mapping[str, float],
    *,
    loss: str,
    size_label: str,
    others: Sequence[Curve] = (),
    lam_label: str = "lambda",
    ax: "Axes | None" = None,
) -> "Axes":
    """Mean loss with bars of one standard error, and a vertical at each named lambda.

    ``others``, the curves at other values of a second parameter, are drawn as plain lines.
    """
    ax = get_axes(ax)
    main, *rest = colors(1 + len(others))
    finite = np.isfinite(curve.mean)
    bars = ax.errorbar(
        curve.lams[finite],
        curve.mean[finite],
        curve.se[finite],
        fmt="o",
        markersize=3,
        color=main,
        ecolor=MUTED,
        elinewidth=0.8,
    )
    entries = [(bars[0], curve.name)] if others else []
    for other, color in zip(others, rest, strict=True):
        entries.append((ax.plot(other.lams, other.mean, color=color, lw=1)[0], other.name))
    entries += mark_lambdas(ax, marks)
    lambda_axis(ax, np.concatenate([each.lams for each in (curve, *others)]), lam_label)
    counts_on_top(ax, curve.lams, curve.sizes, size_label)
    ax.set_ylabel(literal(loss, 60))
    handles, names = zip(*entries, strict=True)
    # The legend gets a strip of its own, since the bars can reach any corner.
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + (high - low) * LEGEND_ROW * math.ceil(len(names) / 2))
    add_legend(ax, handles, names, loc="upper center", ncols=2, **OVER_LINES)
    return ax
