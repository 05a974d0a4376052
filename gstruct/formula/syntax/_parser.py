"""The grammar of formulas.

patsy's parser recurses once per term and has no dot, bar or backticks, so it is not used.
"""

import functools
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field

from gstruct.formula._labels import show
from gstruct.formula.syntax._code import Factor, is_call, names_in
from gstruct.formula.syntax._r_spellings import advise_on_syntax
from gstruct.formula.syntax._terms import Term, TermSum, cross, interact, nest, power
from gstruct.formula.syntax._tokens import Cursor, Token, tokenize


@dataclass(frozen=True)
class Formula:
    """``response ~ terms | classes``."""

    response: Factor | None
    terms: list[Term]
    intercept: bool | None  # None if the formula does not say
    offsets: list[Factor]
    classes: list[Factor]
    written: list[Factor]  # every factor in the text, including those it removes
    idle: list[str]  # terms that it subtracts although they are not there
    strata: list[Factor] = field(default_factory=list)

    @classmethod
    def of_columns(cls, names: Iterable[str]) -> "Formula":
        return cls(None, [Term((name,)) for name in names], None, [], [], [], [])


def parse_formula(text: str, columns: list[str] | None, takes_strata: bool = False) -> Formula:
    """Read a formula. The dot stands for those of ``columns`` that have no other role in it."""
    tokens = tokenize(text)
    kinds = [token.kind for token in tokens]
    if kinds.count("~") > 1:
        raise ValueError("A formula has only one ~. For 'not', write I(~x).")
    tilde = kinds.index("~") if "~" in kinds else -1
    response = _read_response(tokens[: max(tilde, 0)])
    bar = kinds.index("|") if "|" in kinds else len(tokens)
    others = [t.value for t in tokens[bar:] if t.kind == "factor"]
    others += [t.value for t in tokens if t.kind == "offset"]
    if takes_strata:
        others += [t.value for t in tokens if t.kind == "factor" and is_call(t.value, "strata")]
    if response is not None:
        others.append(response)
    taken = {name for factor in others for name in names_in(factor)}
    dot = None if columns is None else [name for name in columns if name not in taken]
    parser = _Parser(text, tokens, tilde + 1, dot)
    total, classes = parser.read_sum(), parser.read_classes()
    parser.expect("end")
    written = [token.value for token in tokens if token.kind in ("factor", "offset")]
    written += [name for token in tokens if token.kind == "names" for name in token.value]
    terms = list(total.terms.values())
    terms, strata = _split_strata(terms) if takes_strata else (terms, [])
    return Formula(
        response, terms, total.intercept, total.offsets, classes, written, parser.idle, strata
    )


def _split_strata(terms: list[Term]) -> tuple[list[Term], list[Factor]]:
    others, strata = [], []
    for term in terms:
        if not any(is_call(factor, "strata") for factor in term.factors):
            others.append(term)
        elif len(term.factors) == 1:
            strata.append(term.factors[0])
        else:
            raise ValueError(
                f"strata() cannot be in an interaction, as in {show(term.name)}. For an effect "
                "in each stratum, write x:C(s) + strata(s)."
            )
    return others, strata


def _read_response(tokens: list[Token]) -> Factor | None:
    first, last = 0, len(tokens) - 1
    while last - first > 1 and (tokens[first].kind, tokens[last].kind) == ("(", ")"):
        first, last = first + 1, last - 1
    tokens = tokens[first : last + 1]
    if not tokens:
        return None
    if len(tokens) > 1 or tokens[0].kind != "factor":
        raise ValueError(
            "The left of ~ must be one response. For arithmetic, write I(...), as in I(a - b) ~ x."
        )
    return tokens[0].value


class _Parser(Cursor):
    """Recursive descent that loops over each operator, and recurses only into brackets."""

    def __init__(self, text: str, tokens: list[Token], start: int, dot: list[str] | None) -> None:
        super().__init__(tokens, start)
        self.text, self.columns = text, dot
        self.has_dot = any(token.kind == "dot" for token in tokens)
        self.idle: list[str] = []

    def read_sum(self) -> TermSum:
        total = TermSum()
        signs = self._read_signs() or ["+"]
        while signs:
            part = self._read_product()
            if signs.count("-") % 2:
                self._note_if_idle(part, total)
                total.remove(part)
            else:
                total.add(part)
            signs = self._read_signs()
        return total

    def read_classes(self) -> list[Factor]:
        classes: list[Factor] = []
        if self.accept("|"):
            classes.append(self.expect("factor").value)
            while self.accept("+", ":", "*"):
                classes.append(self.expect("factor").value)
        return classes

    def expect(self, kind: str) -> Token:
        token = self.accept(kind)
        if token is None:
            raise self._unexpected(kind)
        return token

    @functools.cached_property
    def _dot(self) -> TermSum:
        """Every dot has the same terms, which a sum then skips."""
        if self.columns is None:
            raise ValueError("The dot stands for the data's columns, so it needs data.")
        return TermSum.of_factors(self.columns)

    def _note_if_idle(self, removed: TermSum, total: TermSum) -> None:
        """Removing a column that the dot has already left out is no mistake."""
        if removed.terms and not any(key in total.terms for key in removed.terms):
            key, term = next(iter(removed.terms.items()))
            if not (isinstance(key, str) and self.has_dot):
                self.idle.append(term.name)

    def _read_signs(self) -> list[str]:
        signs = []
        while token := self.accept("+", "-"):
            signs.append(token.kind)
        return signs

    def _read_product(self) -> TermSum:
        total = self._read_interaction()
        while token := self.accept("*", "/"):
            right = self._read_interaction()
            total = cross(total, right) if token.kind == "*" else nest(total, right)
        return total

    def _read_interaction(self) -> TermSum:
        total = self._read_power()
        while self.accept(":"):
            total = interact(total, self._read_power())
        return total

    def _read_power(self) -> TermSum:
        total = self._read_atom()
        if self.accept("**", "^"):
            token = self.accept("number")
            digits = str(token.value).lstrip("0") if token else ""
            if not digits.isdecimal():
                raise ValueError(
                    "In a formula, ** takes a positive whole number, the order of the "
                    "interactions. For a power, write I(x ** 0.5)."
                )
            total = power(total, int(digits[:9]))
        return total

    def _read_atom(self) -> TermSum:
        token = self.accept("factor", "names", "dot", "number", "offset", "(", "group", "free")
        if token is None:
            raise self._unexpected("factor")
        match token.kind:
            case "factor":
                return TermSum.of_factors([token.value])
            case "names":
                return TermSum.of_factors(token.value)
            case "offset":
                return TermSum(offsets=[token.value])
            case "dot":
                return TermSum(dict(self._dot.terms))
            case "number":
                if token.value not in ("0", "1"):
                    raise ValueError(
                        f"The number {token.value!s:.20} is not a term: only 0 and 1 are, for the "
                        "intercept. For arithmetic, write I(...)."
                    )
                return TermSum(intercept=token.value == "1")
        return self._read_brackets(token)

    def _read_brackets(self, opening: Token) -> TermSum:
        with self.brackets("The formula's"):
            total, label = self.read_sum(), None
            while opening.kind != "(" and label is None and self.accept(","):
                label = self._read_label() if opening.kind == "group" else None
                if label is None:
                    total.add(self.read_sum())
        closing = self.expect(")")
        if opening.kind == "free":
            return _annotate(total, "free", lambda term: term._replace(free=True))
        if opening.kind == "group":
            if label is None:
                label = " ".join(self.text[opening.start : closing.start].split()) + ")"
            return _annotate(total, "group", lambda t: t._replace(groups=(*t.groups, label)))
        return total

    def _read_label(self) -> Hashable | None:
        token = self.accept("label")
        if token is None:
            return None
        text = str(token.value)
        return int(text) if text.isdecimal() else text[1:-1].replace("\\" + text[0], text[0])

    def _unexpected(self, wanted: str) -> ValueError:
        token = self.peek()
        if token.kind == "|":
            return ValueError(
                "A bar can only end a network's formula, before its class. Random effects are "
                "not supported; for 'or', write I(a | b)."
            )
        expected = {"factor": "a term", ")": "a closing bracket", "end": "an operator such as +"}
        rest = self.text[token.start :].strip()
        where = f"at {show(rest)}" if rest else "at its end"
        advice = advise_on_syntax(self.text)
        return ValueError(f"The formula needs {expected[wanted]} {where}.{advice}")


def _annotate(total: TermSum, function: str, change: Callable[[Term], Term]) -> TermSum:
    if total.intercept is not None or total.offsets:
        raise ValueError(f"{function}() holds terms only. Put 0, 1 and offset() outside it.")
    return TermSum.of(map(change, total.terms.values()))
