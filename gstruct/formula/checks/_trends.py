"""Columns that wander from row to row, as prices and other levels do."""

from typing import Any

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._findings import warn_of_data
from gstruct.formula._labels import show_some

# A series that is this like its last value forgets its past only after tens of rows.
WANDERING = 0.96
LEAST_ROWS = 30
# Trends are common to a table, so a corner of it is enough.
MOST_ROWS, MOST_COLUMNS = 2000, 20


def check_trends(X: Floats, names: Any) -> None:
    """A sorted table has one such column, so it takes half of them and at least two."""
    if len(X) < LEAST_ROWS:
        return
    columns = np.arange(0, X.shape[1], X.shape[1] // MOST_COLUMNS + 1)
    corner = X[:MOST_ROWS, columns]
    with np.errstate(all="ignore"):
        likeness = 1 - np.mean(np.diff(corner, axis=0) ** 2, axis=0) / (2 * corner.var(axis=0))
    # A label that the rows are sorted by, such as a year or a sex, seldom changes at all.
    moves = np.mean(corner[1:] != corner[:-1], axis=0) > 0.5
    wanders = (likeness > WANDERING) & moves
    if wanders.sum() >= max(2, len(columns) / 2):
        warn_of_data(
            f"{show_some(names[j] for j in columns[wanders].tolist())} hardly change from one row "
            f"to the next (autocorrelation at least {likeness[wanders].min():.3f}), as with prices "
            "and other levels over time. Unrelated trends look related, so edges can be spurious. "
            "Fit the changes instead, with .diff() or .pct_change()."
        )
