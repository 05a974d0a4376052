"""Turn ``node_color=`` into colours, marker shapes and a key."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Indices
from gstruct._support._checks import is_mapping
from gstruct.report.plotting._axes import PALETTE
from gstruct.report.tables._notes import list_briefly

PLAIN = "#606060"
UNLISTED = "#FFFFFF"
# The edges' two colours come last. Few hues stay apart for every reader, so shapes vary too.
HUES = (*PALETTE[2:], *PALETTE[:2])
SHAPES = "os^Dv"


@dataclass(frozen=True)
class NodeStyle:
    """Node ``i`` is drawn with ``colors[codes[i]]`` and ``shapes[codes[i]]``."""

    codes: Indices
    colors: Sequence[Any]
    shapes: Sequence[str]
    names: Sequence[Hashable] = field(default_factory=list)  # of the codes, if they are categories
    title: str = ""
    scale: Any = None  # a ScalarMappable, if the colours show numbers


def style_nodes(node_color: Any, nodes: Sequence[Hashable]) -> NodeStyle:
    """Floats get a colour scale, names of colours are used as they are, and the rest is keyed."""
    from matplotlib.colors import is_color_like

    if node_color is None or isinstance(node_color, str):
        if node_color is not None and not is_color_like(node_color):
            raise ValueError(
                f"node_color must be a colour, or map each node to a label; got {node_color!r}."
            )
        return NodeStyle(np.zeros(len(nodes), dtype=np.intp), [node_color or PLAIN], ["o"])
    values = _align(node_color, nodes)
    title = "" if values.name is None else str(values.name)
    known = values.dropna()
    if known.dtype.kind == "f" and (known % 1 != 0).any():
        return _style_numbers(values, title)
    if values.dtype.kind == "f":
        values = values.astype("Int64")
    codes, distinct = pd.factorize(values, sort=True)
    names, count = distinct.tolist(), len(distinct)
    codes = np.where(codes < 0, count, codes)
    # Single letters and digits are colours to matplotlib, but far more often labels.
    if all(isinstance(n, str) and is_color_like(n) and _spells_color(n) for n in names):
        return NodeStyle(codes, [*names, UNLISTED], ["o"] * (count + 1))
    colors = [HUES[k % len(HUES)] for k in range(count)]
    shapes = [SHAPES[k % len(SHAPES)] if count > 3 else "o" for k in range(count)]
    if values.isna().any():
        return NodeStyle(codes, [*colors, UNLISTED], [*shapes, "o"], [*names, "(no label)"], title)
    return NodeStyle(codes, colors, shapes, names, title)


def _spells_color(name: str) -> bool:
    return name.startswith(("#", "tab:")) or (name.isalpha() and name.islower() and len(name) > 2)


def _align(node_color: Any, nodes: Sequence[Hashable]) -> pd.Series:
    if not (is_mapping(node_color) or isinstance(node_color, pd.Series)):
        if np.ndim(node_color) != 1 or len(node_color) != len(nodes):
            raise ValueError(
                f"node_color must be a mapping, or hold one value for each of the {len(nodes):,} "
                f"nodes; got shape {np.shape(node_color)}."
            )
        return pd.Series(node_color)
    lookup = dict(node_color.items())
    if not any(node in lookup for node in nodes):
        raise ValueError(
            f"node_color names none of the nodes: its keys are {list_briefly(lookup)}, and the "
            f"nodes are {list_briefly(nodes)}."
        )
    dtype = getattr(node_color, "dtype", None)
    return pd.Series(
        [lookup.get(node) for node in nodes],
        dtype=dtype if isinstance(dtype, pd.CategoricalDtype) else None,
        name=getattr(node_color, "name", None),
    )


def _style_numbers(values: pd.Series, title: str) -> NodeStyle:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    numbers = np.ma.masked_invalid(values.to_numpy(dtype=float, na_value=np.nan))
    scale = ScalarMappable(Normalize(numbers.min(), numbers.max()), "viridis")
    colors = list(scale.to_rgba(numbers))
    return NodeStyle(np.arange(len(values)), colors, ["o"] * len(values), [], title, scale)
