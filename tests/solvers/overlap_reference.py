"""Problems of any family, given groups that overlap as a sum of norms."""

import dataclasses

import numpy as np

from gstruct.solvers.regression._overlapping_norms import OverlappingNorms

PATTERNS = ["windows", "sliding", "random", "nested"]


def draw_groups(rng, p, pattern):
    if pattern == "random":
        groups = [rng.permutation(p)[: rng.integers(1, 7)] for _ in range(p // 2 + 2)]
    elif pattern == "nested":
        groups = [np.arange(first, p) for first in range(0, p, p // 8 + 1)]
    else:
        groups = [np.arange(p)[j : j + 4] for j in range(0, p, 1 + (pattern == "windows"))]
    return [*groups, *np.setdiff1d(np.arange(p), np.concatenate(groups))[:, None]]


def with_overlap(problem, seed, pattern):
    """A problem with uneven weights gets uneven ones again, with a group that is excluded."""
    rng, old, p = np.random.default_rng([seed, 8]), problem.penalty, problem.X.shape[1]
    groups = draw_groups(rng, p, pattern)
    sizes = np.array([len(group) for group in groups])
    columns, group_weights, l1_weights = np.concatenate(groups), np.sqrt(sizes), np.ones(p)
    if np.ptp(old.l1_weights) > 0:
        group_weights *= rng.choice([0, 0.3, 1, 3], len(groups))
        l1_weights *= rng.uniform(0.3, 2, p)
        group_weights[-1] = np.inf if len(groups) > 3 else 1
        if (is_bare := np.bincount(columns, np.repeat(group_weights > 0, sizes)) == 0).sum() > 1:
            group_weights[group_weights == 0] = 1
        else:
            l1_weights[is_bare] = 0
    group_of = np.repeat(np.arange(len(groups)), sizes)
    penalty = OverlappingNorms(
        old.alpha, group_of, group_weights, l1_weights[columns], columns, ridge=old.ridge
    )
    return dataclasses.replace(problem, penalty=penalty.repeated(len(old.group_of) // p))
