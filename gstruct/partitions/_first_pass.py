"""Learning a formula from Dask input: from a sample, then from a first pass if it needs one."""

import copy
import functools
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from gstruct._support._warnings import muted
from gstruct.formula._labels import show
from gstruct.formula.design._encoding import drafting
from gstruct.formula.design._screening import sampling
from gstruct.formula.design._variables import Variables
from gstruct.formula.frames._columns import as_column
from gstruct.formula.frames._levels import code_levels, find_levels
from gstruct.formula.frames._rows import NoRowsError, RowFilter
from gstruct.formula.transforms._expressions import Expression
from gstruct.formula.transforms._scope import Reference
from gstruct.partitions._partitions import Examples, Partition, Partitions
from gstruct.partitions._terms import Extent, check_term, measure_input, relearn

Built = TypeVar("Built")  # a Design or a NodeData
Survey = tuple[Examples, dict[int, Extent]]

MAX_LEVELS = 5000  # each is a column, and the cross-products grow with the square of the columns


def learn_spec(partitions: Partitions, build: Callable[[Partition], Built]) -> Built:
    """What ``build`` makes of a few rows, but with the ``spec`` that all the rows would give."""
    sample, draft = _build_on_sample(partitions, build)
    variables, factors = draft.spec.variables, _factor_numbers(draft.spec)
    learning = []
    for number, expression in _expressions(variables).items():
        if check_term(expression, sample.take(draft.positions), is_factor=number in factors):
            learning.append(number)
    extents: dict[int, Extent] = {}
    if factors or learning:
        step = functools.partial(_survey, Portable(draft.spec), factors, learning)
        examples, extents = partitions.reduce(step, _merge_surveys)
        # The examples go first, since they carry the order of the categories. They go in twice,
        # or a factor with a level for nearly every row would be refused as an identifier.
        sample = examples.rows.joined([examples.rows, sample])
    with sampling():
        built: Any = build(sample)
    for number, extent in extents.items():
        relearn(built.spec.variables.sources[number], sample.take(built.positions), extent)
    return built


class Portable:
    """A spec for a worker. A pickled spec holds no code, so the caller's functions go beside it."""

    def __init__(self, spec: Any) -> None:
        self._spec = copy.deepcopy(spec)
        self._targets = [reference.target for reference in self._references()]

    def open(self) -> Any:
        for reference, target in zip(self._references(), self._targets, strict=True):
            reference.target = target
        for expression in _expressions(self._spec.variables).values():
            expression.notes_extrapolation = False  # beyond a sample's range, or on dropped rows
        return self._spec

    def _references(self) -> list[Reference]:
        expressions = _expressions(self._spec.variables).values()
        captured = (item for each in expressions for item in each.captured.values())
        return [item for item in captured if isinstance(item, Reference) and item.module is None]


def _build_on_sample(
    partitions: Partitions, build: Callable[[Partition], Any]
) -> tuple[Partition, Any]:
    """A draft from the first partition with complete rows, which is too little to warn about."""
    emptiness = None
    for sample in partitions.samples():
        try:
            with muted(), drafting(), sampling():
                return sample, build(sample)
        except NoRowsError as error:
            emptiness = error
        except ValueError as error:
            raise ValueError(f"In a sample of partition {sample.number}: {error}") from None
    raise ValueError(f"No partition has rows to fit. In the last: {emptiness}")


def _expressions(variables: Variables | None) -> dict[int, Expression]:
    sources = enumerate([] if variables is None else variables.sources)
    return {number: source for number, source in sources if isinstance(source, Expression)}


def _factor_numbers(spec: Any) -> list[int]:
    if hasattr(spec, "nodes"):  # a factor is no node, unless all the rows show only two levels
        expressions = _expressions(spec.variables)
        return [
            k for k in spec.numbers if k in expressions and expressions[k].code.name[:2] == "C("
        ]
    return [] if spec.encoding is None else list(spec.encoding.levels)


def _survey(portable: Portable, factors: list[int], learning: list[int], part: Partition) -> Survey:
    """A complete row for each level, and the extent of each transform's input."""
    variables, rows = portable.open().variables, RowFilter(part.table.index)
    values = variables.read(part.table, rows, range(variables.n_plain, len(variables.sources)))
    kept = np.flatnonzero(rows.keep & part.has_arguments())
    keys: list[Hashable] = []
    positions: list[int] = []
    if not kept.size:
        return Examples.of(part, keys, kept), {}
    for number in factors:
        name = variables.name(number)
        column = as_column(values.others[number], name).iloc[kept]
        levels = find_levels(column, name)
        _check_level_count(name, len(levels))
        keys += [(name, level) for level in levels]
        positions.extend(kept[np.unique(code_levels(column, levels, name), return_index=True)[1]])
    complete = part.take(kept)
    extents = {number: measure_input(variables.sources[number], complete) for number in learning}
    return Examples.of(part, keys, np.array(positions)), extents


def _merge_surveys(surveys: Sequence[Survey]) -> Survey:
    examples = Examples.merge([examples for examples, _ in surveys])
    for name, count in Counter(key[0] for key in examples.keys).items():
        _check_level_count(name, count)
    found = [extents for _, extents in surveys if extents]
    numbers = found[0] if found else ()
    return examples, {k: Extent.merge([extents[k] for extents in found]) for k in numbers}


def _check_level_count(name: str, count: int) -> None:
    if count > MAX_LEVELS:
        raise ValueError(
            f"{show(name)} has more than {MAX_LEVELS:,} levels, too many for Dask input. Leave it "
            "out if it is an identifier, and otherwise merge its rare levels."
        )
