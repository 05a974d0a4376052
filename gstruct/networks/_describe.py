"""What the summaries of Gaussian networks say."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gstruct.networks._estimate import Margins
from gstruct.networks._model import NetworkModel, Options
from gstruct.networks.analysis._joint_network import JointNetwork
from gstruct.report.network._tables import class_table, describe_graph, edge_table
from gstruct.report.tables._notes import count_of, list_briefly
from gstruct.report.tables._tables import Fact, Table, build_summary, check_max_rows, evenly_spaced

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

    from gstruct.networks._fit import GaussianFit

FORMATS = {
    **dict.fromkeys(("lam", "lam1", "lam2"), "{:.4g}"),
    **dict.fromkeys(("aic", "bic", "ebic"), "{:.1f}"),
    **dict.fromkeys(("mean", "se"), "{:.4f}"),
}
SOLVERS = {"admm": "ADMM", "ppa": "PPA", "newton": "Newton"}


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
    diagonal = ["penalised"] * options.penalize_diagonal + ["fused"] * options.fuse_diagonal
    return [*facts, ("Diagonal", ", ".join(diagonal) or "free")]


def model_notes(model: NetworkModel) -> list[str]:
    notes = []
    if model.edge_weights is not None:
        free, forbidden = (np.count_nonzero(model.edge_weights == w) // 2 for w in (0, np.inf))
        notes.append(f"Edges are weighted: {free:,} unpenalised and {forbidden:,} forbidden.")
    return notes


def classes_note(model: NetworkModel) -> str | None:
    if model.classes is None:
        return None
    return f"Classes, in order: {list_briefly(model.titles, 24)}. n_edges is summed over them."


def describe_fit(fit: "GaussianFit", max_rows: int | None) -> "Summary":
    max_rows = check_max_rows(max_rows)
    model, estimate, graphs = fit._model, fit._estimate, fit._graphs
    margins = fit._own[1]
    left = model_facts(model, margins)
    tables = [edge_table(graphs, max_rows)]
    notes = [missed_tolerance(model.options, [estimate]), *fit._notes, *model_notes(model)]
    if isinstance(fit, JointNetwork):
        left += [("Edges in any class", len(graphs.source))]
        left += [("Edges in every class", graphs.common.sum())]
        weights = model.weigh_classes(margins.counts)
        tables.insert(0, class_table(graphs, margins.counts, weights, fit.change_points()))
        notes.append("Gained, lost and changed count the edges that differ from the class above.")
    else:
        left += describe_graph(graphs)
    if fit._class is not None:
        notes.append(
            f"This is class {graphs.titles[0]} of a joint fit. The objective and the gap are "
            "those of all the classes together."
        )
    if not len(graphs.source):
        notes.append("The graph is empty. A smaller penalty would admit edges.")
    else:
        notes.append("Partial correlations are shrunk towards zero by the penalty.")
    return build_summary(model.title, left, _fit_facts(fit), tables, notes)


def _fit_facts(fit: "GaussianFit") -> list[Fact]:
    scores = {"Log-likelihood": fit.llf, "AIC": fit.aic, "BIC": fit.bic, "EBIC": fit.ebic}
    likelihood = [(name, f"{score:.2f}") for name, score in scores.items()]
    return [
        *zip(
            fit._model.options.penalty_names, (f"{fit.lam1:.5g}", f"{fit.lam2:.5g}"), strict=False
        ),
        ("Objective", f"{fit.objective:.8g}"),
        ("Duality gap", f"{fit.gap:.1e}"),
        ("Converged", fit.converged),
        ("Solver", SOLVERS.get(fit._estimate.solver, fit._estimate.solver)),
        ("Iterations", fit.n_iter),
        ("Df model", fit.df_model),
        *([] if fit.nobs is None else likelihood),
    ]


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
