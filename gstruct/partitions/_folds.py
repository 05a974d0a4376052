"""Each row's fold, found from its own partition alone."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gstruct._support._arrays import Indices
from gstruct.formula.frames._levels import code_levels, find_levels
from gstruct.partitions._partitions import Partition

MAX_FOLDS = 1000


@dataclass(frozen=True, eq=False)
class Dealer:
    """Deals rows into ``count`` random folds, or by the labels in ``arguments["folds"]``."""

    count: int = 1
    seed: int = 0
    arguments: dict[str, Any] = field(default_factory=dict)  # "folds" or "fold_groups"

    def for_workers(self) -> "Dealer":
        """Each partition carries its own share of the arguments."""
        return replace(self, arguments={})

    def deal(self, part: Partition) -> tuple[Indices, list[Hashable]]:
        """A code for each row, and the label of each code."""
        if "folds" in part.arguments:
            codes, labels = _factorize(part, "folds")
            if len(labels) > MAX_FOLDS:
                raise ValueError(
                    f"folds has more than {MAX_FOLDS:,} labels, too many for Dask input. Give "
                    "them as fold_groups=, with a count for folds."
                )
            return codes, labels
        if "fold_groups" in part.arguments:
            codes, groups = _factorize(part, "fold_groups")
            codes = np.array([self._hash(group) % self.count for group in groups])[codes]
        else:
            rng = np.random.default_rng([self.seed, part.number])
            codes = (rng.permutation(len(part.data)) + rng.integers(self.count)) % self.count
        return codes, list(range(1, self.count + 1))

    def _hash(self, group: Hashable) -> int:
        """The same in every process, which Python's own hash of text is not."""
        return int.from_bytes(
            hashlib.blake2b(f"{self.seed} {group}".encode(), digest_size=8).digest()
        )


def _factorize(part: Partition, argument: str) -> tuple[Indices, list[Hashable]]:
    column = part.column(argument)
    labels = find_levels(column, argument)
    return code_levels(column, labels, argument), labels
