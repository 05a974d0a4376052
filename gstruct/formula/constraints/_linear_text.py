"""Constraint text, such as ``0 <= x1 + 2 * sum(size) <= 1``, as comparisons of linear forms."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gstruct._support._arrays import Indices
from gstruct.formula._labels import show
from gstruct.formula.syntax._code import NAME, QUOTED, STRING
from gstruct.formula.syntax._tokens import NUMBER, Cursor, Token

# Finds the columns of a name; the flag says that the name is inside sum().
Finder = Callable[[str, bool], Indices]

_TOKEN = re.compile(
    rf"""[^\S\n]*(?:
        (?P<mark><=|>=|==|!=|\*\*|[-+*/()=<>≤≥,;\n^])
      | (?P<number>{NUMBER}|(?:np\.)?inf\b)
      | (?P<sum>sum)\s*\(
      | (?P<name>\.|{NAME}|{QUOTED})
      | (?P<end>\Z)
    )""",
    re.VERBOSE,
)
_NAME_GOES_ON = re.compile(rf"(?:\s*:\s*|\.)(?:\w+|{QUOTED})|\[[^\]]*\]+|(?P<call>\()")
_BRACKET = re.compile(rf"""{STRING}|{QUOTED}|\\['"]|[()]""")
_SYNONYMS = {"==": "=", "≤": "<=", "≥": ">=", ",": ";", "\n": ";", "^": "**"}
_NESTING = {"(": 1, "sum": 1, ")": -1}
_OPERAND_ENDS = ("number", "name", ")")
_ADVICE = {
    "<": "A strict inequality has no best solution: write <= or >=.",
    ">": "A strict inequality has no best solution: write <= or >=.",
    "!=": "Only =, <= and >= are allowed.",
    "**": "Constraints must be linear, so they have no powers.",
}


class Part(NamedTuple):
    """``scale`` times the sum of some coefficients or, if ``each``, times each in turn."""

    columns: Indices
    scale: float
    each: bool


@dataclass
class Form:
    """One side of a comparison."""

    parts: list[Part] = field(default_factory=list)
    constant: float = 0.0
    text: str = ""

    def times(self, factor: float) -> "Form":
        parts = [part._replace(scale=part.scale * factor) for part in self.parts]
        return Form(parts, self.constant * factor if self.constant else 0.0)  # 0 * inf is NaN


class Chain(NamedTuple):
    """Sides with an operator, one of =, <= and >=, between each two."""

    sides: list[Form]
    operators: list[str]


def parse_constraints(text: str, find: Finder) -> list[Chain]:
    """The statements in the text, which commas, semicolons or line breaks separate."""
    return list(_Parser(text, find).read_chains())


def _tokenize(text: str) -> list[Token]:
    tokens = [Token(";", "", 0)]
    position = depth = 0
    while tokens[-1].kind != "end":
        found = _TOKEN.match(text, position)
        if found is None:
            raise ValueError(f"It cannot be read from {show(text[position:].strip())} on.")
        group = str(found.lastgroup)
        kind = _SYNONYMS.get(found[group], found[group]) if group == "mark" else group
        position = _end_of_name(text, found.end()) if kind == "name" else found.end()
        depth += _NESTING.get(kind, 0)
        if found[group] != "\n" or (depth == 0 and tokens[-1].kind in _OPERAND_ENDS):
            start = found.start(group)
            tokens.append(Token(kind, text[start:position], start))
    return tokens


def _end_of_name(text: str, position: int) -> int:
    """A name goes on through calls, levels and interactions: ``C(race)[T.2]:np.log(age)``."""
    while more := _NAME_GOES_ON.match(text, position):
        position = more.end()
        depth = 1 if more["call"] else 0
        while depth:
            bracket = _BRACKET.search(text, position)
            if bracket is None:
                raise ValueError("A bracket is never closed.")
            position = bracket.end()
            depth += _NESTING.get(bracket[0], 0)
    return position


class _Parser(Cursor):
    def __init__(self, text: str, find: Finder) -> None:
        super().__init__(_tokenize(text))
        self.text, self.find = text, find
        self.in_sum = False

    def read_chains(self) -> Iterator[Chain]:
        while self._expect("an operator", ";", "end").kind != "end":
            if self.peek().kind not in (";", "end"):
                yield self._read_chain()

    def _read_chain(self) -> Chain:
        chain = Chain([self._read_side()], [])
        token: Token | None = self._expect("an operator such as =, <= or >=", "=", "<=", ">=")
        while token:
            chain.operators.append(token.kind)
            chain.sides.append(self._read_side())
            token = self.accept("=", "<=", ">=")
        if {"<=", ">="} <= set(chain.operators):
            raise ValueError("A chain must run one way, as in 0 <= x <= 1.")
        return chain

    def _read_side(self) -> Form:
        start = self.peek().start
        side = self._read_sum()
        side.text = " ".join(self.text[start : self.peek().start].split())
        if len(side.parts) > 1 and any(part.each for part in side.parts):
            raise ValueError(
                f"{show(side.text)} adds a set of coefficients to others, which has no clear "
                "meaning. Put the set in sum(), or on a side of its own."
            )
        return side

    def _read_sum(self) -> Form:
        total = self._read_product()
        while self.peek().kind in ("+", "-") or (self.in_sum and self.accept(";")):
            term = self._read_product()
            total.parts += term.parts
            total.constant += term.constant
        return total

    def _read_product(self) -> Form:
        scale, variable, dividing = 1.0, None, False
        while True:
            while sign := self.accept("+", "-"):
                scale = -scale if sign.kind == "-" else scale
            factor = self._read_atom()
            if factor.parts and (dividing or variable is not None):
                raise ValueError("Constraints must be linear: multiply and divide by numbers only.")
            if factor.parts:
                variable = factor
            elif dividing and factor.constant == 0:
                raise ValueError("It divides by zero.")
            else:
                scale = scale / factor.constant if dividing else scale * factor.constant
            operator = self.accept("*", "/")
            if operator is None:
                return Form([], scale) if variable is None else variable.times(scale)
            dividing = operator.kind == "/"

    def _read_atom(self) -> Form:
        token = self._expect("a name or a number", "number", "name", "(", "sum")
        is_label = self.peek(-2).kind == "sum" and self.peek().kind == ")"
        if token.kind == "number" and not is_label:
            return Form([], float(token.value.removeprefix("np.")))
        if token.kind in ("number", "name"):
            columns = self.find(token.value, self.in_sum)
            return Form([Part(columns, 1.0, len(columns) != 1 and not self.in_sum)])
        was_in_sum, self.in_sum = self.in_sum, self.in_sum or token.kind == "sum"
        with self.brackets("Its"):
            inner = self._read_sum()
        self._expect("a closing bracket", ")")
        self.in_sum = was_in_sum
        if token.kind == "sum" and (inner.constant or not inner.parts):
            raise ValueError("sum() holds coefficients only. Put constants outside it.")
        return inner

    def _expect(self, wanted: str, *kinds: str) -> Token:
        token = self.accept(*kinds)
        if token is not None:
            return token
        token = self.peek()
        where = "at its end" if token.kind == "end" else f"at {show(self.text[token.start :])}"
        if token.kind == "name" and self.peek(-1).kind == "number":
            raise ValueError(f"It needs * {where}, as in 2 * x.")
        raise ValueError(_ADVICE.get(token.kind, f"It needs {wanted} {where}."))
