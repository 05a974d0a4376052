"""Degrees of freedom and information criteria."""

import numpy as np

from gstruct._support._arrays import Floats
from gstruct.networks._estimate import Estimate, Margins
from gstruct.networks._model import Options
from gstruct.selection._criteria import EBIC_GAMMA, score_network


def assess(
    estimate: Estimate, margins: Margins, options: Options, gamma: float = EBIC_GAMMA
) -> dict[str, float]:
    """Sizes and criteria, under the names of a path's columns. Fused values count once."""
    sizes, edge_df, df = _count_parameters(estimate, options)
    llf = float(estimate.log_likelihoods(margins, options.ddof).sum())
    nobs = np.nan if margins.counts is None else margins.counts.sum()
    criteria = score_network(llf, df, edge_df, nobs, estimate.precisions[0].shape[0], gamma)
    return {**sizes, "df_model": df, "llf": llf, **criteria}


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
