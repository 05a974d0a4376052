"""The keywords that every model of parts shares: ``structures``, ``sparse`` and ``dense``."""

from collections import Counter
from typing import Annotated, Any, TypedDict

import numpy as np

from gstruct._support._checks import check_number
from gstruct.structured.structures._base import Structure
from gstruct.structured.structures._blocks import Layout, Part

_RESERVED = ("sparse", "dense", "low rank", "diagonal")


class PartKeywords(TypedDict, total=False):
    structures: Any
    sparse: Annotated[bool | float, True]
    dense: Annotated[bool | float, False]


def check_structures(structures: Any) -> tuple[Structure, ...]:
    listed = structures if isinstance(structures, list | tuple) else [structures]
    for structure in listed:
        if not isinstance(structure, Structure):
            raise TypeError(
                "structures must be a structure, such as gs.Hubs() or gs.RowBlocks(10), or a list "
                f"of them; got {structure!r}."
            )
    return tuple(listed)


def check_part_weight(name: str, value: Any, default: float = 1.0) -> float | None:
    """The multiple of ``lam`` that a part pays, or None when it is switched off."""
    if isinstance(value, bool | np.bool_):
        return default if value else None
    if isinstance(value, int | float) and value == 0:
        raise ValueError(f"{name}=0 would leave the part unpenalised; {name}=False removes it.")
    return check_number(name, value, strict=True)


def list_parts(structures: tuple[Structure, ...], layout: Layout) -> list[Part]:
    parts = [part for structure in structures for part in structure._parts(layout)]
    for name, count in Counter([*_RESERVED, *(part.name for part in parts)]).items():
        if count > 1:
            raise ValueError(f"Two parts are called {name!r}. Give one of them another name=.")
    return parts
