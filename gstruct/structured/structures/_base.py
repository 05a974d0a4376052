"""What every structure has: its penalty's settings, and the making of a part from its blocks."""

import dataclasses
from collections.abc import Hashable, Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np

from gstruct._support._arrays import Indices
from gstruct._support._checks import check_number
from gstruct._support._persistence import Persistent
from gstruct.structured.structures._blocks import Layout, Part, automatic_weights, network_weights

# Each block's label and entries, and its row if it lies in one.
Blocks = Iterator[tuple[Hashable, Indices] | tuple[Hashable, Indices, int]]


@dataclass(frozen=True, repr=False)
class Structure(Persistent):
    """A block of m entries costs ``lam * weight * (alpha * l1 + (1 - alpha) * sqrt(m) * l2)``."""

    _: KW_ONLY
    weight: float | None = None
    alpha: float = 0.5
    name: str | None = None

    def __post_init__(self) -> None:
        if self.weight is not None:
            check_number("weight", self.weight, strict=True)
        check_number("alpha", self.alpha, 0, 1)
        if not isinstance(self.name, str | None):
            raise TypeError(f"name must be text; got {self.name!r}.")

    def __repr__(self) -> str:
        fields = sorted(dataclasses.fields(self), key=lambda field: field.kw_only is True)
        given = [field.name for field in fields if getattr(self, field.name) != field.default]
        return f"{type(self).__name__}({', '.join(f'{k}={getattr(self, k)!r}' for k in given)})"

    def _parts(self, layout: Layout) -> list[Part]:
        raise NotImplementedError

    def _part(self, name: str, blocks: Blocks, layout: Layout) -> list[Part]:
        kept = [block for block in blocks if len(block[1])]
        if not kept:
            return []
        labels, sets, *rows = zip(*kept, strict=True)
        sizes = np.array([len(entries) for entries in sets], np.intp)
        if self.weight is None and layout.symmetric:
            weights = network_weights(sizes, self.alpha)
        elif self.weight is None:
            weights = automatic_weights(sizes, self.alpha, layout.n_parameters)
        else:
            weights = np.full(len(sizes), float(self.weight))
        starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.intp)
        owners = np.array(rows[0]) if rows and layout.symmetric else None
        entries = np.concatenate(sets)
        return [Part(name, list(labels), starts, entries, weights, float(self.alpha), owners)]
