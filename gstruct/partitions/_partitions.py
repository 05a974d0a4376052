"""A Dask DataFrame or array as pieces in memory, and a pass over them."""

import functools
import numbers
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Indices
from gstruct._support._threads import count_jobs, single_threaded_blas
from gstruct.formula._labels import show
from gstruct.formula.checks._lost_rows import LostRows
from gstruct.formula.design._variables import Variables
from gstruct.formula.frames._classes import is_list_of_keys
from gstruct.formula.frames._columns import as_column, missing_rows
from gstruct.formula.frames._table import Table, is_name, is_partitioned

Answer = TypeVar("Answer")

SAMPLE_ROWS = 2000  # more would show more of a formula's faults before a pass, but cost time
MERGED_AT_ONCE = 8  # more make fewer tasks, but each holds more answers in memory


@dataclass(frozen=True, eq=False)
class Partition:
    """Some rows, with the call's other arguments: a Series for each that has a value per row."""

    number: int
    data: pd.DataFrame | np.ndarray
    arguments: dict[str, Any]

    @functools.cached_property
    def table(self) -> Table:
        is_frame = isinstance(self.data, pd.DataFrame)
        return Table.of(self.data) if is_frame else Table.of_rows(len(self.data))

    def column(self, argument: str) -> pd.Series:
        return self.table.argument(self.arguments[argument], argument)

    def has_arguments(self) -> Flags:
        """Which rows have a value for each argument."""
        present = np.ones(len(self.data), dtype=bool)
        for name, value in self.arguments.items():
            if isinstance(value, pd.Series) or (name != "by" and is_name(value)):
                present &= ~missing_rows(self.column(name))
        return present

    def take(self, rows: Indices) -> "Partition":
        """Distinct rows, in order."""
        return self if len(rows) == len(self.data) else self.pick(rows)

    def pick(self, rows: Indices) -> "Partition":
        """Any rows, which may repeat."""
        data = self.data[rows] if isinstance(self.data, np.ndarray) else self.data.iloc[rows]
        return self._with_rows(data, lambda name: self.arguments[name].iloc[rows])

    def joined(self, others: Sequence["Partition"]) -> "Partition":
        parts = [self, *others]
        data = _concatenate([part.data for part in parts])
        return self._with_rows(data, lambda name: _concatenate([p.arguments[name] for p in parts]))

    def count_lost(self, kept: Indices, variables: Variables | None, missing: str) -> LostRows:
        """The rows that were not kept, and which of the model's columns they lack."""
        lacking: Counter[str] = Counter()
        if len(kept) < len(self.data):
            if missing == "raise":
                row = show(np.delete(self.table.index, kept)[0])
                raise ValueError(f"Row {row} has a missing value. Fill it, or use missing='drop'.")
            if variables is None:
                counts = np.asarray(pd.isna(self.data)).sum(axis=0)
                lacking.update({f"x{j}": int(counts[j]) for j in np.flatnonzero(counts)})
            else:
                names = (n for k in range(len(variables.sources)) for n in variables.inputs(k))
                lacking.update({n: int(missing_rows(self.table[n]).sum()) for n in names})
            for name, value in self.arguments.items():
                if isinstance(value, pd.Series) or (name != "by" and is_name(value)):
                    known_as = value if isinstance(value, str) else name
                    lacking[known_as] = int(missing_rows(self.column(name)).sum())
        return LostRows(len(self.data), len(self.data) - len(kept), +lacking)

    def _with_rows(self, data: Any, values_of: Callable[[str], pd.Series]) -> "Partition":
        index = range(len(data)) if isinstance(data, np.ndarray) else data.index
        changed = {
            name: values_of(name).set_axis(index)
            for name, value in self.arguments.items()
            if isinstance(value, pd.Series)
        }
        return replace(self, data=data, arguments={**self.arguments, **changed})


@dataclass(frozen=True, eq=False)
class Examples:
    """A row for each key, such as a factor's level, so that a small table shows them all."""

    keys: list[Any]
    rows: Partition

    @classmethod
    def of(cls, part: Partition, keys: Sequence[Hashable], positions: Indices) -> "Examples":
        """Several keys may share a row, which is then repeated."""
        return cls(list(keys), part.pick(np.asarray(positions, dtype=np.intp)))

    @classmethod
    def merge(cls, parts: Sequence["Examples"]) -> "Examples":
        firsts: dict[Hashable, int] = {}
        for position, key in enumerate(key for part in parts for key in part.keys):
            firsts.setdefault(key, position)
        rows = parts[0].rows.joined([part.rows for part in parts[1:]])
        return cls(list(firsts), rows.take(np.array(list(firsts.values()), dtype=np.intp)))


class Partitions:
    """Passes over Dask input, on the active client's cluster or else in threads."""

    def __init__(self, data: Any, arguments: dict[str, Any], n_jobs: int | None) -> None:
        import dask

        if not is_partitioned(data):
            raise TypeError("y is a Dask collection, so X must be one too. Or call y.compute().")
        if data.ndim != 2:
            raise ValueError(f"Dask input must have two dimensions; got {data.ndim}.")
        if not hasattr(data, "columns"):
            data = data.rechunk({1: -1})
        given = {name: value for name, value in arguments.items() if value is not None}
        varying = {k: _split_like(data, v, k) for k, v in given.items() if not _is_constant(v, k)}
        # Optimised apart, collections would each repeat the work that they have in common.
        blocks = [_list_blocks(each, optimize=not varying) for each in (data, *varying.values())]
        assemble = functools.partial(_assemble, given | dict.fromkeys(varying), list(varying))
        self._parts = [
            dask.delayed(assemble)(number, *pieces)
            for number, pieces in enumerate(zip(*blocks, strict=True))
        ]
        self._n_workers = count_jobs(n_jobs)

    def samples(self) -> Iterator[Partition]:
        """Rows spread over each partition in turn, which is read only when it is asked for."""
        import dask

        for part in self._parts:
            yield dask.delayed(_sample)(part).compute(num_workers=self._n_workers)

    def reduce(
        self, step: Callable[[Partition], Answer], merge: Callable[[Sequence[Answer]], Answer]
    ) -> Answer:
        """One pass. The order of merging is fixed, so the answer is the same on any scheduler."""
        import dask

        visit = dask.delayed(functools.partial(_visit, step))
        join = dask.delayed(functools.partial(_join, merge))
        answers = [visit(part) for part in self._parts]
        while len(answers) > 1:
            starts = range(0, len(answers), MERGED_AT_ONCE)
            answers = [join(*answers[start : start + MERGED_AT_ONCE]) for start in starts]
        return answers[0].compute(num_workers=self._n_workers)


def _concatenate(pieces: list[Any]) -> Any:
    """Arrays, frames or columns end to end, with the categories that ``compute`` would give."""
    if isinstance(pieces[0], np.ndarray):
        return np.concatenate(pieces)
    # An empty piece has a say in the order of the categories, but in no other dtype.
    joined = pd.concat([piece for piece in pieces if len(piece)] or pieces[:1])
    if joined.ndim == 1:
        return _unite_categories(joined, [piece.dtype for piece in pieces])
    for j, dtypes in enumerate(zip(*(piece.dtypes for piece in pieces), strict=True)):
        if isinstance(dtypes[0], pd.CategoricalDtype):
            joined.isetitem(j, _unite_categories(joined.iloc[:, j], dtypes).array)
    return joined


def _unite_categories(column: pd.Series, dtypes: Sequence[Any]) -> pd.Series:
    """Each partition may have categories of its own. Dask keeps them in the order met."""
    if not all(isinstance(dtype, pd.CategoricalDtype) for dtype in dtypes):
        return column
    categories = dtypes[0].categories.append([dtype.categories for dtype in dtypes[1:]]).unique()
    return column.astype("category").cat.set_categories(categories, ordered=dtypes[0].ordered)


def _is_constant(value: Any, argument: str) -> bool:
    parts = value if is_list_of_keys(value) else [value]
    if any(isinstance(part, pd.Grouper) and part.freq is not None for part in parts):
        raise ValueError(
            f"With Dask input, {argument} cannot be a Grouper with a frequency, whose bins depend "
            "on the other rows. Make the period a column, and name that."
        )
    return all(is_name(part) or isinstance(part, numbers.Real | pd.Grouper) for part in parts)


def _split_like(data: Any, values: Any, argument: str) -> Any:
    """The values in as many blocks as the data."""
    heights = getattr(data, "chunks", [[np.nan]])[0]
    if not np.isnan(heights).any() and not hasattr(values, "divisions"):
        import dask.array as da

        values = values if is_partitioned(values) else da.from_array(np.asarray(values))
        if values.shape[0] != data.shape[0] and not np.isnan(values.shape[0]):
            raise ValueError(
                f"The lengths differ: {argument} has {values.shape[0]:,} rows but the data has "
                f"{data.shape[0]:,}."
            )
        values = values if np.isnan(values.shape[0]) else values.rechunk({0: heights})
    if not is_partitioned(values) or values.npartitions != data.npartitions:
        raise ValueError(
            f"With Dask input, {argument} must name a column, or be a Dask Series or array with "
            f"the data's {data.npartitions:,} partitions."
        )
    return values


def _list_blocks(collection: Any, optimize: bool) -> list[Any]:
    blocks = collection.to_delayed(optimize_graph=optimize)
    return blocks.ravel().tolist() if isinstance(blocks, np.ndarray) else blocks


def _assemble(
    constants: dict[str, Any], names: list[str], number: int, data: Any, *values: Any
) -> Partition:
    if not isinstance(data, pd.DataFrame | np.ndarray):
        raise TypeError(
            f"Dask input must hold pandas frames or NumPy arrays; got {type(data).__name__}."
        )
    table = Partition(number, data, {}).table
    columns = {
        name: as_column(table.align(each, f"{name} in partition {number}"), name)
        for name, each in zip(names, values, strict=True)
    }
    return Partition(number, data, constants | columns)


def _sample(part: Partition) -> Partition:
    count = len(part.data)
    return part.take(np.linspace(0, count - 1, min(count, SAMPLE_ROWS)).astype(np.intp))


def _visit(step: Callable[[Partition], Answer], part: Partition) -> Answer:
    try:
        with single_threaded_blas():
            return step(part)
    except ValueError as error:
        raise ValueError(f"In partition {part.number}: {error}") from None


def _join(merge: Callable[[Sequence[Answer]], Answer], *answers: Answer) -> Answer:
    with single_threaded_blas():
        return merge(answers)
