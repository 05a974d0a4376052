"""The shapes that a block-sparse part can take."""

import dataclasses
import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gstruct._support._checks import check_count, check_flag, check_number, check_option, suggest
from gstruct.structured.structures._base import Blocks, Structure
from gstruct.structured.structures._blocks import Layout, Part

_PAPER_FRACTIONS = (1 / 2, 1 / 5, 1 / 10, 1 / 20)


@dataclass(frozen=True, repr=False)
class Hubs(Structure, kind="structured.hubs"):
    """Nodes that are tied to many others: each node's edges form a block.

    Parameters
    ----------
    direction : {"out", "in"}
        In a vector autoregression, whether a hub drives many series or follows many.
    weight : float, optional
        The part's penalty as a multiple of ``lam``. Below 1, a full block is cheaper here than
        in the sparse part. By default it falls with the size of the block; summaries show it.
    alpha : float
        The share of the penalty on single entries. At 0 a block enters whole.
    name : str, optional
        The part's key in ``components``.

    Examples
    --------
    >>> import gstruct as gs
    >>> gs.Hubs(weight=0.5)
    Hubs(weight=0.5)
    """

    direction: str = dataclasses.field(default="out", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_option("direction", self.direction, ("out", "in"))

    def _parts(self, layout: Layout) -> list[Part]:
        if layout.is_vector:
            raise ValueError("Hubs() needs a network. For coefficients, use RowBlocks(size).")
        rows, columns = range(len(layout.rows)), range(len(layout.columns))
        if layout.symmetric or self.direction == "in":
            blocks: Blocks = ((layout.rows[i], layout.entries([i], columns), i) for i in rows)
        else:
            blocks = ((layout.columns[j], layout.entries(rows, [j])) for j in columns)
        return self._part(self.name or "hubs", blocks, layout)


@dataclass(frozen=True, repr=False)
class _Tiles(Structure):
    """Blocks of adjacent entries, with one part for each size."""

    size: float | Sequence[float] = _PAPER_FRACTIONS

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.size, Iterable) and not isinstance(self.size, str):
            object.__setattr__(self, "size", tuple(self.size))
        for size in self._sizes():
            if isinstance(size, numbers.Integral):
                check_count("size", size, minimum=2)
            else:
                check_number("size, as a fraction of the columns,", size, 0, 1, strict=True)

    def _sizes(self) -> tuple[Any, ...]:
        return self.size if isinstance(self.size, tuple) else (self.size,)

    def _widths(self, p: int) -> list[int]:
        wanted = (min(int(size), p) if size >= 1 else round(size * p) for size in self._sizes())
        # A block of one entry is the sparse part again.
        return [width for width in dict.fromkeys(wanted) if width > 1]

    def _tile(self, default_name: str, layout: Layout) -> list[Part]:
        parts = []
        for width in self._widths(len(layout.columns)):
            name = self.name if len(self._sizes()) == 1 else None
            name = name or f"{self.name or default_name} of {width}"
            parts += self._part(name, self._blocks(width, layout), layout)
        return parts

    def _blocks(self, width: int, layout: Layout) -> Blocks:
        raise NotImplementedError


@dataclass(frozen=True, repr=False)
class RowBlocks(_Tiles, kind="structured.row_blocks"):
    """Runs of adjacent entries in a row: a node tied to a stretch of its neighbours in order.

    The order of the variables matters, so put related ones side by side.

    Parameters
    ----------
    size : int, float or a sequence of them
        Entries in a block, or a fraction of the p columns. Each size makes a part of its own.
        The default is p/2, p/5, p/10 and p/20.
    weight, alpha, name
        As in :class:`Hubs`.

    Examples
    --------
    >>> import gstruct as gs
    >>> gs.RowBlocks([10, 1 / 4], alpha=0)
    RowBlocks(size=(10, 0.25), alpha=0)
    """

    def _parts(self, layout: Layout) -> list[Part]:
        return self._tile("blocks" if layout.is_vector else "row blocks", layout)

    def _blocks(self, width: int, layout: Layout) -> Blocks:
        runs = list(_runs(layout.columns, width))
        for i, row in enumerate(layout.rows):
            for lag in range(layout.n_lags):
                for span, columns in runs:
                    label = span if layout.is_vector else f"{row} with {span}{_at(lag, layout)}"
                    yield label, layout.entries([i], columns, [lag]), i


@dataclass(frozen=True, repr=False)
class SquareBlocks(_Tiles, kind="structured.square_blocks"):
    """Square tiles of the matrix: communities of adjacent nodes, and ties between two of them.

    Parameters
    ----------
    size : int, float or a sequence of them
        Nodes along a side, as in :class:`RowBlocks`.
    weight, alpha, name
        As in :class:`Hubs`.

    Examples
    --------
    >>> import gstruct as gs
    >>> gs.SquareBlocks(10)
    SquareBlocks(size=10)
    """

    def _parts(self, layout: Layout) -> list[Part]:
        if layout.is_vector:
            raise ValueError("SquareBlocks() needs a network. For coefficients, use RowBlocks().")
        return self._tile("square blocks", layout)

    def _blocks(self, width: int, layout: Layout) -> Blocks:
        runs = list(_runs(layout.columns, width))
        for a, (down, rows) in enumerate(_runs(layout.rows, width)):
            for lag in range(layout.n_lags):
                for across, columns in runs[a if layout.symmetric else 0 :]:
                    label = down if down == across else f"{down} with {across}"
                    yield label + _at(lag, layout), layout.entries(rows, columns, [lag])


@dataclass(frozen=True, repr=False)
class Communities(Structure, kind="structured.communities"):
    """Named sets of variables: the edges inside each, or its coefficients, form a block.

    Parameters
    ----------
    members : mapping or Series
        From a community's name to its variables, which may be in several communities; or from a
        variable to its community's name, and then variables outside the model are ignored.
    between : bool
        Also make a block of the edges between each pair of communities.
    weight, alpha, name
        As in :class:`Hubs`.

    Examples
    --------
    >>> import gstruct as gs
    >>> gs.Communities({"banks": ["BAC", "JPM"], "oil": ["CVX", "XOM"]})
    Communities(members={'banks': ['BAC', 'JPM'], 'oil': ['CVX', 'XOM']})
    """

    members: Any
    between: bool = dataclasses.field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("between", self.between)
        if not isinstance(self.members, Mapping | pd.Series):
            raise TypeError(
                "members must map each community to its variables, or each variable to its "
                f"community; got {type(self.members).__name__}."
            )
        copied = {
            k: list(v) if pd.api.types.is_list_like(v) else v for k, v in self.members.items()
        }
        if len({isinstance(value, list) for value in copied.values()}) != 1:
            raise ValueError("members must hold lists of variables only, or labels only.")
        object.__setattr__(self, "members", copied)

    def _positions(self, variables: Sequence[Hashable]) -> dict[Hashable, list[int]]:
        position = {name: j for j, name in enumerate(variables)}
        found: dict[Hashable, list[int]] = {}
        for key, value in self.members.items():
            if isinstance(value, list):
                for name in value:
                    if name not in position:
                        raise ValueError(
                            f"Community {key!r} lists {name!r}, which is not in the model."
                            + suggest(name, variables)
                        )
                found[key] = sorted({position[name] for name in value})
            elif key in position and not pd.isna(value):
                found.setdefault(value, []).append(position[key])
        if not found:
            raise ValueError(
                f"Communities() names no variable of the model, such as {variables[0]!r}."
            )
        return found

    def _parts(self, layout: Layout) -> list[Part]:
        return self._part(self.name or "communities", self._blocks(layout), layout)

    def _blocks(self, layout: Layout) -> Blocks:
        found = list(self._positions(layout.columns).items())
        for label, members in found:
            yield label, layout.entries([0] if layout.is_vector else members, members)
        if self.between and not layout.is_vector:
            for a, (first, rows) in enumerate(found):
                for b, (second, columns) in enumerate(found):
                    if b > a or (b < a and not layout.symmetric):
                        yield f"{first} with {second}", layout.entries(rows, columns)


@dataclass(frozen=True, repr=False)
class Lags(Structure, kind="structured.lags"):
    """The lags of a vector autoregression as blocks, which at ``alpha=0`` enter or leave whole.

    Parameters
    ----------
    by : {"model", "series", "pair"}
        Choose lags once for the model, for each series' equation, or for each pair of series.
    nested : bool
        Blocks are lags 1 to k, so that with ``alpha=0`` and no sparse part a lag enters only with
        the more recent ones. Otherwise each lag is a block.
    weight, alpha, name
        As in :class:`Hubs`.

    Examples
    --------
    >>> import gstruct as gs
    >>> gs.Lags(by="series")
    Lags(by='series')
    """

    by: str = "model"
    nested: bool = dataclasses.field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_option("by", self.by, ("model", "series", "pair"))
        check_flag("nested", self.nested)

    def _parts(self, layout: Layout) -> list[Part]:
        if layout.symmetric or layout.is_vector:
            raise ValueError("Lags() is for sson_var; this model has no lags.")
        return self._part(self.name or "lags", self._blocks(layout), layout)

    def _blocks(self, layout: Layout) -> Blocks:
        for owner, rows, columns in self._owners(layout):
            for lag in range(layout.n_lags):
                lags = range(0 if self.nested else lag, lag + 1)
                span = f"lags 1 to {lag + 1}" if len(lags) > 1 else f"lag {lag + 1}"
                yield owner + span, layout.entries(rows, columns, lags)

    def _owners(self, layout: Layout) -> Iterator[tuple[str, Sequence[int], Sequence[int]]]:
        columns = range(len(layout.columns))
        if self.by == "model":
            yield "", range(len(layout.rows)), columns
            return
        for i, row in enumerate(layout.rows):
            if self.by == "series":
                yield f"{row}, ", [i], columns
            else:
                yield from ((f"{row} on {layout.columns[j]}, ", [i], [j]) for j in columns)


def note_order(structures: Iterable[Structure], p: int, *, network: bool) -> tuple[str, ...]:
    """That the fit depends on the order of its p columns, if it does."""
    tiles = [each for each in structures if isinstance(each, _Tiles)]
    if not any(width < p for each in tiles for width in each._widths(p)):
        return ()
    instead = "gs.Hubs(), gs.Communities(...)" if network else "gs.Communities(...)"
    return (
        "Row and square blocks follow the order of the columns, so another order gives another "
        f"fit. If the order means nothing, give structures={instead} or [].",
    )


def _runs(names: Sequence[Hashable], width: int) -> Iterator[tuple[str, range]]:
    for start in range(0, len(names), width):
        run = range(start, min(start + width, len(names)))
        yield f"{names[start]} to {names[run[-1]]}" if len(run) > 1 else str(names[start]), run


def _at(lag: int, layout: Layout) -> str:
    return f", lag {lag + 1}" if layout.n_lags > 1 else ""
