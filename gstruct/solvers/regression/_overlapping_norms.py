"""The description of a penalty that sums the norms of overlapping groups."""

from dataclasses import replace

import numpy as np

from gstruct._support._arrays import Indices
from gstruct.solvers.regression._penalty import EffectiveWeights, GroupPenalty, SharedGroups


class OverlappingNorms(GroupPenalty, kind="regression.overlapping_norms"):
    """Each entry puts one of ``columns`` in a group. A column has one coefficient, in all of them.

    So an infinite weight excludes a group's columns from every other group too.
    """

    columns: Indices

    @property
    def copies(self) -> None:
        return None

    @property
    def members(self) -> Indices:
        return self.columns

    def effective_weights(self, penalised: bool = True) -> EffectiveWeights:
        columns, group_of = self.columns, self.group_of
        is_barred = np.isinf(self.l1_weights + self.group_weights[group_of])
        excluded = np.bincount(columns, is_barred) > 0
        l1_weights, firsts = np.zeros(len(columns)), np.unique(columns, return_index=True)[1]
        l1_weights[firsts] = self.l1_weights[firsts]
        l1_weights[excluded[columns]] = np.inf
        entries = GroupPenalty.effective_weights(replace(self, l1_weights=l1_weights), penalised)
        free = np.bincount(columns, ~entries.free) == 0
        has_norm = (entries.groups > 0)[group_of] & ~entries.excluded
        shared = SharedGroups(group_of[has_norm], columns[has_norm], entries.groups)
        return EffectiveWeights(
            l1=np.bincount(columns, entries.l1).astype(np.float64),
            ridges=None if entries.ridges is None else self.ridge * ~(free | excluded),
            groups=np.zeros(1),
            group_of=np.zeros(len(free), np.intp),
            excluded=excluded,
            free=free,
            shared=shared if has_norm.any() else None,
        )
