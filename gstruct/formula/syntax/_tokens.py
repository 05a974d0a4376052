"""Formula text as operators, brackets and factors."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from gstruct.formula._labels import show
from gstruct.formula.syntax._code import NAME, QUOTED, STRING, parse_code, unquote

MAX_DEPTH = 50  # of brackets: parsers recurse into each, and must stay within Python's stack
NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"

_ENDS = r"(?=\s*(?:[-+*/:^~|,)]|\Z))"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<operator>\*\*|[-+*/:^~|,()])
      | (?P<name>{NAME}){_ENDS}
      | (?P<quoted>{QUOTED}){_ENDS}
      | (?P<number>{NUMBER}){_ENDS}
      | (?P<dot>\.){_ENDS}
      | (?P<special>group|free|offset)\s*\(
      | name\s*=\s*(?P<label>{STRING}|\d{{1,100}})(?=\s*\))
      | (?P<end>\Z)
    )""",
    re.VERBOSE,
)
_PLAIN = re.compile(rf"{NAME}|{QUOTED}")
_PLAIN_SUM = re.compile(rf"(?:\s*(?:{_PLAIN.pattern})\s*\+){{8,}}")
_CODE_PIECE = re.compile(
    rf"{STRING}|{QUOTED}|(?<![\w.])[\d.]+[eE][-+]\d|//|[-+*/:^~|,()\[\]{{}}`'\"]", re.DOTALL
)


class Token(NamedTuple):
    """``kind`` is an operator or bracket, or one of the names below.

    factor, offset: ``value`` is the factor. names: it is a list of plain names joined by +.
    number, label: it is their text. The others are dot, group, free and end.
    """

    kind: str
    value: Any
    start: int


class Cursor:
    """A parser's place in its tokens, the last of which is the end."""

    def __init__(self, tokens: list[Token], position: int = 0) -> None:
        self.tokens, self.position = tokens, position
        self._depth = 0

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[self.position + ahead]

    def accept(self, *kinds: str) -> Token | None:
        """Take the next token, if it is of one of these kinds."""
        token = self.tokens[self.position]
        if token.kind not in kinds:
            return None
        self.position += 1
        return token

    @contextmanager
    def brackets(self, whose: str) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ValueError(f"{whose} brackets are nested more than {MAX_DEPTH} deep.")
        yield
        self._depth -= 1


def tokenize(text: str) -> list[Token]:
    tokens: list[Token] = []
    position, starts_term, in_terms = 0, False, False
    while not tokens or tokens[-1].kind != "end":
        # Thousands of plain names are read in one step.
        run = _PLAIN_SUM.match(text, position) if starts_term and in_terms else None
        if run:
            names = [unquote(x) if x[0] == "`" else x for x in _PLAIN.findall(run[0])]
            token, position = Token("names", names, position), run.end() - 1
        else:
            token, position = _read(text, position)
        after_sign = bool(tokens) and tokens[-1].kind in ("+", "-")
        starts_term = token.kind in ("~", "(", "group", "free", "+") and not after_sign
        in_terms = token.kind == "~" or (in_terms and token.kind != "|")
        tokens.append(token)
    return tokens


def _read(text: str, start: int) -> tuple[Token, int]:
    found = _TOKEN.match(text, start)
    if found is None:
        end = _end_of_code(text, start, "-+*/:^~|,)")
        return Token("factor", parse_code(text[start:end]), start), end
    kind = str(found.lastgroup)
    value = found[kind]
    if kind == "special" and value == "offset":
        end = _end_of_code(text, found.end(), ")")
        if end == len(text):
            raise ValueError("The bracket after offset is never closed.")
        return Token("offset", parse_code(text[found.end() : end]), start), end + 1
    if kind in ("name", "quoted"):
        return Token("factor", value if kind == "name" else unquote(value), start), found.end()
    return Token(value if kind in ("operator", "special") else kind, value, start), found.end()


def _end_of_code(text: str, start: int, enders: str) -> int:
    """Where Python code ends: at the first of ``enders`` outside brackets and quotes."""
    depth = 0
    for piece in _CODE_PIECE.finditer(text, start):
        mark = piece[0]
        if len(mark) > 1:
            continue
        if mark in "`'\"":
            raise ValueError(
                f"The quote mark {mark} in {show(text[start:].strip())} is never closed."
            )
        if depth <= 0 and mark in enders:
            return piece.start()
        if mark in "([{":
            depth += 1
        elif mark in ")]}":
            depth -= 1
    return len(text)
