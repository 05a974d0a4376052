"""The summaries of a fit and of a path."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gstruct._support._arrays import Indices
from gstruct._support._lazy_types import Summary
from gstruct.regression._diagnoses import convergence_note, interpolation_note, separation_note
from gstruct.regression._model import Model
from gstruct.regression._response_tables import response_tables
from gstruct.regression._solved import Solved
from gstruct.report.tables._notes import NO_P_VALUES, count_of, formula_note
from gstruct.report.tables._tables import (
    Fact,
    Table,
    build_summary,
    check_max_rows,
    evenly_spaced,
    shorten,
)

# Beyond this many non-zero coefficients, a summary does not wait for the degrees of freedom.
QUICK_DF = 4000
SHARED_NOTE = (
    "A shared column is listed under the group with its largest part; .latent has every part."
)
SMALLEST_NOTE = "A shared column is listed under the smallest of its groups."
SCALED_NOTE = "The scaled coef is that of the standardised column"
RELATIVE_NOTE = (
    "No class is a reference. The log odds of one class against another change by the difference "
    "between their coefficients."
)
HAZARD_NOTE = (
    "A coefficient is the logarithm of a hazard ratio, so a positive one means earlier events."
)
LOCAL_NOTE = (
    "The penalty is not convex, so the optimum is local: it was followed down from the empty fit, "
    "and another may be better. Stationarity is how far its conditions are from holding."
)
MULTIPLIER_NOTE = (
    "A multiplier is how fast the objective would fall if the constraint's limit rose."
)


def summarize_fit(
    solved: Solved, chosen_by: str, notes: Sequence[str], max_rows: int | None
) -> "Summary":
    model, solution = solved.model, solved.solution
    check_max_rows(max_rows)
    left = [
        *model_facts(model),
        ("Groups selected", f"{solved.n_groups()[0]:,} of {len(model.group_labels):,}"),
        ("Non-zero coef.", f"{solved.n_nonzero()[0]:,} of {len(model.names):,}"),
        *([] if model.title else penalty_facts(model)),
        ("Lambda", solution.lams[0]),
        ("Lambda chosen by", chosen_by),
    ]
    right = [
        *_goodness_facts(solved),
        ("Objective", solution.objectives[0]),
        ("Stationarity" if solved.is_local else "Duality gap", f"{solution.gaps[0]:.1e}"),
        ("Converged", solution.converged[0]),
        ("Newton steps", solution.n_iter[0]),
    ]
    if model.responses is None:
        shown, cut_note = shown_columns(solved, max_rows)
        tables = [_coefficient_table(solved, shown), _constraint_table(solved, max_rows)]
    else:
        tables, cut_note = response_tables(solved, max_rows)
    if model.penalty.columns is not None or _has_long_factor(solved, max_rows):
        tables.insert(0, _selected_groups_table(solved, max_rows))
    all_notes = [*trouble_notes(solved), *notes, *model_notes(model), cut_note]
    if model.penalty.columns is not None:
        all_notes.append(SMALLEST_NOTE if model.penalty.copies is None else SHARED_NOTE)
    if model.standardize and model.responses is None:
        all_notes.append(SCALED_NOTE + ("." if model.by_groups else ", on which the penalty acts."))
    if model.constraints is not None:
        all_notes.append(MULTIPLIER_NOTE)
    all_notes.append(NO_P_VALUES)
    return build_summary(f"{model_title(model)} Results", left, right, tables, all_notes)


def summarize_path(solved: Solved, max_rows: int | None) -> "Summary":
    model, solution = solved.model, solved.solution
    check_max_rows(max_rows)
    count = len(solution.lams)
    right: list[Fact] = [
        ("Groups, columns", f"{len(model.group_labels):,}, {len(model.spec.names):,}"),
        *([] if model.title else penalty_facts(model)),
        ("Converged", f"{solution.converged.sum():,} of {count:,}"),
        ("Worst stationarity" if solved.is_local else "Largest gap", f"{solution.gaps.max():.1e}"),
        ("Newton steps", solution.n_iter.sum()),
    ]
    columns = {
        "index": range(count),
        "lambda": solution.lams,
        "groups": solved.n_groups(),
        "non-zero": solved.n_nonzero(),
        "% deviance": [f"{100 * share:.2f}" for share in solved.explained()],
        solved.gap_name: [f"{gap:.1e}" for gap in solution.gaps],
        "converged": solution.converged,
    }
    rows = list(zip(*columns.values(), strict=True))
    shown = [rows[k] for k in evenly_spaced(count, max_rows)]
    notes = [*trouble_notes(solved), *model_notes(model)]
    if len(shown) < count:
        notes.append(f"{len(shown)} of the {count} lambdas are shown; .table has them all.")
    table = Table(list(columns), shown, "r" * len(columns))
    return build_summary(f"{model_title(model)} Path", model_facts(model), right, [table], notes)


def model_title(model: Model) -> str:
    if model.title:
        return model.title
    if len(model.names) == 0:
        return "Null Model"
    alpha = model.penalty.alpha if model.has_groups else 1.0
    penalty = {0.0: "Group ", 1.0: ""}.get(alpha, "Sparse Group ")
    if model.penalty.concave is not None:
        penalty += model.penalty.concave.upper()
    else:
        penalty += "Elastic Net" if model.penalty.ridge > 0 else "Lasso"
    if model.penalty.ridge == 1:
        penalty = "Ridge Regression"
    return f"{'Adaptive ' if model.adaptive else ''}{model.family.title_prefix}{penalty}"


def penalty_facts(model: Model) -> list[Fact]:
    penalty = model.penalty
    facts: list[Fact] = [("Alpha", f"{penalty.alpha:g}")]
    if penalty.ridge > 0:
        facts.append(("Ridge", f"{penalty.ridge:g}"))
    if penalty.concave is not None:
        facts.append(("Gamma", f"{penalty.gamma:g}"))
    return facts


def model_facts(model: Model) -> list[Fact]:
    family = model.family
    return [
        ("Dep. Variable", shorten(model.response_name, 24)),
        *([("Event", shorten(str(model.classes[1]), 24))] if model.classes else []),
        *family.describe(),
        ("Family (link)", f"{family.name} ({family.link})"),
        ("No. Observations", model.nobs),
        ("Rows dropped", model.n_dropped),
    ]


def model_notes(model: Model) -> list[str]:
    data, notes = model.data, list(model.findings)
    if model.formula is not None:
        notes.append(formula_note(model.formula))
    if note := model.family.explain():
        notes.append(note)
    if model.family.is_relative:
        notes.append(RELATIVE_NOTE)
    elif model.family.is_survival:
        notes.append(HAZARD_NOTE)
    elif model.responses is not None:
        notes.append("The criteria assume that all the errors are independent, with one variance.")
    elif model.classes and model.has_trials:
        notes.append("The model is for the chance of {1!r}, against {0!r}.".format(*model.classes))
    elif model.classes:
        event, other = model.classes[::-1]
        name = model.response_name
        notes.append(f"The model is for the chance that {name} is {event!r}, not {other!r}.")
    if data.weights is not None:
        notes.append("Rows are weighted; the weights are scaled to sum to the number of rows.")
    if note := model.lost_total_note():
        notes.append(note)
    if model.has_trials:
        notes.append("Each row stands for as many cases as its counts add up to.")
    elif data.frequencies is not None:
        notes.append("Each row counts as many times as freq_weights says.")
    if model.spec.has_offset:
        notes.append("The linear predictor includes an offset.")
    if model.spec.needs_exposure:
        notes.append("The mean is the exposure times a rate, which the coefficients describe.")
    if note := model.penalty_note():
        notes.append(note)
    if model.penalty.concave is not None:
        notes.append(LOCAL_NOTE)
    if model.adaptive:
        notes.append("The penalty weights come from a first fit, chosen by corrected AIC.")
    return notes


def trouble_notes(solved: Solved) -> list[str | None]:
    return [separation_note(solved), convergence_note(solved), interpolation_note(solved)]


def shown_columns(solved: Solved, max_rows: int | None) -> tuple[Indices, str | None]:
    """All the columns if they fit, else the largest non-zero ones; in order of their groups."""
    n_columns, note = len(solved.model.names), None
    if max_rows is None or n_columns <= max_rows:
        shown = np.arange(n_columns)
    else:
        coef = solved.coefficients(scaled=True)
        shown = np.sort(coef.indices[np.argsort(-np.abs(coef.data), kind="stable")[:max_rows]])
        hidden = {"smaller": coef.nnz - len(shown), "zero": n_columns - coef.nnz}
        parts = [count_of(count, f"{kind} coefficient") for kind, count in hidden.items() if count]
        note = f"Not shown: {' and '.join(parts)}. See .params, or summary(max_rows=None)."
    return shown[np.argsort(solved.owners()[shown], kind="stable")], note


def _goodness_facts(solved: Solved) -> list[Fact]:
    model, deviance = solved.model, solved.solution.deviances[0]
    explained = f"{solved.explained()[0]:.4f}"
    facts = model.family.describe_fit(deviance, explained, model.nobs, model.intercept)
    if solved.known_df is None and solved.n_nonzero()[0] > QUICK_DF:
        return [*facts, ("Df Model", "see .df_model")]
    evidence = solved.evidence()
    facts.append(("Df Model", f"{evidence.df_model[0]:.2f}"))
    if solved.interpolates()[0]:
        return [*facts, ("Interpolates", True)]
    scores = {name.upper(): evidence.score(name) for name in ("aic", "bic")}
    scores = {"Log-Likelihood": evidence.llf, **scores}
    return [*facts, *((name, f"{score[0]:.2f}") for name, score in scores.items())]


def _coefficient_table(solved: Solved, shown: Indices) -> Table:
    model = solved.model
    groups = solved.owners()[shown]
    coef = solved.solution.coef[:, shown].toarray()[0]
    rows: list[list[Any]] = []
    if model.intercept:
        rows.append(["", "Intercept", solved.solution.intercepts[0], ""])
    labels = zip(model.group_labels.take(groups), model.names.take(shown), strict=True)
    for k, (group, name) in enumerate(labels):
        heading = shorten(str(group), 28) if k == 0 or groups[k] != groups[k - 1] else ""
        rows.append([heading, str(name), coef[k], coef[k] * solved.scale[shown[k]]])
    # Where each column is its own group, the group's name would only repeat the column's.
    first = 1 if all(row[0] == row[1] for row in rows[model.intercept :]) else 0
    kept = slice(first, 4 if model.standardize else 3)
    header = ["group", "term", "coef", "scaled coef"]
    return Table(header[kept], [row[kept] for row in rows], "llrr"[kept])


def _has_long_factor(solved: Solved, max_rows: int | None) -> bool:
    """Whether a factor's group could fill the table of coefficients, and hide the other groups."""
    encoding = solved.model.spec.encoding
    if max_rows is None or encoding is None or not encoding.levels:
        return False
    groups = solved.model.penalty.group_of[solved.parts().nonzero()[1]]
    return bool(np.bincount(groups).max(initial=0) > max_rows)


def _selected_groups_table(solved: Solved, max_rows: int | None) -> Table:
    """Largest first. A selected group may hold the largest part of none of its columns."""
    group_of, norms = solved.model.penalty.group_of, solved.group_norms(scaled=True).toarray()[0]
    groups = np.argsort(-norms, kind="stable")[: np.count_nonzero(norms)][:max_rows]
    names = [shorten(str(label), 28) for label in solved.model.group_labels.take(groups)]
    used = np.bincount(group_of[solved.parts().nonzero()[1]], minlength=len(norms))
    rows = zip(names, np.bincount(group_of)[groups], used[groups], norms[groups], strict=True)
    return Table(["selected group", "size", "non-zero", "scaled norm"], list(rows), "lrrr")


def _constraint_table(solved: Solved, max_rows: int | None) -> Table:
    table = solved.constraint_table()
    several = table["value"].isna()
    binds = [
        f"{count:,} bind" if many else count > 0
        for many, count in zip(several, table["n_binding"], strict=True)
    ]
    shown = table.assign(value=table["value"].astype(object).mask(several, ""), binds=binds)
    cells = Table.from_frame(shown.drop(columns="n_binding"), max_rows)
    return Table(cells.header, cells.rows, "lrrr")
