"""A sum of parts as one sparse group lasso, with a latent coefficient for each block's entry."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._persistence import Persistent
from gstruct.solvers.multi_response._admm import add_up
from gstruct.solvers.regression._penalty import GroupPenalty
from gstruct.structured.structures._blocks import Part

# Each block has its own mix of the two norms, so the weights carry it and this is the one alpha.
EVEN = 0.5
_WHOLE = ("sparse", "dense")


@dataclass(frozen=True, eq=False)
class Blocks(Persistent, kind="structured.latent_blocks"):
    """What each group of the penalty stands for. The first is the whole sparse part."""

    part_names: list[str]
    part_of: Indices
    labels: list[Hashable]

    def split(self, penalty: GroupPenalty, values: Floats, size: int) -> dict[str, Floats]:
        """Each part's sum of the latent ``values``, unless it is switched off."""
        assert penalty.columns is not None
        part_of, in_use = self.part_of[penalty.group_of], self.names_in_use(penalty)
        return {
            name: add_up(penalty.columns[part_of == k], values[part_of == k], size)
            for k, name in enumerate(self.part_names)
            if name in in_use
        }

    def full_labels(self) -> list[str]:
        pairs = zip((self.part_names[k] for k in self.part_of), self.labels, strict=True)
        return [name if name in _WHOLE else f"{name}: {label}" for name, label in pairs]

    def names_in_use(self, penalty: GroupPenalty) -> list[str]:
        parts = np.unique(self.part_of[penalty.group_of[np.isfinite(penalty.l1_weights)]])
        return [self.part_names[k] for k in parts]

    def tabulate(self, penalty: GroupPenalty, values: Floats) -> pd.DataFrame:
        """The blocks in use, largest first. The sparse and dense parts are not blocks."""
        norms = np.sqrt(np.bincount(penalty.group_of, values**2))
        columns = {
            "part": np.array(self.part_names, dtype=object)[self.part_of],
            "block": self.labels,
            "size": np.bincount(penalty.group_of),
            "nonzero": np.bincount(penalty.group_of[values != 0], minlength=len(norms)),
            "norm": norms,
        }
        table = pd.DataFrame(columns)
        table = table[(norms > 0) & ~table["part"].isin(_WHOLE)]
        return table.sort_values("norm", ascending=False, kind="stable", ignore_index=True)


def check_some_part(parts: list[Part], sparse: float | None, dense: float | None) -> None:
    if not parts and sparse is None and dense is None:
        raise ValueError("The model has no parts. Give it structures=, sparse=True or dense=True.")


def as_one_block(name: str, size: int, alpha: float, weight: float = 1.0) -> Part:
    return Part(name, [name], np.array([0, size]), np.arange(size), np.array([weight]), alpha)


def flatten(parts: list[Part], sparse: float | None, size: int) -> tuple[GroupPenalty, Blocks]:
    """A sparse part that is switched off keeps its place, with infinite weights."""
    parts = [as_one_block("sparse", size, 1.0), *parts]
    sizes = np.concatenate([part.sizes for part in parts])
    l1 = np.concatenate([part.l1 for part in parts])
    l1[0] = np.inf if sparse is None else sparse
    penalty = GroupPenalty(
        alpha=EVEN,
        group_of=np.repeat(np.arange(len(sizes)), sizes),
        group_weights=np.concatenate([part.l2 for part in parts]) / (1 - EVEN),
        l1_weights=np.repeat(l1, sizes) / EVEN,
        columns=np.concatenate([part.entries for part in parts]),
    )
    part_of = np.repeat(np.arange(len(parts)), [len(part.labels) for part in parts])
    labels = [label for part in parts for label in part.labels]
    return penalty, Blocks([part.name for part in parts], part_of, labels)
