"""The order in which the core sees the coefficients, and their weights there."""

from dataclasses import dataclass

import numpy as np

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct.solvers.regression._problem import GroupPenalty

# Columns of a group whose squared norms are within this ratio share one step length, which gives
# the prox its closed form.
SHARED_METRIC_RATIO = 1e2


@dataclass(frozen=True, eq=False)
class EffectiveWeights:
    """Per coefficient and per group, with ``alpha`` applied and groups of one folded into l1."""

    l1: Floats
    groups: Floats
    group_of: Indices
    excluded: Flags
    free: Flags


def effective_weights(penalty: GroupPenalty, penalised: bool) -> EffectiveWeights:
    """``penalised=False`` gives the weights for a lambda of zero."""
    group_of = np.asarray(penalty.group_of, dtype=np.intp)
    excluded = np.isinf(penalty.l1_weights) | np.isinf(penalty.group_weights)[group_of]
    l1 = np.where(excluded, 0, penalty.l1_weights) * (penalty.alpha * penalised)
    sizes = np.bincount(group_of[~excluded], minlength=len(penalty.group_weights))
    groups = np.where(sizes > 0, penalty.group_weights, 0) * ((1 - penalty.alpha) * penalised)
    single = sizes == 1
    single[-1] &= not penalty.has_ridge
    if single.any():
        l1 += np.where(single, groups, 0)[group_of]
        groups[single] = 0
    free = ~excluded & (l1 == 0) & (groups == 0)[group_of]
    return EffectiveWeights(l1, groups, group_of, excluded, free)


def arrange(
    weights: EffectiveWeights, kept: Flags, n_border: int
) -> tuple[Indices, Indices, Floats]:
    """The kept coefficients sorted by group, with each group's start and weight.

    The first group has no weight. It holds the border's columns, and then every coefficient that
    has no group norm.
    """
    coefficients = np.flatnonzero(kept)
    ranks = np.cumsum(weights.groups > 0) * (weights.groups > 0)
    keys = ranks[weights.group_of[coefficients]]
    if (keys[1:] < keys[:-1]).any():
        coefficients = coefficients[np.argsort(keys, kind="stable")]
    group_weights = np.append(0.0, weights.groups[weights.groups > 0])
    starts = np.append(0, n_border + np.cumsum(np.bincount(keys, minlength=len(group_weights))))
    return coefficients, starts, group_weights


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
