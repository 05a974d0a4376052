"""The degrees of freedom along a path: bounded cheaply, and computed only where they are wanted."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from gstruct._cython.regression import Point
from gstruct._support._arrays import Floats, Indices
from gstruct._support._warnings import warn
from gstruct.solvers.regression._columns import Source
from gstruct.solvers.regression._problem import PathSolution
from gstruct.solvers.regression._scaled_problem import ScaledProblem
from gstruct.solvers.regression.divergence._block import MAX_SIZE, ONES, Block
from gstruct.solvers.regression.divergence._curvature import Curvature
from gstruct.solvers.regression.divergence._estimate import estimate_divergence
from gstruct.solvers.regression.divergence._products import Independent, divergence_from_products
from gstruct.solvers.regression.divergence._rotations import divergence_by_rotations

# A residual this small beside the response means that a square-root fit interpolates.
INTERPOLATION = 1e-7
# Beyond this work rotations give way to an estimate, if it is large enough to be accurate.
MAX_WORK = 3e10
MIN_ESTIMATED = 1000
# With more columns for each row than this, rotations cost less than products.
MAX_COLUMNS_PER_ROW = 2
# Bounds come from the first columns to enter the path: so many, and then so many times more.
FIRST_LEADERS = 128
GROWTH = 1.6
ROUNDING = 1e-6  # the share by which a bound that is not a count gives way


class DegreesOfFreedom:
    """``lower <= df <= upper`` at each lambda, without the intercept. Where known, they meet."""

    def __init__(
        self,
        solution: PathSolution,
        known: Floats | None,
        source_at: Callable[[float], Source],
        point_at: Callable[[int], Point],
    ) -> None:
        """``known`` has NaN for what is not. A lambda of zero has a source of its own."""
        self._solution, self._point_at = solution, point_at
        sources = {lam: source_at(lam) for lam in {solution.lams[0], solution.lams[-1]}}
        self._source = sources[solution.lams[0]]
        self._sources = [self._source if lam > 0 else sources[0] for lam in solution.lams]
        self._curvatures = [self._curvature_at(k) for k in range(len(solution.lams))]
        self._order, self._reaches = self._order_of_entry()
        self._is_flat = all(curvature.is_flat for curvature in self._curvatures)
        self._most_leaders = min(len(self._order), len(self._source.roots) - 1)
        self._n_leaders = 0
        self._leaders: Independent | None = None
        self._block: Block | None = None
        self.lower = np.zeros(len(solution.lams))
        self.upper = np.array([self._most(k) for k in range(len(solution.lams))], dtype=float)
        if known is not None:
            is_known = ~np.isnan(known)
            self.lower[is_known] = self.upper[is_known] = known[is_known]

    def known(self) -> Floats:
        return np.where(self.lower == self.upper, self.lower, np.nan)

    def refine(self, k: int) -> None:
        """Raise the lower bounds while that costs less than this lambda's value; then find it."""
        if self._n_leaders < min(self._reaches[k], self._most_leaders):
            count = max(int(GROWTH * self._n_leaders), FIRST_LEADERS)
            self._lead_with(count if count * GROWTH**0.5 < self._most_leaders else len(self._order))
        else:
            self._compute(k)

    def complete(self) -> Floats:
        reaches = self._reaches[(self.lower < self.upper) & (self._reaches <= self._most_leaders)]
        if self._is_flat and reaches.max(initial=0) > self._n_leaders:
            self._lead_with(reaches.max())
        # The largest fit goes first, so that its products serve the others.
        for k in reversed(self._unknown()):
            self._compute(k)
        return self.lower

    def _unknown(self) -> list[int]:
        return np.flatnonzero(self.lower < self.upper).tolist()

    def _lead_with(self, count: int) -> None:
        """Bound every lambda by one factorisation of the first columns to enter."""
        source, scaled = self._source, self._source.scaled
        block = Block(source, self._order[: min(count, self._most_leaders)])
        if not block.is_affordable():
            self._most_leaders = min(count, MAX_SIZE - 1)
            block = Block(source, self._order[: self._most_leaders])
        self._leaders = leaders = Independent(block, self._least_weights)
        self._block, self._n_leaders = block, len(block.columns)
        inflations = np.zeros(len(leaders.columns)) if self._is_flat else leaders.inflations()
        # The ones may have been dropped as dependent. All else can take one degree at most.
        lost = block.has_ones and ONES not in leaders.columns
        spared = lost + scaled.units.has_intercept_column + self._n_rigid
        for k in self._unknown():
            if self._sources[k] is source:
                curvature = self._curvatures[k]
                bound = curvature.least_divergence(leaders.columns, inflations) - spared
                if not curvature.is_flat:
                    bound -= ROUNDING * (abs(bound) + 1)
                if 0 < bound < self.upper[k] and self._is_too_large_to_rotate(k):
                    bound -= 2 * np.sqrt(bound)  # over five standard errors of an estimate
                self.lower[k] = np.clip(bound, self.lower[k], self.upper[k])

    def _compute(self, k: int) -> None:
        value = self._rank(k)
        if value is None:
            value = self._divergence(k)
        value -= self._sources[k].scaled.units.has_intercept_column
        self.lower[k] = self.upper[k] = np.clip(value, 0, self.upper[k])

    def _rank(self, k: int) -> float | None:
        if self._leaders is None or not self._is_flat or self._n_rigid:
            return None
        if self._sources[k] is not self._source or self._reaches[k] > self._n_leaders:
            return None
        return self._leaders.rank(self._curvatures[k].columns)

    def _divergence(self, k: int) -> float:
        """Counts the intercept where it has a column."""
        source, curvature = self._sources[k], self._curvatures[k]
        scaled, weights = source.scaled, self._weights_at(k)
        flat_row = flat_row_of(scaled, self._point_at(k)) if scaled.units.is_root else None
        if (block := self._block_for(k)) is not None:
            products = block.products(weights).take(curvature.columns)
            if flat_row is not None:
                # It is orthogonal to the ones, so centring does not change these.
                own = products.others[products.others >= 0]
                slopes = scaled.design.transposed_times(own, flat_row)
                products.square[: len(own), : len(own)] -= np.outer(slopes, slopes)
            value = divergence_from_products(products, curvature, source.norms)
            if value is not None:
                return value - block.has_ones
        if not self._is_too_large_to_rotate(k):
            return divergence_by_rotations(source, curvature, weights, flat_row)
        warn("This fit is too large for exact degrees of freedom, so they are estimated.")
        point = self._point_at(k)
        weights = np.ones(len(source.roots)) if weights is None else weights
        return estimate_divergence(scaled, scaled.dense(point), bending_of(scaled, point), weights)

    def _block_for(self, k: int) -> Block | None:
        """Columns that include this fit's, if their products are the quickest way."""
        source, curvature = self._sources[k], self._curvatures[k]
        columns, n_rows, block = curvature.columns, len(source.roots), self._block
        if source.scaled.design.n_rows > n_rows:
            return None  # squaring the weight of a constraint row would leave no digits
        most = GROWTH * len(columns)
        # Weights that change with lambda leave nothing to share but the reading of the columns.
        is_cheap = block is not None and (len(block.columns) <= most or not self._is_weighted)
        if block is None or not (is_cheap and block.source is source and block.covers(columns)):
            shared = source is self._source and self._reaches[k] <= min(most, MAX_SIZE - 1)
            block = Block(source, self._order[: self._reaches[k]] if shared else columns)
        is_wide = min(len(block.others), len(columns)) > MAX_COLUMNS_PER_ROW * n_rows
        n_added = len(curvature.direction_ridges) if len(block.disjoint) else 0
        if not block.is_affordable(n_added) or (is_wide and not self._is_too_large_to_rotate(k)):
            return None
        self._block = block
        return block

    def _is_too_large_to_rotate(self, k: int) -> bool:
        shape = self._sources[k].scaled.design.n_rows, len(self._curvatures[k].columns)
        return min(shape) > MIN_ESTIMATED and shape[0] * shape[1] * min(shape) > MAX_WORK

    def _most(self, k: int) -> int:
        source = self._sources[k]
        count = min(len(self._curvatures[k].columns), len(source.roots))
        return max(count - source.scaled.units.has_intercept_column, 0)

    def _curvature_at(self, k: int) -> Curvature:
        source, scaled = self._sources[k], self._sources[k].scaled
        if scaled.constraints is not None or scaled.units.is_root:
            point = self._point_at(k)
            columns, values, lam = point.columns, point.values, bending_of(scaled, point)
        else:
            # Nothing here needs the fitted values, which would cost a pass over the columns.
            columns, values = source.locate(self._solution.parts, k)
            lam = self._solution.lams[k] / scaled.lam_unit
        active = np.union1d(columns[values != 0], scaled.free)
        active_values = np.zeros(len(active))
        active_values[active.searchsorted(columns[values != 0])] = values[values != 0]
        return Curvature.at(scaled, active, active_values, lam)

    def _order_of_entry(self) -> tuple[Indices, Indices]:
        """The columns that are ever active, and how many of the first it takes to hold each fit."""
        places = np.full(self._source.scaled.design.n_columns, -1)
        entered, reaches, count = [], np.zeros(len(self._sources), dtype=np.intp), 0
        for k, curvature in enumerate(self._curvatures):
            if self._sources[k] is self._source:
                entered.append(curvature.columns[places[curvature.columns] < 0])
                places[entered[-1]] = count + np.arange(len(entered[-1]))
                count += len(entered[-1])
                reaches[k] = places[curvature.columns].max(initial=-1) + 1
        return np.concatenate(entered), reaches

    @property
    def _n_rigid(self) -> int:
        """The constraint rows, and the square root's flat row."""
        scaled = self._source.scaled
        return scaled.design.n_rows - scaled.n_data_rows + scaled.units.is_root

    @property
    def _is_weighted(self) -> bool:
        loss = self._source.scaled.units.core
        return loss.is_smooth and not loss.is_quadratic

    @cached_property
    def _least_weights(self) -> Floats | None:
        """Less weight on a row cannot raise the divergence. A rank does not depend on it."""
        least = None
        for k in self._unknown():
            if (weights := self._weights_at(k)) is not None:
                least = weights if least is None else np.minimum(least, weights)
        return least

    def _weights_at(self, k: int) -> Floats | None:
        if not self._is_weighted or self._curvatures[k].is_flat:
            return None
        return self._sources[k].scaled.units.core.curvature_at(self._point_at(k).fit)


def bending_of(scaled: ScaledProblem, point: Point) -> float:
    """Lambda, over the curvature of the square-root loss if that is the loss."""
    if not scaled.units.is_root:
        return point.lam
    return point.lam * max(scaled.loss.evaluate(point.fit), INTERPOLATION**2)


def flat_row_of(scaled: ScaledProblem, point: Point) -> Floats | None:
    """The norm of the residual does not bend along the residual."""
    if not scaled.units.is_root or scaled.loss.evaluate(point.fit) <= INTERPOLATION:
        return None
    residual = point.dual[: scaled.n_data_rows]
    return residual / np.linalg.norm(residual)
