"""A regression of several responses, as one whose rows come in a block for each of them.

The border holds each response's intercept, if the loss needs a column for it.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from gstruct._cython.regression import Point, StackedDesign
from gstruct._support._arrays import Floats, Indices
from gstruct.solvers.regression._observations import Observations
from gstruct.solvers.regression._problem import RegressionProblem
from gstruct.solvers.regression._scaled_problem import ScaledProblem


def scale_problem(problem: RegressionProblem, rows: Observations, penalised: bool) -> ScaledProblem:
    return (StackedProblem if problem.loss.is_stacked else ScaledProblem)(problem, rows, penalised)


class StackedProblem(ScaledProblem):
    def __init__(self, problem: RegressionProblem, rows: Observations, penalised: bool) -> None:
        penalty, width = problem.penalty, problem.y.shape[1]
        self.width, self.is_relative = width, problem.loss.is_relative
        self._rows, self._has_intercept, self.constraints = rows, problem.intercept, None
        self._weights = penalty.effective_weights(penalised)
        entries = np.arange(len(self._weights.l1))
        self._sources = (entries if penalty.copies is None else penalty.copies) // width
        self._measure_columns(problem.standardize)
        self.units = problem.loss.scale(problem.y, None, problem.intercept, rows, 0.0)
        self.lam_unit = self.units.objective_unit / self.units.fit_unit
        self.loss, self.n_data_rows = self.units.core, problem.y.size
        self.n_basis = self.n_border = width * self.units.has_intercept_column
        self._arrange(penalty, self._weights, ~self._weights.excluded)
        self.design = self._stack_designs(entries[::width])

    def to_point(self, lam: float, coef: Floats, intercept: Any = None) -> Point:
        x = (coef * self.scale / self.units.fit_unit)[self.coefficients[self.n_border :]]
        centred = np.zeros(self.n_border)
        if intercept is not None and self.n_border:
            shifts = (self._means * coef).reshape(-1, self.width).sum(axis=0)
            centred = intercept - (self.units.baseline - shifts)
        x = np.append(centred, x)
        columns = np.flatnonzero(x)
        fit = self.design.times(columns, x[columns])
        return Point(lam, columns, x[columns], fit, self.loss.gradient_at(fit))

    def to_coef(self, columns: list[Indices], values: list[Floats]) -> tuple[sp.csr_array, Floats]:
        count, width = len(columns), self.width
        rows = np.repeat(np.arange(count), [len(each) for each in columns])
        places, amounts = np.concatenate(columns), np.concatenate(values)
        in_border, intercepts = places < self.n_border, np.zeros((count, width))
        intercepts[rows[in_border], places[in_border]] = amounts[in_border]
        rows, positions = rows[~in_border], self.coefficients[places[~in_border]]
        amounts = amounts[~in_border] * self.units.fit_unit / self.scale[positions]
        if self.is_relative:
            rows, positions, amounts = self._centre_classes(rows, positions, amounts)
        if self._has_intercept:
            intercepts += self.units.baseline
            np.subtract.at(intercepts, (rows, positions % width), amounts * self._means[positions])
        if self.is_relative:
            intercepts -= intercepts.mean(axis=1, keepdims=True)
        coef = sp.csr_array((amounts, (rows, positions)), shape=(count, len(self.scale)))
        return coef, intercepts

    def _stack_designs(self, firsts: Indices) -> StackedDesign:
        """``firsts`` are the coefficients of the first response."""
        width, n_ones = self.width, self.n_border // self.width
        ones = np.tile(self._rows.roots[:, None], n_ones)
        inner = self._build_design(ones, np.append(np.zeros(n_ones, np.intp), firsts))
        entries = np.append(
            np.arange(self.n_border), self.n_border + self.coefficients[self.n_border :]
        )
        return StackedDesign(inner, entries // width, entries % width, width, self.is_relative)

    def _centre_classes(
        self, rows: Indices, positions: Indices, amounts: Floats
    ) -> tuple[Indices, Indices, Floats]:
        """Where a shift of a column's coefficients changes nothing, choose the smallest ones.

        An l1 norm is least for any shift between the two middle values, and no penalty for any.
        """
        width, weights = self.width, self._weights
        n_parts = len(self.scale) // width
        l1 = weights.l1.reshape(n_parts, width)
        may_shift = ~weights.excluded.reshape(n_parts, width).any(axis=1) & (
            np.ptp(l1, axis=1) == 0
        )
        may_shift &= ~weights.is_grouped[::width]
        if self.concavity is not None:
            may_shift &= l1[:, 0] == 0
        if weights.ridges is not None:
            may_shift &= weights.ridges[::width] == 0
        if not may_shift.any():
            return rows, positions, amounts
        keys, places = np.unique(rows * n_parts + positions // width, return_inverse=True)
        table = np.zeros((len(keys), width))
        table[places, positions % width] = amounts
        rows, parts = np.divmod(keys, n_parts)
        ordered, shifts = np.sort(table, axis=1), table.mean(axis=1)
        between = np.clip(shifts, ordered[:, (width - 1) // 2], ordered[:, width // 2])
        table -= (np.where(l1[parts, 0] > 0, between, shifts) * may_shift[parts])[:, None]
        places, responses = np.nonzero(table)
        return rows[places], parts[places] * width + responses, table[places, responses]
