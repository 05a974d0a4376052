"""Sentences that serve both as warnings and as notes under a summary."""

from collections.abc import Iterable

import numpy as np

from gstruct._support._arrays import Floats
from gstruct.report.tables._tables import shorten

NO_P_VALUES = "There are no p-values: the usual ones would ignore selection and shrinkage."


def list_briefly(items: Iterable[object], limit: int = 5) -> str:
    texts = [str(item) for item in items]
    if len(texts) <= limit + 1:
        return ", ".join(texts)
    return f"{', '.join(texts[:limit])} and {len(texts) - limit:,} more"


def count_of(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def formula_note(formula: str) -> str:
    return f"Formula: {shorten(' '.join(formula.split()), 300)}"


def grid_end_note(
    name: str, grid: Floats, chosen: float, *, empty: bool = False, full: bool = False
) -> str | None:
    """Say which way to extend a grid whose best value lies at one end.

    ``empty`` tells that a larger penalty would change nothing in the chosen model, and ``full``
    that a smaller one would change nothing that matters. Nor is there anything below zero.
    """
    smallest, largest = np.min(grid), np.max(grid)
    if smallest == largest:
        return None
    if chosen == smallest and chosen > 0 and not full:
        end, way = "smallest", f"smaller values, with lam_min_ratio= or {name}="
    elif chosen == largest and not empty:
        end, way = "largest", "larger values"
    else:
        return None
    return (
        f"The best {name}, {chosen:.4g}, is the {end} on the grid, so a better one may lie beyond "
        f"it. Extend the grid to {way}."
    )
