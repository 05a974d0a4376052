"""Rows reduced to a triangular factor, in parts that can be merged without losing digits."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._persistence import Persistent
from gstruct.solvers.regression._cross_products import RowSummary, summarise
from gstruct.solvers.regression._problem import RegressionProblem


@dataclass(frozen=True, eq=False)
class Reduced(Persistent, kind="reduced_rows"):
    """A ``RowSummary`` of ``[X, response]``, with what a likelihood needs besides."""

    factor: Floats
    means: Floats
    weight: float
    count: Any  # of the rows, or of their cases; only fractional frequencies make it a float
    log_weights: float  # their sum

    @classmethod
    def of(
        cls, X: Matrix, response: Floats, weights: Floats, frequencies: Floats | None = None
    ) -> "Reduced":
        """The weights are positive."""
        times = np.ones(len(weights), dtype=np.intp) if frequencies is None else frequencies
        rows = summarise(X, response, weights * times)
        log_weights = float((times * np.log(weights)).sum())
        return cls(rows.factor, rows.means, rows.weight, times.sum().item(), log_weights)

    @property
    def summary(self) -> RowSummary:
        return RowSummary(self.factor, self.means, self.weight)

    def about(self, centre: Floats) -> Floats:
        """A few rows whose products are those of all the weighted rows less ``centre``."""
        return np.vstack([self.factor, np.sqrt(self.weight) * (self.means - centre)])

    def loglike_constant(self) -> float:
        """The Gaussian one, for weights scaled to a mean of one."""
        log_weights = self.log_weights - self.count * np.log(self.weight / self.count)
        return float(log_weights - self.count * (1 + np.log(2 * np.pi))) / 2

    def mean_squared_errors(self, coef: Floats, intercepts: Floats) -> Floats:
        """Of the fit in each row of ``coef``, which may be sparse."""
        spread = coef @ self.factor[:, :-1].T - self.factor[:, -1]
        bias = coef @ self.means[:-1] + intercepts - self.means[-1]
        return np.square(spread).sum(axis=1) / self.weight + bias**2


Cells: TypeAlias = dict[Any, Reduced]  # by fold, by class, or by both


def merge(parts: Sequence[Reduced]) -> Reduced:
    """One QR of the stacked factors, each with a row for the shift of its mean."""
    if len(parts) == 1:
        return parts[0]
    weight, origin = sum(part.weight for part in parts), parts[0].means
    # Averaged about one of them, the means of a constant column stay exactly that constant.
    means = origin + sum(part.weight / weight * (part.means - origin) for part in parts)
    (factor,) = scipy.linalg.qr(np.vstack([part.about(means) for part in parts]), mode="r")
    return Reduced(
        factor[: len(means)].copy(),
        means,
        weight,
        sum(part.count for part in parts),
        sum(part.log_weights for part in parts),
    )


def reduce_cells(
    X: Matrix,
    response: Floats,
    weights: Floats,
    codes: Indices,
    keys: Sequence[Hashable],
    frequencies: Floats | None = None,
) -> Cells:
    """Row ``i`` goes to the cell ``keys[codes[i]]``, unless its weight is zero."""
    cells = {}
    used = (weights if frequencies is None else weights * frequencies) > 0
    for code, key in enumerate(keys):
        members = (codes == code) & used
        if members.any():
            rows = slice(None) if members.all() else members
            times = None if frequencies is None else frequencies[rows]
            cells[key] = Reduced.of(X[rows], response[rows], weights[rows], times)
    return cells


def merge_cells(pairs: Iterable[tuple[Hashable, Reduced]]) -> Cells:
    """Merge the parts that share a key."""
    parts: dict[Hashable, list[Reduced]] = {}
    for key, part in pairs:
        parts.setdefault(key, []).append(part)
    return {key: merge(alike) for key, alike in parts.items()}


@dataclass(frozen=True, eq=False)
class ReducedProblem(RegressionProblem):
    """Least squares on rows that are gone: ``X`` and ``y`` have none."""

    reduced: Reduced = field(kw_only=True)
