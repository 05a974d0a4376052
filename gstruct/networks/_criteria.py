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
    _, _, entries = estimate.list_edges()
    diagonals = estimate.diagonals
    edge_df = count_values(entries, options.penalty)
    df = edge_df + count_values(diagonals, options.penalty if options.fuse_diagonal else "l1")
    llf = float(estimate.log_likelihoods(margins, options.ddof).sum())
    nobs = np.nan if margins.counts is None else margins.counts.sum()
    sizes = {"n_edges": int(np.count_nonzero(entries))}
    if len(entries) > 1:
        sizes["n_common"] = int(entries.all(axis=0).sum())
        sizes["n_differential"] = int(np.count_nonzero(np.diff(entries, axis=0)))
    criteria = score_network(llf, df, edge_df, nobs, diagonals.shape[1], gamma)
    return {**sizes, "df_model": df, "llf": llf, **criteria}


def count_values(entries: Floats, penalty: str) -> int:
    """Free parameters among entries with a row for each class."""
    if penalty not in ("chain", "pairs"):
        return int(np.count_nonzero(entries))
    runs = np.sort(entries, axis=0) if penalty == "pairs" else entries
    return int(np.count_nonzero((np.diff(runs, axis=0, prepend=0.0) != 0) & (runs != 0)))
