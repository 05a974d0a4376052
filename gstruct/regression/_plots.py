"""From solutions to the plain arrays that the plots take."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._checks import check_flag, check_option
from gstruct._support._lazy_types import Axes
from gstruct.formula._labels import index_of
from gstruct.regression._linear import used_columns
from gstruct.regression._solved import Solved
from gstruct.regression._summaries import shown_columns
from gstruct.report.regression._coefficient_plots import plot_coefficients, plot_paths
from gstruct.report.tables._tables import check_max_rows

MOST_LINES = 100  # of one group: more are slow to draw, and merge into a patch


def plot_fit(solved: Solved, scaled: bool, max_rows: int | None, ax: "Axes | None") -> "Axes":
    model = solved.model
    check_max_rows(max_rows)
    shown, _ = shown_columns(solved, max_rows)
    coef = solved.coefficients(scaled=check_flag("scaled", scaled))
    groups, group_of = np.unique(solved.owners()[shown], return_inverse=True)
    title = f"lambda = {solved.solution.lams[0]:.4g}"
    if len(shown) < coef.nnz:
        title += f": the {len(shown)} largest of {coef.nnz:,} non-zero coefficients"
    elif len(shown) < len(model.names):
        title += f": {coef.nnz:,} of {len(model.names):,} coefficients are non-zero"
    return plot_coefficients(
        pd.Series(coef[:, shown].toarray()[0], index=index_of(model.names.take(shown))),
        group_of,
        model.group_labels.take(groups),
        label=_axis_label(solved, "Coefficient", scaled),
        title=title,
        ax=ax,
    )


def plot_path(
    solved: Solved, kind: str, scaled: bool, marks: Mapping[str, float], ax: "Axes | None"
) -> "Axes":
    check_flag("scaled", scaled)
    if check_option("kind", kind, ("coef", "norm")) == "norm":
        owners, lines = used_columns(solved.group_norms(scaled=scaled))
    else:
        columns, lines = used_columns(solved.coefficients(scaled=scaled))
        owners = solved.owners()[columns]
    label = _axis_label(solved, "Group norm" if kind == "norm" else "Coefficient", scaled)
    drawn = _choose_lines(lines, owners)
    if len(drawn) < len(lines):
        label += f"\nOnly the {MOST_LINES} largest of each group are drawn"
    groups, group_of = np.unique(owners[drawn], return_inverse=True)
    return plot_paths(
        solved.solution.lams,
        lines[drawn],
        group_of,
        solved.model.group_labels.take(groups),
        sizes=solved.n_groups(),
        label=label,
        marks=marks,
        ax=ax,
    )


def _choose_lines(lines: Floats, owners: Indices) -> Indices:
    """The largest of each group, with the crowded groups first, so that they cover no other."""
    sizes = pd.Series(np.abs(lines).max(axis=1))
    ranks = sizes.groupby(owners).rank(method="first", ascending=False).to_numpy()
    drawn = np.flatnonzero(ranks <= MOST_LINES)
    is_whole = np.bincount(owners)[owners[drawn]] <= MOST_LINES
    return drawn[np.argsort(is_whole, kind="stable")]


def _axis_label(solved: Solved, quantity: str, scaled: bool) -> str:
    return f"{quantity} (standardised columns)" if scaled and solved.model.standardize else quantity
