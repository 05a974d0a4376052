"""A regression problem as the core takes it, and the way between its units and the data's.

The core's columns are the border (a basis of the intercept and the unpenalised columns, then a
slack for each inequality), followed by the other coefficients, sorted by group.
"""

import copy
from typing import Any

import numpy as np
import scipy.sparse as sp

from gstruct._cython.regression import (
    ConstrainedLoss,
    Design,
    Loss,
    NormPenalty,
    Point,
    SparseStorage,
)
from gstruct._support._arrays import Flags, Floats, Indices
from gstruct.solvers.regression._border import Basis, is_affordable, orthonormalise
from gstruct.solvers.regression._observations import Observations
from gstruct.solvers.regression._penalty import EffectiveWeights, GroupPenalty
from gstruct.solvers.regression._problem import RegressionProblem
from gstruct.solvers.regression._scaled_constraints import ScaledConstraints, scale_constraints

# Centring after a product loses the digits of a mean beyond this many standard deviations.
MAX_IMPLICIT_CENTRE = 300


class ScaledProblem:
    """With ``penalised=False`` every weight is zero, which serves a lambda of zero."""

    def __init__(self, problem: RegressionProblem, rows: Observations, penalised: bool) -> None:
        self._rows = rows
        self._has_intercept = problem.intercept
        self._sources = problem.penalty.copies
        weights = problem.penalty.effective_weights(penalised)
        self._measure_columns(problem.standardize)
        self.constraints: ScaledConstraints | None = None
        in_border, least_unit = weights.free, 0.0
        if problem.constraints is not None:
            limits = scale_constraints(
                problem.constraints, self._sizes, weights.excluded, weights.free
            )
            self.constraints = limits
            in_border = in_border & np.isinf(limits.lower) & np.isinf(limits.upper)
            least_unit = limits.least_size
        self.units = problem.loss.scale(
            problem.y, problem.offset, problem.intercept, rows, least_unit
        )
        self.lam_unit = self.units.objective_unit / self.units.fit_unit
        self.n_data_rows = len(rows.roots)
        if not is_affordable(self.n_data_rows, int(in_border.sum())):
            in_border = np.zeros_like(in_border)
        self._bordered = np.flatnonzero(in_border)
        self._basis = self._find_basis()
        border = np.hstack([self._basis.vectors, self._slack_columns()])
        self.n_basis, self.n_border = self._basis.vectors.shape[1], border.shape[1]
        self._arrange(problem.penalty, weights, ~(in_border | weights.excluded))
        self.design = self._build_design(border, self.coefficients)
        self.loss = self._constrain_loss()

    def to_point(self, lam: float, coef: Floats, intercept: Any = None) -> Point:
        """The core's point for these coefficients, with the loss's gradient as its dual."""
        scaled = coef * self.scale / self.units.fit_unit
        x = np.zeros(self.design.n_columns)
        x[self.n_border :] = scaled[self.coefficients[self.n_border :]]
        bordered = scaled[self._bordered]
        if self.units.has_intercept_column:
            centred = (
                0.0 if intercept is None else intercept - (self.units.baseline - self._means @ coef)
            )
            bordered = np.append(centred / self.units.fit_unit, bordered)
        x[: self.n_basis] = self._basis.to_basis @ bordered
        if (limits := self.constraints) is not None:
            reached = limits.rows @ coef * limits.row_factors / self.units.fit_unit
            x[self.n_basis : self.n_border] = reached[limits.is_inequality]
        if self.bounds is not None:
            x = np.clip(x, *self.bounds)
        columns = np.flatnonzero(x)
        fit = self.design.times(columns, x[columns])
        return Point(lam, columns, x[columns], fit, self.loss.gradient_at(fit))

    def to_coef(self, columns: list[Indices], values: list[Floats]) -> tuple[sp.csr_array, Floats]:
        """From some points' columns and values: a row of coefficients each, and intercepts."""
        count = len(columns)
        rows = np.repeat(np.arange(count), [len(each) for each in columns])
        places, amounts = np.concatenate(columns), np.concatenate(values)
        is_basis, is_plain = places < self.n_basis, places >= self.n_border
        in_basis = np.zeros((count, self.n_basis))
        in_basis[rows[is_basis], places[is_basis]] = amounts[is_basis]
        bordered, intercepts = in_basis @ self._basis.to_columns.T, np.zeros(count)
        if self.units.has_intercept_column:
            intercepts, bordered = bordered[:, 0] * self.units.fit_unit, bordered[:, 1:]
        rows = np.append(rows[is_plain], np.repeat(np.arange(count), len(self._bordered)))
        positions = np.append(self.coefficients[places[is_plain]], np.tile(self._bordered, count))
        amounts = (
            np.append(amounts[is_plain], bordered) * self.units.fit_unit / self.scale[positions]
        )
        if self.constraints is not None:
            amounts = self._snap_to_bounds(positions, amounts, self.constraints)
        coef = sp.csr_array((amounts, (rows, positions)), shape=(count, len(self.scale)))
        if self._has_intercept:
            intercepts = intercepts + (self.units.baseline - coef @ self._means)
        return coef, intercepts

    def row_multipliers(self, point: Point) -> Floats:
        if (limits := self.constraints) is None:
            return np.zeros(0)
        multipliers = point.dual[self.n_data_rows :] * limits.row_factors * self.lam_unit
        slacks = self.dense(point)[self.n_basis : self.n_border]
        if self.bounds is not None:
            lower, upper = (ends[self.n_basis : self.n_border] for ends in self.bounds)
            signs = np.where(slacks <= lower, -np.inf, 0), np.where(slacks >= upper, np.inf, 0)
            multipliers[limits.is_inequality] = np.clip(multipliers[limits.is_inequality], *signs)
        return multipliers

    def with_multipliers(self, point: Point, multipliers: Floats) -> Point:
        """The point with these row multipliers, given in the data's units, in its dual."""
        if self.constraints is not None:
            scaled = multipliers / self.constraints.row_factors / self.lam_unit
            point.dual[self.n_data_rows :] = scaled
        return point

    def to_gradient(self, slope: Floats) -> Floats:
        """A derivative in each of the core's columns, as one in each coefficient."""
        gradient = np.zeros(len(self.scale))
        gradient[self.coefficients[self.n_border :]] = slope[self.n_border :]
        return gradient * self.scale * self.lam_unit

    def penalty_at(self, point: Point) -> NormPenalty:
        """The convex penalty that a solution is a minimum of."""
        if self.concavity is None:
            return self.penalty
        return self.concavity.tangent(self.penalty, self.dense(point), point.lam)

    def freed_at(self, point: Point) -> "ScaledProblem":
        """For judging separation: with all that a concave penalty has let go among the free."""
        if self.concavity is None:
            return self
        freed = copy.copy(self)
        freed.free = self.penalty_at(point).list_free(self.dense(point))
        return freed

    def dense(self, point: Point) -> Floats:
        x = np.zeros(self.design.n_columns)
        x[point.columns] = point.values
        return x

    def _arrange(self, penalty: GroupPenalty, weights: EffectiveWeights, kept: Flags) -> None:
        """Put the kept coefficients in the core's order, with their penalty and bounds."""
        coefficients, self.starts, self.group_weights = weights.arrange(kept, self.n_border)
        self.coefficients = self._padded(coefficients, 0)
        self.l1_weights = self._padded(weights.l1[coefficients], 0)
        self.ridges = None
        if weights.ridges is not None:
            self.ridges = self._padded(weights.ridges[coefficients] * self.units.fit_unit, 0)
        self.free = np.flatnonzero(self._padded(weights.free[coefficients], True))
        self.bounds = self._scale_bounds(coefficients)
        norms = self._padded((self._sizes / self.scale)[coefficients], 1)
        plain = penalty.build_core(
            self.starts, self.group_weights, self.l1_weights, self.ridges, norms, self.bounds
        )
        self.penalty: NormPenalty = plain
        unit = self.lam_unit / self.units.fit_unit
        self.concavity = (
            None if (weights.free | weights.excluded).all() else penalty.build_concavity(unit)
        )
        self.has_overlap = weights.shared is not None
        if weights.shared is not None:
            places = np.zeros(len(kept), np.intp)
            places[coefficients] = np.arange(self.n_border, plain.size)
            self.penalty = weights.shared.add_to(plain, places)

    def _measure_columns(self, standardize: bool) -> None:
        self._means = self._per_coefficient(self._rows.means)
        spreads = self._per_coefficient(self._rows.spreads)
        # A constant column has no spread to measure it by.
        steady = np.where(self._means != 0, np.abs(self._means), 1.0)
        spreads = np.where(spreads > 0, spreads, steady)
        self._sizes = spreads if self._has_intercept else np.sqrt(spreads**2 + self._means**2)
        self.scale = spreads if standardize else np.broadcast_to(1.0, spreads.shape)

    def _per_coefficient(self, values: Floats) -> Floats:
        return values if self._sources is None else values[self._sources]

    def _padded(self, values: np.ndarray, fill: float) -> np.ndarray:
        if self.n_border == 0:
            return values
        return np.concatenate([np.full(self.n_border, fill, dtype=values.dtype), values])

    def _build_design(self, border: Floats, coefficients: Indices) -> Design:
        rows, limits = self._rows, self.constraints
        copies = self._sources
        sources = coefficients if copies is None or len(copies) == 0 else copies[coefficients]
        # The border's entries are placeholders, which need a column to point at.
        centres, spreads, scale = (
            values[positions] if len(values) else np.ones(len(positions))
            for values, positions in (
                (rows.centres, sources),
                (rows.spreads, sources),
                (self.scale, coefficients),
            )
        )
        explicit = np.abs(centres) > MAX_IMPLICIT_CENTRE * spreads
        explicit[: border.shape[1]] = True
        return self.units.make_design(
            rows.storage,
            None if limits is None else SparseStorage(limits.rows),
            np.asfortranarray(border),
            rows.roots if limits is None else np.append(rows.roots, limits.row_factors),
            sources,
            coefficients,
            centres,
            1 / scale,
            explicit,
        )

    def _find_basis(self) -> Basis:
        n_rows = self.n_data_rows + (
            0 if self.constraints is None else self.constraints.rows.shape[0]
        )
        design = self._build_design(np.zeros((n_rows, 0)), self._bordered)
        columns = design.dense_columns(np.arange(len(self._bordered)))
        norms = self._sizes[self._bordered] / self.scale[self._bordered]
        if self.units.has_intercept_column:
            ones = np.pad(self._rows.roots, (0, n_rows - self.n_data_rows))
            columns, norms = np.column_stack([ones, columns]), np.append(1.0, norms)
        return orthonormalise(columns, norms)

    def _slack_columns(self) -> Floats:
        if self.constraints is None:
            return np.zeros((self.n_data_rows, 0))
        rows = np.flatnonzero(self.constraints.is_inequality)
        columns = np.zeros((self.n_data_rows + len(self.constraints.row_lower), len(rows)))
        columns[self.n_data_rows + rows, np.arange(len(rows))] = -1
        return columns

    def _scale_bounds(self, coefficients: Indices) -> tuple[Floats, Floats] | None:
        if (limits := self.constraints) is None:
            return None

        def scaled(unbounded: float, row_ends: Floats, ends: Floats) -> Floats:
            parts = [
                np.full(self.n_basis, unbounded),
                (row_ends * limits.row_factors)[limits.is_inequality],
                (ends * self.scale)[coefficients],
            ]
            return np.concatenate(parts) / self.units.fit_unit

        lower = scaled(-np.inf, limits.row_lower, limits.lower)
        upper = scaled(np.inf, limits.row_upper, limits.upper)
        return None if np.isinf(lower).all() and np.isinf(upper).all() else (lower, upper)

    def _constrain_loss(self) -> Loss:
        limits, unit = self.constraints, self.units.fit_unit
        if limits is None or len(limits.row_lower) == 0:
            return self.units.core
        targets = np.where(limits.is_inequality, 0, limits.row_lower) * limits.row_factors / unit
        return ConstrainedLoss(self.units.core, targets, limits.tolerances(unit))

    @staticmethod
    def _snap_to_bounds(positions: Indices, values: Floats, limits: ScaledConstraints) -> Floats:
        """Undo the rounding of the change of units, so that a bound that holds is met exactly."""
        for ends in (limits.lower[positions], limits.upper[positions]):
            values = np.where(np.abs(values - ends) <= 1e-15 * np.abs(values), ends, values)
        return values
