"""Finding a model's columns by any name a user might have for them."""

import functools
import itertools
import numbers
import re
from collections.abc import Container, Hashable
from dataclasses import dataclass, field

import numpy as np

from gstruct._support._arrays import Indices
from gstruct._support._checks import suggest
from gstruct.formula._labels import Labels, name_of, show
from gstruct.formula.syntax._code import QUOTED, factor_name, parse_code

# One factor of a term's or column's name, and its level or position in square brackets.
_FACTOR = re.compile(rf"((?:{QUOTED}|\([^()]*\)|[^:])+?)(\[[^\[]*\])?\s*(?::|\Z)")


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The columns of a design, and the terms that they come from."""

    names: Labels
    terms: Labels
    sizes: Indices | None = None  # each term's number of columns, if any has other than one
    by_position: bool = True  # whether an integer is a position, rather than a label
    made_from: dict[str, list[int]] = field(default_factory=dict)  # a variable's computed terms
    in_data: Container[str] = ()  # the columns of the data, in the model or not

    @functools.cached_property
    def term_of(self) -> Indices:
        terms = np.arange(len(self.terms))
        return terms if self.sizes is None else np.repeat(terms, self.sizes)

    def columns_of(self, term: int) -> range:
        if self.sizes is None:
            return range(term, term + 1)
        return range(self._starts[term], self._starts[term + 1])

    def find(self, key: Hashable) -> range | list[int] | None:
        """The columns meant by a position, a column, a term, or the variable inside a term."""
        if self.by_position and isinstance(key, numbers.Integral) and not isinstance(key, bool):
            return [int(key)] if 0 <= int(key) < len(self.names) else None
        name = name_of(key)
        found = self._find_exactly(name)
        if found is None and name in self.made_from:
            return [j for term in self.made_from[name] for j in self.columns_of(term)]
        return self._find_respelt(name) if found is None else found

    def require(self, key: Hashable, argument: str) -> range | list[int]:
        found = self.find(key)
        if found is None:
            raise ValueError(f"{argument}: {self.describe_absent(key)}")
        return found

    def describe_absent(self, key: Hashable, also: Labels | None = None) -> str:
        if self.by_position and isinstance(key, numbers.Integral):
            return f"There is no column {key}: positions run from 0 to {len(self.names) - 1:,}."
        known = {*self.terms.sample(), *self.names.sample(), *self.made_from}
        hint = suggest(key, known.union(also.sample() if also else []))
        kinds = "term, column or group" if also else "term or column"
        return f"The model has no {kinds} {show(key)}.{hint}"

    def _find_exactly(self, name: str) -> range | list[int] | None:
        term = self.terms.position(name)
        if term is not None:
            return self.columns_of(term)
        column = self.names.position(name)
        return None if column is None else [column]

    def _find_respelt(self, name: str) -> range | list[int] | None:
        """Allow for other spacing, quotes and backticks, and for a:b written as b:a."""
        parts = [_respell(part[1]) + (part[2] or "") for part in _FACTOR.finditer(name[:1000])]
        orders = itertools.permutations(parts) if len(parts) < 5 else [tuple(parts)]
        found = (self._find_exactly(":".join(order)) for order in orders)
        return next((columns for columns in found if columns is not None), None)

    @functools.cached_property
    def _starts(self) -> list[int]:
        assert self.sizes is not None
        return [0, *np.cumsum(self.sizes).tolist()]


def _respell(factor: str) -> str:
    try:
        return factor_name(parse_code(factor))
    except ValueError:
        return factor
