"""Finding a model's columns by any name a user might have for them."""

import functools
import numbers
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from gstruct._support._arrays import Indices
from gstruct._support._checks import suggest
from gstruct.formula._code import factor_name
from gstruct.formula._labels import Labels, name_of, show
from gstruct.formula._tokens import tokenize


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The columns of a design, and the terms that they come from."""

    names: Labels
    terms: Labels
    sizes: Indices | None = None  # each term's number of columns, if any has other than one
    by_position: bool = True  # whether an integer is a position, rather than a label
    made_from: dict[str, list[int]] = field(default_factory=dict)  # a variable's computed terms
    unused: frozenset[str] = frozenset()  # columns of the data that are not in the model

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
        """Allow for other spacing, quotes and backticks, and for b:a in place of a:b."""
        try:
            tokens = tokenize(name)
        except ValueError:
            return None
        if any(token.kind not in (":", "end") for token in tokens[1::2]):
            return None
        parts = [factor_name(token.value) for token in tokens[::2]]
        found = self._find_exactly(":".join(parts))
        return self._find_exactly(":".join(reversed(parts))) if found is None else found

    @functools.cached_property
    def _starts(self) -> list[int]:
        assert self.sizes is not None
        return [0, *np.cumsum(self.sizes).tolist()]
