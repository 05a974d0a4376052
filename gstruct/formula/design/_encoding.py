"""From terms and their variables to the columns of a design matrix, named as patsy names them."""

import contextvars
import functools
import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._findings import warn_of_data
from gstruct._support._persistence import Persistent
from gstruct.formula._labels import name_of, show, show_some
from gstruct.formula.design._assembly import Block, assemble
from gstruct.formula.design._contrasts import apply_contrast
from gstruct.formula.design._products import Coded, CodedFactor
from gstruct.formula.design._variables import Values, Variables
from gstruct.formula.frames._columns import Variable, as_column, as_numbers, is_boolean, is_numeric
from gstruct.formula.frames._levels import check_meant_as_factor, code_levels, learn_levels
from gstruct.formula.frames._rows import take_rows
from gstruct.formula.transforms._functions import Declared

# A variable's number, and for a factor whether all its levels are coded or one fewer.
Piece = tuple[int, bool]

is_draft = contextvars.ContextVar("is_draft", default=False)


@contextmanager
def drafting() -> Iterator[None]:
    """Build designs from rows that may lack some levels, only to learn what the variables are.

    Whatever counts on particular levels is ignored: contrasts, groups and penalty weights.
    """
    token = is_draft.set(True)
    try:
        yield
    finally:
        is_draft.reset(token)


@dataclass(frozen=True, eq=False)
class Encoding(Persistent, kind="formula.encoding"):
    """How variables become columns."""

    # Runs of columns: a range of the plain block, or the row-wise product of some pieces.
    runs: list[range | tuple[Piece, ...]]
    n_columns: int
    levels: dict[int, list[Hashable]]
    contrasts: dict[Piece, Matrix]  # dense or CSR; a factor that is not here has indicator columns
    headers: dict[int, list[str]]  # of the columns of each numeric variable outside the block
    # By the number of a run that is a product, its term's variables. The first release kept none.
    terms: dict[int, tuple[int, ...]] = field(default_factory=dict)

    def spans(self) -> Iterator[tuple[range | tuple[Piece, ...], range]]:
        """Each run, with the positions of its columns."""
        start = 0
        for run in self.runs:
            width = len(run) if isinstance(run, range) else math.prod(map(self.width, run))
            yield run, range(start, start + width)
            start += width

    def width(self, piece: Piece) -> int:
        number, full = piece
        if piece in self.contrasts:
            return self.contrasts[piece].shape[1]
        if number in self.levels:
            return len(self.levels[number]) - (0 if full else 1)
        return len(self.headers[number]) if number in self.headers else 1

    def name_term(self, variables: Variables, position: int) -> str:
        """The term behind the run at this position."""
        run = self.runs[position]
        if isinstance(run, range):
            first, last = variables.name(run[0]), variables.name(run[-1])
            return first if len(run) == 1 else f"{first} + ... + {last}"
        return ":".join(map(variables.name, self.terms.get(position, [k for k, _ in run])))

    def build(
        self,
        variables: Variables,
        values: Values,
        rows: Indices,
        codes: Mapping[int, Indices],
    ) -> Matrix:
        """A dense array, or a CSC array if the design is large and mostly zero.

        ``codes`` has each row's level, for any factors where that is already known.
        """
        plain = take_rows(values.block, rows)
        if self.runs == [range(plain.shape[1])] and plain.flags.forc:
            return plain

        @functools.cache
        def read(number: int) -> np.ndarray:
            if number < variables.n_plain:
                return plain[:, number, np.newaxis]
            if number in codes:
                return codes[number]
            name, variable = variables.name(number), take_rows(values.others[number], rows)
            if number in self.levels:
                return code_levels(as_column(variable, name), self.levels[number], name)
            return self.read_numeric(number, variable, name)

        blocks = []
        for position, (run, span) in enumerate(self.spans()):
            if isinstance(run, range):
                parts: list[Coded] = [plain[:, run.start : run.stop]]
            else:
                parts = [self.code(piece, read(piece[0])) for piece in run]
            blocks.append(Block(position, slice(span.start, span.stop), parts))
        name_term = functools.partial(self.name_term, variables)
        return assemble(blocks, (len(rows), self.n_columns), name_term)

    def code(self, piece: Piece, values: np.ndarray) -> Coded:
        """``values`` are a numeric variable's columns, or each row's level of a factor."""
        if piece[0] not in self.levels:
            return values
        n_levels = len(self.levels[piece[0]])
        return CodedFactor(values, n_levels, self.width(piece), self.contrasts.get(piece))

    def read_numeric(self, number: int, variable: Variable, name: str) -> Floats:
        columns = as_numbers(variable, show(name)).reshape(len(variable), -1)
        return columns[:, _match_headers(_headers_of(variable), self.headers[number], name)]


def _headers_of(variable: Variable) -> list[str]:
    return ["0"] if variable.ndim == 1 else [name_of(label) for label in variable.columns]


def _match_headers(found: list[str], fitted: list[str], name: str) -> slice | list[int]:
    """The columns of a matrix go by name if it had names both times, and else by position."""
    numbered = [str(j) for j in range(len(fitted))]
    if len(found) == len(fitted) and (found == fitted or numbered in (found, fitted)):
        return slice(None)
    if sorted(found) != sorted(fitted):
        raise ValueError(
            f"{show(name)} has the columns {show_some(found)}, but had {show_some(fitted)} in "
            "the fit."
        )
    return pd.Index(found).get_indexer(fitted).tolist()


class Encoder:
    """Learns an ``Encoding``, with the columns' names and each term's number of columns."""

    def __init__(self, variables: Variables, values: Values, rows: Indices, full: bool) -> None:
        self.variables, self.values, self.rows, self.full = variables, values, rows, full
        self.sizes: list[int] = []
        self.all_plain = False  # whether each term is one numeric column
        self.codes: dict[int, Indices] = {}  # each row's level, of the factors that it has learnt
        self._runs: list[range | tuple[Piece, ...]] = []
        self._levels: dict[int, list[Hashable]] = {}
        self._contrasts: dict[Piece, Matrix] = {}
        self._headers: dict[int, list[str]] = {}
        self._terms: dict[int, tuple[int, ...]] = {}
        self._piece_names: dict[Piece, list[str]] = {}

    def learn(self, terms: list[tuple[int, ...]], intercept: bool) -> Encoding:
        n_plain = self.variables.n_plain
        special = [term for term in terms if len(term) > 1 or term[0] >= n_plain]
        self.all_plain = not special
        involved = dict.fromkeys(k for term in special for k in term)
        for number in involved:
            if number >= n_plain:
                self._classify(number)
        products = self._choose_products([t for t in terms if t[0] in involved], intercept)
        for plain, run in itertools.groupby(terms, lambda t: len(t) == 1 and t[0] < n_plain):
            if plain:
                self._add_plain([term[0] for term in run])
            else:
                for term in run:
                    self._add_term(term, products[term])
        return Encoding(
            self._runs, sum(self.sizes), self._levels, self._contrasts, self._headers, self._terms
        )

    def name_columns(self) -> list[str]:
        """Call it once the design is known to fit in memory, since the names may not."""
        plain_names, names = self.variables.plain_names, []
        for run in self._runs:
            if isinstance(run, range):
                names += plain_names[run.start : run.stop]
            elif len(run) == 1:
                names += self._names_of(run[0])
            else:
                backwards = itertools.product(*map(self._names_of, reversed(run)))
                names += [":".join(reversed(parts)) for parts in backwards]
        return names

    def _classify(self, number: int) -> None:
        name = self.variables.name(number)
        variable = take_rows(self.values.others[number], self.rows)
        declared = self.values.declared.get(number)
        if declared is None and is_numeric(variable):
            self._headers[number] = _headers_of(variable)
            return
        column = as_column(variable, name)
        if declared is not None and declared.levels is not None:
            levels = _check_levels(declared, name)
        elif is_boolean(column):
            levels = [False, True]
        else:
            levels, self.codes[number] = learn_levels(column, name)
        if declared is None:
            check_meant_as_factor(self.values.others[number], self.rows, levels, name)
        if len(levels) == 1:
            warn_of_data(
                f"{show(name)} has only the level {show(levels[0])}, so it explains nothing."
            )
        self._levels[number] = levels

    def _choose_products(
        self, terms: list[tuple[int, ...]], intercept: bool
    ) -> dict[tuple[int, ...], list[tuple[Piece, ...]]]:
        """Code each term so that it adds only what lower-order terms do not already span."""
        reducible = {k for k in self._levels if not self.full or self._contrast_of(k) is not None}
        if not reducible:
            return {term: [tuple((k, True) for k in term)] for term in terms}
        spanned: dict[frozenset[int], set[frozenset[int]]] = {}
        if intercept:
            spanned[frozenset()] = {frozenset()}
        products = {}
        for term in sorted(terms, key=len):
            factors = [k for k in term if k in reducible]
            others = frozenset(term) - reducible
            products[term] = [
                tuple((k, coding.get(k, True)) for k in term if k in coding or k in others)
                for coding in _choose_codings(factors, spanned.setdefault(others, set()))
            ]
        return products

    def _contrast_of(self, number: int) -> Any:
        declared = self.values.declared.get(number)
        return None if declared is None or is_draft.get() else declared.contrast

    def _add_plain(self, numbers: list[int]) -> None:
        for run in np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1):
            self._runs.append(range(run[0], run[-1] + 1))
        self.sizes += [1] * len(numbers)

    def _add_term(self, term: tuple[int, ...], products: list[tuple[Piece, ...]]) -> None:
        size = 0
        for product in products:
            self._terms[len(self._runs)] = term
            self._runs.append(product)
            size += math.prod(len(self._names_of(piece)) for piece in product)
        self.sizes.append(size)

    def _names_of(self, piece: Piece) -> list[str]:
        if piece not in self._piece_names:
            name = self.variables.name(piece[0])
            self._piece_names[piece] = [name + suffix for suffix in self._suffixes(piece)]
        return self._piece_names[piece]

    def _suffixes(self, piece: Piece) -> list[str]:
        number, full = piece
        if number not in self._levels:
            headers = self._headers.get(number, ["0"])
            return [""] if len(headers) == 1 else [f"[{header}]" for header in headers]
        levels, contrast = self._levels[number], self._contrast_of(number)
        if contrast is None:
            return [f"[{x}]" for x in levels] if full else [f"[T.{x}]" for x in levels[1:]]
        name = self.variables.name(number)
        self._contrasts[piece], suffixes = apply_contrast(contrast, levels, full, name)
        return suffixes


def _choose_codings(factors: list[int], spanned: set[frozenset[int]]) -> list[dict[int, bool]]:
    """Split an interaction into the parts not yet spanned, and join those that make full factors.

    Each subset of the factors, with one level of each left out, is a part. A part without f and
    the same part with f together are that part with all the levels of f.
    """
    sizes = range(len(factors) + 1)
    subsets = [frozenset(s) for size in sizes for s in itertools.combinations(factors, size)]
    parts = {subset: dict.fromkeys(subset, False) for subset in subsets if subset not in spanned}
    spanned.update(subsets)
    while joinable := _find_joinable(parts, factors):
        short, extra = joinable
        parts[short | {extra}][extra] = True
        del parts[short]
    return list(parts.values())


def _find_joinable(
    parts: dict[frozenset[int], dict[int, bool]], factors: list[int]
) -> tuple[frozenset[int], int] | None:
    """The first part that another has whole, with one more factor; and that factor."""
    for subset, coding in parts.items():
        for extra in (factor for factor in factors if factor not in subset):
            longer = parts.get(subset | {extra})
            if longer is not None and coding.items() <= longer.items():
                return subset, extra
    return None


def _check_levels(declared: Declared, name: str) -> list[Hashable]:
    if not pd.api.types.is_list_like(declared.levels):
        raise TypeError(f"In {show(name)}, levels must be a list; got {show(declared.levels)}.")
    levels = pd.Index(list(declared.levels), tupleize_cols=False)
    if not levels.is_unique:
        raise ValueError(
            f"In {show(name)}, levels has {show(levels[levels.duplicated()][0])} twice."
        )
    return levels.tolist()
