"""Terms, and the algebra of sums, interactions and powers on them."""

import functools
import itertools
import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from gstruct.formula._labels import clip
from gstruct.formula.syntax._code import Factor, factor_name

MAX_TERMS = 1_000_000  # a short formula can ask for far more, which would take minutes to expand
MAX_ORDER = 10  # coding an interaction visits every subset of its factors


class Term(NamedTuple):
    """A product of factors, with what ``group()`` and ``free()`` said about it."""

    factors: tuple[Factor, ...]
    groups: tuple[Hashable, ...] = ()
    free: bool = False
    inherited_group: Hashable | None = None  # for an interaction with the terms of a group()

    @property
    def name(self) -> str:
        return ":".join(map(factor_name, self.factors))

    @property
    def group(self) -> Hashable | None:
        return self.groups[0] if self.groups else self.inherited_group


@dataclass
class TermSum:
    """Distinct terms in the order written. ``intercept`` is ``None`` until 0 or 1 appears."""

    terms: dict[Factor | frozenset[Factor], Term] = field(default_factory=dict)
    intercept: bool | None = None
    offsets: list[Factor] = field(default_factory=list)

    @classmethod
    def of(cls, terms: Iterable[Term]) -> "TermSum":
        total = cls()
        for term in terms:
            factors = term.factors
            total.terms.setdefault(factors[0] if len(factors) == 1 else frozenset(factors), term)
        return total

    @classmethod
    def of_factors(cls, factors: Iterable[Factor]) -> "TermSum":
        return cls({factor: Term((factor,)) for factor in factors})

    def add(self, other: "TermSum") -> None:
        for key, term in other.terms.items():
            known = self.terms.setdefault(key, term)
            if known is not term:
                groups = tuple(dict.fromkeys(known.groups + term.groups))
                self.terms[key] = known._replace(groups=groups, free=known.free or term.free)
        if other.intercept is not None:
            self.intercept = other.intercept
        self.offsets += [offset for offset in other.offsets if offset not in self.offsets]

    def remove(self, other: "TermSum") -> None:
        for key in other.terms:
            self.terms.pop(key, None)
        if other.offsets:
            raise ValueError("An offset cannot be subtracted. Write + offset(-x).")
        if other.intercept is not None:
            self.intercept = not other.intercept


def interact(left: TermSum, right: TermSum) -> TermSum:
    """``left:right``."""
    _check_interacting(left, right)
    _check_count(len(left.terms) * len(right.terms) // 2)
    seconds = [(frozenset(term.factors), term) for term in right.terms.values()]
    products: dict[frozenset[Factor], Term] = {}
    for first in left.terms.values():
        for factors, second in seconds:
            # Most products of overlapping sums repeat, and are far quicker to spot than to make.
            if (key := factors.union(first.factors)) not in products:
                products[key] = _multiply(first, second)
    return TermSum.of(products.values())


def cross(left: TermSum, right: TermSum) -> TermSum:
    """``left * right``, which is ``left + right + left:right``."""
    products = interact(left, right)
    left.add(right)
    return TermSum.of([*left.terms.values(), *products.terms.values()])


def nest(left: TermSum, right: TermSum) -> TermSum:
    """``left / right``: left, and right within the product of all of left."""
    _check_interacting(left, right)
    whole = TermSum.of([functools.reduce(_multiply, left.terms.values())])
    return TermSum.of([*left.terms.values(), *interact(whole, right).terms.values()])


def power(base: TermSum, order: int) -> TermSum:
    """``base ** order``: interactions of up to that many of its terms."""
    _check_interacting(base)
    terms = list(base.terms.values())
    if len(terms) == 1 and order > 1:
        name = clip(terms[0].name)
        raise ValueError(
            f"In a formula, ** makes interactions and would leave {name} as it is. "
            f"For a power, write I({name} ** {order})."
        )
    sizes = range(1, min(order, len(terms), MAX_ORDER + 1) + 1)
    _check_count(sum(math.comb(len(terms), size) for size in sizes))
    choices = (chosen for size in sizes for chosen in itertools.combinations(terms, size))
    return TermSum.of(functools.reduce(_multiply, chosen) for chosen in choices)


def _multiply(left: Term, right: Term) -> Term:
    factors = tuple(dict.fromkeys(left.factors + right.factors))
    if len(factors) > MAX_ORDER:
        raise ValueError(f"An interaction can have at most {MAX_ORDER} factors.")
    for term in (left, right):
        if len(term.factors) == len(factors):
            return term
    group = left.group
    if left.group != right.group:
        group = ":".join(str(t.name if t.group is None else t.group) for t in (left, right))
    return Term(factors, (), left.free and right.free, group)


def _check_interacting(*sums: TermSum) -> None:
    for total in sums:
        if total.offsets:
            raise ValueError("offset() cannot be part of an interaction. Add it with +.")
        if total.intercept is not None:
            raise ValueError(
                "0 and 1 stand for the intercept, which cannot be part of an interaction. "
                "For arithmetic, write I(...)."
            )
        if not total.terms:
            raise ValueError("One side of an interaction has no terms.")


def _check_count(count: int) -> None:
    if count > MAX_TERMS:
        raise ValueError(
            f"The interactions would make over {MAX_TERMS:,} terms. Cross fewer variables, or "
            "build the matrix yourself and pass (X, y)."
        )
