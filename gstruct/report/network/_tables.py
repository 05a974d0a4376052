"""Tables that describe graphs in a summary."""

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct.report.network._graphs import Graphs
from gstruct.report.tables._tables import Fact, Table

# With more graphs than this, a column for each would not fit the page.
MOST_WEIGHT_COLUMNS = 5


def describe_graph(graphs: Graphs) -> list[Fact]:
    """The facts for the head of a single graph's summary."""
    return [
        ("Edges", len(graphs.source)),
        ("Density", _format_density(graphs, len(graphs.source))),
        ("Isolated nodes", np.count_nonzero(graphs.sum_at_nodes(graphs.present[0]) == 0)),
    ]


def _format_density(graphs: Graphs, n_edges: int) -> str:
    pairs = len(graphs.nodes) * (len(graphs.nodes) - 1) / (1 if graphs.directed else 2)
    return f"{100 * n_edges / max(pairs, 1):.3g}%"


def class_table(
    graphs: Graphs, counts: Indices | None, weights: Floats, changes: pd.DataFrame
) -> Table:
    """A row for each graph, with its ``changes`` from the one before."""
    steps = [("", "", ""), *changes[["gained", "lost", "changed"]].itertuples(index=False)]
    sizes = [""] * len(weights) if counts is None else counts
    rows = [
        [title, size, f"{weight:.3g}", edges, _format_density(graphs, edges), *step]
        for title, size, weight, edges, step in zip(
            graphs.titles, sizes, weights, graphs.present.sum(axis=1), steps, strict=True
        )
    ]
    header = ["class", "rows", "weight", "edges", "density", "gained", "lost", "changed"]
    return Table(header, rows, "l" + "r" * 7)


def edge_table(graphs: Graphs, max_rows: int | None) -> Table:
    """The edges with the largest mean strength."""
    order = np.argsort(-np.abs(graphs.weights).mean(axis=0), kind="stable")[:max_rows]
    weights = graphs.weights[:, order]
    name = graphs.weight_name.lower()
    if len(weights) <= MOST_WEIGHT_COLUMNS:
        header = [name] if len(weights) == 1 else list(graphs.titles)
        columns = [_format_weights(row) for row in weights]
    else:
        header = ["classes", "min", "mean", "max"]
        spread = (weights.min(axis=0), weights.mean(axis=0), weights.max(axis=0))
        columns = [np.count_nonzero(weights, axis=0).tolist(), *map(_format_weights, spread)]
    joint = " -> " if graphs.directed else " -- "
    ends = zip(graphs.source[order], graphs.target[order], strict=True)
    edges = [f"{graphs.nodes[i]}{joint}{graphs.nodes[j]}" for i, j in ends]
    rows = [list(row) for row in zip(edges, *columns, strict=True)]
    if hidden := len(graphs.source) - len(order):
        rows.append([f"... {hidden:,} more", *[""] * len(header)])
    first = "edge" if len(weights) == 1 else f"edge ({name})"
    return Table([first, *header], rows, "l" + "r" * len(header))


def _format_weights(weights: Floats) -> list[str]:
    """A dot for an absent edge, and an exponent for one that would round to zero."""
    texts = [f"{w:.4f}" if abs(w) >= 5e-5 else f"{w:.0e}" for w in weights]
    return [text if w != 0 else "." for text, w in zip(texts, weights, strict=True)]
