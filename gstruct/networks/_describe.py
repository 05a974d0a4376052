"""What the summaries of Gaussian networks say."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gstruct.networks._estimate import Margins
from gstruct.networks._model import NetworkModel, Options
from gstruct.report.tables._notes import count_of, list_briefly
from gstruct.report.tables._tables import Fact, Table, check_max_rows, evenly_spaced

FORMATS = {
    **dict.fromkeys(("lam", "lam1", "lam2"), "{:.4g}"),
    **dict.fromkeys(("aic", "bic", "ebic"), "{:.1f}"),
    **dict.fromkeys(("mean", "se"), "{:.4f}"),
}


def missed_tolerance(options: Options, estimates: Sequence[Any]) -> str | None:
    missed = [estimate for estimate in estimates if not estimate.converged]
    if not missed:
        return None
    gap = max(estimate.gap for estimate in missed)
    if len(estimates) == 1:
        what = f"The fit did not converge: its duality gap is {gap:.2g}"
    else:
        at = list_briefly(options.name_penalties(each.lam1, each.lam2) for each in missed)
        what = (
            f"{len(missed)} of {len(estimates)} fits did not converge, at {at}: the largest "
            f"duality gap is {gap:.2g}"
        )
    return f"{what}, above tol={options.tol:g}. Raise max_iter or loosen tol."


def model_facts(model: NetworkModel, margins: Margins) -> list[Fact]:
    options = model.options
    facts: list[Fact] = [
        ("Observations", "not given" if margins.counts is None else margins.counts.sum()),
        ("Nodes", len(model.nodes)),
    ]
    if model.n_dropped:
        facts.insert(1, ("Incomplete rows dropped", model.n_dropped))
    if model.classes is not None:
        weights = model.class_weights if isinstance(model.class_weights, str) else "given"
        facts += [("Classes", len(model.classes)), ("Class weights", weights)]
    if options.fused:
        facts.append(("Fusion", "successive" if options.penalty == "chain" else "all pairs"))
    facts.append(("Standardised", options.standardize))
    treated = {"penalised": options.penalize_diagonal, "fused": options.fuse_diagonal}
    diagonal = [word for word, holds in treated.items() if holds]
    return [*facts, ("Diagonal", ", ".join(diagonal) or "free")]


def model_notes(model: NetworkModel) -> list[str]:
    notes = list(model.findings)
    if model.edge_weights is not None:
        free, forbidden = (np.count_nonzero(model.edge_weights == w) // 2 for w in (0, np.inf))
        notes.append(f"Edges are weighted: {free:,} unpenalised and {forbidden:,} forbidden.")
    return notes


def classes_note(model: NetworkModel) -> str | None:
    if model.classes is None:
        return None
    return f"Classes, in order: {list_briefly(model.titles, 24)}. n_edges is summed over them."


def candidate_table(table: pd.DataFrame, chosen: dict[str, int], max_rows: int | None) -> Table:
    """Rows spread over a path or grid, always with those that a rule chooses."""
    rows = evenly_spaced(len(table), check_max_rows(max_rows), chosen.values())
    marks = [", ".join(rule for rule, best in chosen.items() if best == row) for row in rows]
    shown = table.iloc[rows]
    # Rivals differ in their last digits, so scores keep fixed decimals.
    texts = {name: shown[name].map(form.format) for name, form in FORMATS.items() if name in shown}
    cells = Table.from_frame(shown.assign(**texts, choice=marks)).rows
    align = "r" * shown.shape[1] + "l"
    return Table([*shown.columns, "choice" if chosen else ""], cells, align)


def rows_note(shown: Table, total: int) -> str | None:
    if len(shown.rows) == total:
        return None
    return f"{count_of(len(shown.rows), 'row')} of {total:,} are shown; .table has them all."
