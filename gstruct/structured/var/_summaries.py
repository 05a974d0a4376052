"""The summaries of a vector autoregression."""

from collections.abc import Sequence

import numpy as np

from gstruct._support._lazy_types import Summary
from gstruct.report.network._tables import describe_graph, edge_table
from gstruct.report.tables._notes import NO_P_VALUES, formula_note, list_briefly
from gstruct.report.tables._tables import (
    Fact,
    Table,
    build_summary,
    check_max_rows,
    evenly_spaced,
)
from gstruct.structured.var._model import VARModel, VARSolved, convergence_note
from gstruct.structured.var._network import LeadLagNetwork

TITLE = "Structured Vector Autoregression"
UNSTABLE_NOTE = (
    "The fitted process is not stable, so its forecasts do not settle. Trends and random walks "
    "should be differenced first."
)


def summarize_fit(
    fit: LeadLagNetwork, radius: float, chosen_by: str, notes: Sequence[str], max_rows: int | None
) -> "Summary":
    check_max_rows(max_rows)
    solved, model = fit._solved, fit._solved.model
    evidence, sizes = solved.evidence(), solved.sizes().iloc[0]
    left = [
        *model_facts([solved]),
        ("Lag order", sizes["lag_order"]),
        ("Selected coef.", f"{sizes['n_nonzero']:,} of {evidence.n_columns:,}"),
        *describe_graph(fit._graphs)[:2],
        ("Lambda", solved.lams[0]),
        ("Lambda chosen by", chosen_by),
    ]
    right: list[Fact] = [
        ("Mean R-squared", f"{_explained(solved, 0):.4f}"),
        ("Df Model", f"{evidence.df_model[0]:.2f}"),
        ("Log-Likelihood", f"{evidence.llf[0]:.2f}"),
        *((name.upper(), f"{evidence.score(name)[0]:.2f}") for name in ("aic", "bic")),
        ("Spectral radius", f"{radius:.4f}"),
        ("Objective", solved.objectives[0]),
        ("Duality gap", f"{solved.gaps[0]:.1e}"),
        ("Converged", solved.converged[0]),
        ("Iterations", solved.n_iter[0]),
    ]
    tables = [
        Table.from_frame(fit.lag_table()),
        Table.from_frame(fit.blocks(), max_rows),
        edge_table(fit._graphs, max_rows),
    ]
    all_notes = [
        convergence_note([solved]),
        UNSTABLE_NOTE if radius >= 1 else None,
        *notes,
        *model_notes(model),
        "a -> b means that a's past enters b's equation; it is shown at its strongest lag.",
        NO_P_VALUES,
    ]
    return build_summary(f"{TITLE} Results", left, right, tables, all_notes)


def summarize_path(paths: Sequence[VARSolved], max_rows: int | None) -> "Summary":
    check_max_rows(max_rows)
    rows = [
        [path.model.lags, lam, *sizes, f"{100 * _explained(path, k):.2f}", f"{path.gaps[k]:.1e}"]
        for path in paths
        for k, (lam, sizes) in enumerate(zip(path.lams, path.sizes().to_numpy(), strict=True))
    ]
    shown = [rows[k] for k in evenly_spaced(len(rows), max_rows)]
    header = ["lags", "lambda", "selected", "edges", "lag order", "% explained", "gap"]
    right: list[Fact] = [
        ("Converged", f"{sum(path.converged.sum() for path in paths):,} of {len(rows):,}"),
        ("Largest gap", f"{max(path.gaps.max() for path in paths):.1e}"),
        ("Iterations", sum(path.n_iter.sum() for path in paths)),
    ]
    notes = [convergence_note(paths), *model_notes(paths[-1].model)]
    if len(shown) < len(rows):
        notes.append(f"{len(shown)} of the {len(rows)} fits are shown; .table has them all.")
    table = Table(header, shown, "r" * len(header))
    return build_summary(f"{TITLE} Path", model_facts(paths), right, [table], notes)


def model_facts(paths: Sequence[VARSolved]) -> list[Fact]:
    model = paths[0].model
    return [
        ("Series", len(model.names)),
        ("No. Observations", model.moments.nobs),
        ("Lags allowed", list_briefly(path.model.lags for path in paths)),
    ]


def model_notes(model: VARModel) -> list[str]:
    parts = model.blocks.names_in_use(model.penalty)
    if model.dense is not None:
        parts.append("dense")
    notes = [*model.findings, f"Parts: {', '.join(parts)}."]
    if model.spec.formula is not None:
        notes.append(formula_note(model.spec.formula))
    if model.dense is not None:
        notes.append("Counts and edges leave out what only the dense part holds.")
    if model.n_dropped:
        notes.append("No lag reaches across a row that was dropped.")
    if not model.has_full_covariance:
        notes.append(
            "The likelihood takes the series' errors to be independent, since there are too few "
            "rows, or the series are too alike, to estimate their covariance."
        )
    return notes


def _explained(solved: VARSolved, k: int) -> float:
    rows = solved.model.moments.rows
    left, total = (rows.residual_products(c) for c in (solved.scaled(k), np.zeros(rows.shape)))
    return float(1 - np.mean(np.diag(left) / np.diag(total)))
