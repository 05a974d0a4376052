"""A column that gives away a two-class response, as one recorded after the outcome does."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._findings import warn_of_data
from gstruct.formula._labels import show

MOST_OF_CLASS = 0.9  # a strong, honest predictor still overlaps the other class more than this
LEAST_ROWS = 30  # in each class, or chance could order them so
MOST_ENTRIES = 2**17  # a larger matrix is not searched


def check_leaks(X: Any, y: Floats, classes: Sequence[Any], name_of: Callable[[int], str]) -> None:
    """Classes that a column splits without exception get the warning of perfect separation."""
    if not isinstance(X, np.ndarray) or X.size > MOST_ENTRIES:
        return
    parts = X[y == 0], X[y == 1]
    if min(map(len, parts)) < LEAST_ROWS or sum(map(len, parts)) < len(y):
        return
    for k, (own, other) in enumerate((parts, parts[::-1])):
        for side, limits in (("above", other.max(axis=0)), ("below", other.min(axis=0))):
            counts = (own > limits if side == "above" else own < limits).sum(axis=0)
            for j in np.flatnonzero((counts >= MOST_OF_CLASS * len(own)) & (counts < len(own))):
                limit = limits[j] + 0.0  # with no negative zero
                warn_of_data(
                    f"All {counts[j]:,} rows with {show(name_of(int(j)))} {side} {limit:.4g} are "
                    f"{show(classes[k])}, and they are nearly all of its {len(own):,} rows. Only "
                    "the penalty limits that coefficient. If the column follows from the outcome, "
                    "leave it out."
                )
                return
