"""Each row's fold, found from its own partition alone."""

import hashlib
import numbers
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Indices
from gstruct._support._checks import check_count
from gstruct.formula.frames._levels import code_levels, find_levels
from gstruct.partitions._partitions import Partition
from gstruct.selection._folds import Fold, Folds, is_labelling

MAX_FOLDS = 1000  # each holds a square of cross-products in memory


@dataclass(frozen=True, eq=False)
class FoldAssigner:
    """Assigns rows to ``count`` random folds, or by the labels in ``arguments["folds"]``."""

    count: int = 1
    seed: int = 0
    arguments: dict[str, Any] = field(default_factory=dict)  # "folds" or "fold_groups"

    @classmethod
    def of(cls, folds: Any, fold_groups: Any, seed: int) -> "FoldAssigner":
        if isinstance(folds, numbers.Number):
            groups = {} if fold_groups is None else {"fold_groups": fold_groups}
            return cls(check_count("folds", folds, minimum=2), seed, groups)
        if folds is None or not is_labelling(folds):
            raise ValueError(
                "With Dask input, folds must be a count, a column's name or a Dask Series of "
                "labels. A splitter needs all the rows at once."
            )
        if fold_groups is not None:
            raise ValueError("With Dask input, fold_groups needs folds to be a count.")
        return cls(arguments={"folds": folds})

    def list_folds(self, labels: Iterable[Hashable]) -> Folds:
        """Only their labels count, since there are no rows to point at."""
        ordered = find_levels(pd.Series(list(labels), dtype=object), "folds")
        if len(ordered) < 2:
            raise ValueError(
                f"folds must give at least two folds with rows to test; got {len(ordered)}."
            )
        no_rows = np.zeros(0, dtype=np.intp)
        folds = [Fold(label, no_rows, no_rows, 0) for label in ordered]
        if (given := self.arguments.get("folds")) is not None:
            return Folds(folds, f"by {given}" if isinstance(given, str) else "given")
        return Folds(folds, "grouped" if self.arguments else "random", self.seed)

    def for_workers(self) -> "FoldAssigner":
        """Each partition carries its own share of the arguments."""
        return replace(self, arguments={})

    def assign(self, part: Partition) -> tuple[Indices, list[Hashable]]:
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
