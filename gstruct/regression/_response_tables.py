"""The coefficients of several classes or responses, side by side in a summary."""

from typing import Any

import numpy as np

from gstruct._support._arrays import Floats, Indices
from gstruct.regression._solved import Solved
from gstruct.report.tables._notes import count_of
from gstruct.report.tables._tables import Table, shorten

RESPONSES_PER_TABLE = 5  # more would not fit on a page


def response_tables(solved: Solved, max_rows: int | None) -> tuple[list[Table], str | None]:
    """The tables, and a note if they leave out some columns."""
    model, width = solved.model, solved.model.family.width
    sizes = np.abs(solved.coefficients(scaled=True).toarray().reshape(-1, width)).max(axis=1)
    shown, note = _choose_columns(sizes, max_rows)
    owners = solved.owners()[::width]
    shown = shown[np.argsort(owners[shown], kind="stable")]
    groups, names = model.group_labels.take(owners[shown]), model.spec.names.take(shown)
    labels = [["", "Intercept"]] if model.intercept else []
    for k, (group, name) in enumerate(zip(groups, names, strict=True)):
        is_first = k == 0 or group != groups[k - 1]
        labels.append([shorten(str(group), 28) if is_first else "", str(name)])
    # Where each column is its own group, the group's name would only repeat the column's.
    first = 1 if all(group == name for group, name in labels[model.intercept :]) else 0
    values = solved.params()[0][0][np.append(np.arange(model.intercept), model.intercept + shown)]
    responses = [shorten(str(each), 16) for each in model.responses or []]
    tables = []
    for start in range(0, width, RESPONSES_PER_TABLE):
        some = slice(start, start + RESPONSES_PER_TABLE)
        rows: list[Any] = [
            [*row[first:], *each[some]] for row, each in zip(labels, values, strict=True)
        ]
        header = [*["group", "term"][first:], *responses[some]]
        tables.append(Table(header, rows, "ll"[first:] + "r" * len(responses[some])))
    return tables, note


def _choose_columns(sizes: Floats, max_rows: int | None) -> tuple[Indices, str | None]:
    """All of them if they fit, else those with the largest coefficients."""
    if max_rows is None or len(sizes) <= max_rows:
        return np.arange(len(sizes)), None
    n_used = np.count_nonzero(sizes)
    shown = np.sort(np.argsort(-sizes, kind="stable")[: min(n_used, max_rows)])
    hidden = {"smaller": n_used - len(shown), "unused": len(sizes) - n_used}
    parts = [count_of(int(count), f"{kind} column") for kind, count in hidden.items() if count]
    return shown, f"Not shown: {' and '.join(parts)}. See .params, or summary(max_rows=None)."
