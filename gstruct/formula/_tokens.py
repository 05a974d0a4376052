"""Formula text as operators, brackets and factors."""

import re
from typing import NamedTuple

from gstruct.formula._code import NAME, QUOTED, STRING, Factor, parse_code, unquote
from gstruct.formula._labels import show

NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"

_ENDS = r"(?=\s*(?:[-+*/:^~|,)]|\Z))"
_TOKEN = re.compile(
    rf"""\s*+(?:
        (?P<operator>\*\*|[-+*/:^~|,()])
      | (?P<name>{NAME}){_ENDS}
      | (?P<quoted>{QUOTED}){_ENDS}
      | (?P<number>{NUMBER}){_ENDS}
      | (?P<dot>\.){_ENDS}
      | (?P<special>group|free|offset)\s*\(
      | name\s*=\s*(?P<label>{STRING}|\d++)(?=\s*\))
      | (?P<end>\Z)
    )""",
    re.VERBOSE,
)
_CODE_PIECE = re.compile(
    rf"{STRING}|{QUOTED}|(?<![\w.])[\d.]++[eE][-+]\d|//|[-+*/:^~|,()\[\]{{}}`'\"]", re.DOTALL
)


class Token(NamedTuple):
    kind: str  # an operator itself, or factor, offset, number, dot, group, free, label or end
    value: Factor
    start: int


def tokenize(text: str) -> list[Token]:
    tokens: list[Token] = []
    position = 0
    while not tokens or tokens[-1].kind != "end":
        token, position = _read(text, position)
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
        depth += (mark in "([{") - (mark in ")]}")
    return len(text)
