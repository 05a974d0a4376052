"""Degrees of freedom and information criteria."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats
from gstruct.networks._estimate import LOG_2PI, Estimate, Margins
from gstruct.networks._model import Options
from gstruct.selection._criteria import EBIC_GAMMA, score_network


def assess(
    estimates: Sequence[Estimate], margins: Margins, options: Options, gamma: float = EBIC_GAMMA
) -> dict[str, list[Any]]:
    """Sizes and criteria, as the columns of a path's table. Fused values count once."""
    sizes, edge_df, df = zip(*(_count_parameters(each, options) for each in estimates), strict=True)
    n_nodes = estimates[0].precisions[0].shape[0]
    llf = _log_likelihoods(estimates, n_nodes, margins, options.ddof)
    nobs = np.nan if margins.counts is None else margins.counts.sum()
    criteria = score_network(llf, np.array(df), np.array(edge_df), nobs, n_nodes, gamma)
    columns = {name: [each[name] for each in sizes] for name in sizes[0]}
    return {**columns, "df_model": list(df), "llf": llf.tolist(), **criteria}


def _log_likelihoods(
    estimates: Sequence[Estimate], n_nodes: int, margins: Margins, ddof: int
) -> Floats:
    """Of the rows that were fitted; NaN if their number is unknown."""
    counts = np.nan if margins.counts is None else margins.counts
    log_determinants = np.array([each.log_determinants for each in estimates])
    traces = np.array([each.traces for each in estimates])
    constant = n_nodes * LOG_2PI + margins.log_scale()
    return np.sum(counts * (log_determinants - constant) - (counts - ddof) * traces, axis=1) / 2


def _count_parameters(estimate: Estimate, options: Options) -> tuple[dict[str, int], int, int]:
    """The counts of edges, then the free parameters among the edges, and in all."""
    if len(estimate.precisions) == 1:
        (precision,) = estimate.precisions
        n_edges = (int(np.count_nonzero(precision.data)) - precision.shape[0]) // 2
        return {"n_edges": n_edges}, n_edges, n_edges + precision.shape[0]
    _, _, entries = estimate.list_edges()
    sizes = {
        "n_edges": int(np.count_nonzero(entries)),
        "n_common": int(entries.all(axis=0).sum()),
        "n_differential": int(np.count_nonzero(np.diff(entries, axis=0))),
    }
    edge_df = count_values(entries, options.penalty)
    diagonal_penalty = options.penalty if options.fuse_diagonal else "l1"
    return sizes, edge_df, edge_df + count_values(estimate.diagonals, diagonal_penalty)


def count_values(entries: Floats, penalty: str) -> int:
    """Free parameters among entries with a row for each class."""
    if penalty not in ("chain", "pairs"):
        return int(np.count_nonzero(entries))
    runs = np.sort(entries, axis=0) if penalty == "pairs" else entries
    return int(np.count_nonzero((np.diff(runs, axis=0, prepend=0.0) != 0) & (runs != 0)))
