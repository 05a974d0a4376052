"""Tables of a structured network's parts, blocks, hubs and communities, and its summary."""

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._lazy_types import Summary
from gstruct.networks._describe import missed_tolerance, model_facts
from gstruct.report.network._tables import describe_graph, edge_table
from gstruct.report.tables._notes import list_briefly
from gstruct.report.tables._tables import Fact, Table, build_summary, check_max_rows
from gstruct.structured.network._estimate import expand
from gstruct.structured.network._network import StructuredNetwork
from gstruct.structured.structures._blocks import Part

MOST_HUBS = 5  # that a summary lists


def block_table(fit: StructuredNetwork) -> pd.DataFrame:
    pieces = fit._model.split(expand(fit._estimate.blocks))
    rows = [row for each in pieces for row in _list_blocks(*each, fit._units)]
    kinds = {"size": int, "nonzero": int, "norm": float}
    table = pd.DataFrame(rows, columns=["part", "block", *kinds]).astype(kinds)
    return table.sort_values("norm", ascending=False, kind="stable", ignore_index=True)


def _list_blocks(part: Part, places: Indices, values: Floats, units: Floats) -> list[tuple]:
    counts = np.add.reduceat(values != 0, part.starts[:-1], dtype=int)
    norms = np.sqrt(np.add.reduceat((values * units[places]) ** 2, part.starts[:-1]))
    sizes = part.sizes
    return [(part.name, part.labels[b], sizes[b], counts[b], norms[b]) for b in counts.nonzero()[0]]


def hub_table(fit: StructuredNetwork) -> pd.DataFrame:
    model, graphs = fit._model, fit._graphs
    table = pd.DataFrame(
        {
            "node": pd.Index(model.nodes, tupleize_cols=False),
            "block_edges": np.bincount(_list_owners(fit), minlength=len(model.nodes)),
            "degree": graphs.sum_at_nodes(graphs.present[0]).astype(int),
            "strength": graphs.sum_at_nodes(np.abs(graphs.weights[0])),
        }
    )
    table = table[table["block_edges"] > 0]
    return table.sort_values("strength", ascending=False, kind="stable", ignore_index=True)


def _list_owners(fit: StructuredNetwork) -> Indices:
    """Each node, once for every edge that is non-zero in one of its own blocks."""
    pairs = [np.empty((0, 2), np.intp)]
    for part, places, values in fit._model.split(expand(fit._estimate.blocks)):
        if part.owners is not None:
            pairs.append(np.column_stack([np.repeat(part.owners, part.sizes), places])[values != 0])
    return np.unique(np.concatenate(pairs), axis=0)[:, 0]


def community_table(fit: StructuredNetwork) -> pd.DataFrame:
    model, graphs = fit._model, fit._graphs
    weights = np.zeros(len(model.triangle.counts))
    weights[model.triangle.index[graphs.source, graphs.target]] = graphs.weights[0]
    rows = []
    for part, places, values in model.split(expand(fit._estimate.blocks)):
        for b, label in enumerate(part.labels if part.owners is None else ()):
            block = slice(*part.starts[b : b + 2])
            inside = weights[places[block]]
            sizes = (len(inside), np.count_nonzero(inside), np.mean(inside != 0))
            rows.append((part.name, label, values[block].any(), *sizes, np.abs(inside).mean()))
    kinds = {"selected": bool, "pairs": int, "edges": int, "density": float, "strength": float}
    table = pd.DataFrame(rows, columns=["part", "community", *kinds]).astype(kinds)
    return table.sort_values("strength", ascending=False, kind="stable", ignore_index=True)


def _part_table(fit: StructuredNetwork) -> Table:
    model, estimate = fit._model, fit._estimate
    rows = []
    if model.sparse:
        rows.append(["sparse", f"{model.sparse:.3g}", "", "", estimate.sparse.nnz])
    for part, places, values in model.split(expand(estimate.blocks)):
        ends = dict.fromkeys(f"{end:.2g}" for end in (part.weights.min(), part.weights.max()))
        active = np.count_nonzero(np.add.reduceat(np.abs(values), part.starts[:-1]))
        blocks = f"{active:,} of {len(part.labels):,}"
        n_edges = len(np.unique(places[values != 0]))
        rows.append([part.name, " to ".join(ends), f"{part.alpha:g}", blocks, n_edges])
    if model.dense:
        rows.append(["dense", f"{model.dense:.3g}", "", "", estimate.dense.nnz])
    if model.low_rank:
        rows.append(["low rank", f"{model.low_rank:.3g}", "", f"rank {estimate.sizes['rank']}", ""])
    return Table(["part", "weight", "alpha", "blocks in use", "non-zero pairs"], rows, "lrrrr")


def _fit_facts(fit: StructuredNetwork) -> list[Fact]:
    scores = {fit._model.likelihood.capitalize(): fit.llf, "BIC": fit.bic, "EBIC": fit.ebic}
    return [
        ("lam", f"{fit.lam:.5g}"),
        ("Objective", f"{fit.objective:.8g}"),
        ("Duality gap", f"{fit.gap:.1e}"),
        ("Converged", fit.converged),
        ("Iterations", fit.n_iter),
        ("Df model", f"{fit.df_model:.1f}"),
        *((name, f"{score:.2f}") for name, score in scores.items() if fit.nobs is not None),
    ]


def _coding_note(fit: StructuredNetwork) -> str | None:
    """The signs of an Ising model's couplings depend on which value of each item is the 1."""
    levels = fit._model.reader.levels
    ones = {j: pair[1] for j, pair in levels.items() if len(pair) == 2}
    if all(levels[j] == [0, 1] for j in ones):
        return None
    if len(set(ones.values())) == 1:
        return f"Each item is coded 1 where it is {next(iter(ones.values()))!r}, and else 0."
    codes = list_briefly(f"{fit.nodes[j]} = {value!r}" for j, value in ones.items())
    return f"The signs are for these values coded 1: {codes}. See .levels."


def describe_fit(fit: StructuredNetwork, max_rows: int | None) -> "Summary":
    model, graphs, max_rows = fit._model, fit._graphs, check_max_rows(max_rows)
    communities = community_table(fit)
    tables = [
        _part_table(fit),
        Table.from_frame(hub_table(fit), max_rows and min(max_rows, MOST_HUBS)),
        Table.from_frame(communities[communities.pop("selected")].iloc[:, 1:], max_rows),
        edge_table(graphs, max_rows),
    ]
    notes = [missed_tolerance(model.options, [fit._estimate]), *fit._notes, *model.findings]
    if not len(graphs.source):
        notes.append("The graph is empty. A smaller penalty would admit edges.")
    else:
        notes.append("Strengths are shrunk towards zero. An edge may be in several parts.")
    if model.dense or model.low_rank:
        notes.append("Edges are the pairs that are non-zero in the sparse part or in a block.")
    notes.append(_coding_note(fit))
    left = [*model_facts(model, fit._margins), *describe_graph(graphs)]
    return build_summary(model.title, left, _fit_facts(fit), tables, notes)
