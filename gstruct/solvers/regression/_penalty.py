"""The description of a penalty: its weights, their order in the core, and their reweighting."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gstruct._cython.regression import Concavity, SparseGroupPenalty, SumOfNorms
from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._persistence import Persistent

# Columns of a group whose squared norms are within this ratio share one step length, which gives
# the prox its closed form.
SHARED_METRIC_RATIO = 1e2
# For each concave penalty: the size, over lambda, up to which it is the lasso's; the usual gamma.
CONCAVE = {"mcp": (0.0, 3.0), "scad": (1.0, 3.7)}


@dataclass(frozen=True, eq=False)
class SharedGroups:
    """Groups that overlap: coefficient ``coefficients[i]`` is in the group ``groups[i]``."""

    groups: Indices
    coefficients: Indices
    weights: Floats

    def add_to(self, plain: SparseGroupPenalty, places: Indices) -> SumOfNorms:
        """``places`` are the coefficients' positions in the core.

        Groups go by their last member, which keeps the prox's system narrow for windows and trees.
        """
        members, sizes = places[self.coefficients], np.bincount(self.groups)
        lasts = np.zeros(len(sizes), np.intp)
        np.maximum.at(lasts, self.groups, members)
        order = np.lexsort((members, self.groups, sizes[self.groups], lasts[self.groups]))
        groups = self.groups[order]
        starts = np.flatnonzero(np.diff(groups, prepend=-1, append=-1))
        return SumOfNorms(plain, starts, members[order], self.weights[groups[starts[:-1]]])


@dataclass(frozen=True, eq=False)
class EffectiveWeights:
    """Per coefficient and per group, with the shares applied and groups of one folded into l1."""

    l1: Floats
    ridges: Floats | None  # None if there is no ridge term
    groups: Floats
    group_of: Indices
    excluded: Flags
    free: Flags
    shared: SharedGroups | None = None

    @property
    def is_grouped(self) -> Flags:
        """Whether a group's norm holds each coefficient."""
        flags = (self.groups > 0)[self.group_of]
        if self.shared is not None:
            flags[self.shared.coefficients] = True
        return flags

    def arrange(self, kept: Flags, n_border: int) -> tuple[Indices, Indices, Floats]:
        """The kept coefficients sorted by group, with each group's start and weight.

        The first group has no weight. It holds the border's columns, and then every coefficient
        that has no group norm.
        """
        coefficients = np.flatnonzero(kept)
        ranks = np.cumsum(self.groups > 0) * (self.groups > 0)
        keys = ranks[self.group_of[coefficients]]
        if (keys[1:] < keys[:-1]).any():
            coefficients = coefficients[np.argsort(keys, kind="stable")]
        group_weights = np.append(0.0, self.groups[self.groups > 0])
        sizes = np.bincount(keys, minlength=len(group_weights))
        return coefficients, np.append(0, n_border + np.cumsum(sizes)), group_weights


@dataclass(frozen=True, eq=False)
class GroupPenalty(Persistent, kind="regression.penalty"):
    """``alpha * sum_j v_j |b_j| + (1 - alpha) * sum_g w_g ||b_g||``.

    A weight of zero drops that part of the penalty, and an infinite one excludes the columns,
    whatever ``alpha`` is. ``ridge`` gives that share of the whole to ``sum_j b_j^2 / 2``, over the
    coefficients that are penalised.
    """

    alpha: float
    group_of: Indices  # each column's group, from 0, in any order
    group_weights: Floats
    l1_weights: Floats
    # For overlapping groups, the column of X behind each coefficient; it may repeat.
    columns: Indices | None = None
    # Whether the last group, which has no l1 weights, costs ||b_g||^2 / 2 in place of ||b_g||.
    has_ridge: bool = False
    ridge: float = 0.0
    concave: str | None = None  # each norm then levels off, at gamma times lambda times its weight
    gamma: float = np.inf

    @property
    def keeps_everything(self) -> bool:
        """Whether no lambda makes a coefficient zero."""
        return self.has_ridge or self.ridge == 1

    @property
    def copies(self) -> Indices | None:
        """The column behind each coefficient that is solved for, if some column has several."""
        return self.columns

    @property
    def members(self) -> Indices | slice:
        """For each entry of ``group_of``, its place among the coefficients that are solved for."""
        return slice(None)

    def effective_weights(self, penalised: bool = True) -> EffectiveWeights:
        """``penalised=False`` gives the weights for a lambda of zero."""
        group_of = np.asarray(self.group_of, dtype=np.intp)
        l1_share, group_share = (self.alpha, 1 - self.alpha) if penalised else (0.0, 0.0)
        excluded = np.isinf(self.l1_weights) | np.isinf(self.group_weights)[group_of]
        l1 = np.where(excluded, 0, self.l1_weights) * l1_share
        sizes = np.bincount(group_of[~excluded], minlength=len(self.group_weights))
        groups = np.where(sizes > 0, self.group_weights, 0) * group_share
        free = ~excluded & (l1 == 0) & (groups == 0)[group_of]
        ridges = None
        if self.has_ridge:
            ridges, groups[-1] = groups[-1] * (group_of == len(groups) - 1), 0
        elif self.ridge > 0 and penalised:
            ridges = self.ridge * ~(free | excluded)
            l1, groups = (1 - self.ridge) * l1, (1 - self.ridge) * groups
        if (single := sizes == 1).any():
            l1 += np.where(single, groups, 0)[group_of]
            groups[single] = 0
        return EffectiveWeights(l1, ridges, groups, group_of, excluded, free)

    def build_core(
        self,
        starts: Indices,
        group_weights: Floats,
        l1_weights: Floats,
        ridges: Floats | None,
        norms: Floats,
        bounds: tuple[Floats, Floats] | None,
    ) -> SparseGroupPenalty:
        """The compiled penalty, from the arranged weights and the columns' norms and bounds."""
        lower, upper = bounds or (None, None)
        metric = step_metric(norms, starts)
        return SparseGroupPenalty(
            starts, group_weights, l1_weights, norms, metric, lower, upper, ridges
        )

    def build_concavity(self, unit: float) -> Concavity | None:
        """``unit`` is a size of lambda times a weight, in the core's units."""
        if self.concave is None:
            return None
        return Concavity(CONCAVE[self.concave][0] * unit, self.gamma * unit)

    def repeated(self, times: int) -> Self:
        """For so many coefficients in place of each one. They are adjacent, and share its group."""
        columns = self.columns
        if columns is not None:
            columns = np.add.outer(times * columns, np.arange(times)).ravel()
        group_of, l1_weights = np.repeat(self.group_of, times), np.repeat(self.l1_weights, times)
        return replace(self, group_of=group_of, l1_weights=l1_weights, columns=columns)

    def reweighted(self, sizes: Floats) -> Self:
        """With each weight divided by the size of its coefficient or group."""
        sizes = sizes[self.members]
        norms = np.sqrt(np.bincount(self.group_of, sizes**2, len(self.group_weights)))
        group_weights = _divide(self.group_weights, norms)
        return replace(
            self, group_weights=group_weights, l1_weights=_divide(self.l1_weights, sizes)
        )


def _divide(weights: Floats, sizes: Floats) -> Floats:
    """What was unpenalised stays so, and what has no size is excluded."""
    with np.errstate(divide="ignore"):
        return np.divide(weights, sizes, out=np.zeros(len(weights)), where=weights > 0)


def step_metric(norms: Floats, starts: Indices) -> Floats:
    """One over each column's squared norm, or over its group's mean where they are alike."""
    squares = norms**2
    if len(starts) > 2 and squares.min() < squares.max():
        firsts, sizes = starts[1:-1], np.diff(starts[1:])
        largest, least = (rule.reduceat(squares, firsts) for rule in (np.maximum, np.minimum))
        alike = np.repeat(largest <= SHARED_METRIC_RATIO * least, sizes)
        means = np.repeat(np.add.reduceat(squares, firsts) / sizes, sizes)
        np.copyto(squares[firsts[0] :], means, where=alike)
    return 1 / squares
