"""The Python inside a formula, such as ``np.log(`body mass`)``, parsed but not yet run.

Names in backticks become placeholders before Python sees the text, so they are never code.
"""

import ast
import functools
import keyword
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

from gstruct.formula._labels import quote, show
from gstruct.formula.syntax._r_spellings import advise_on_syntax

# Each pattern can match a text in only one way, which keeps backtracking short. Possessive
# repeats would do that too, but Python 3.11.0 to 3.11.4 match them wrongly.
QUOTED = r"(?:`[^`]*`)+(?!`)"
STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
NAME = r"[^\W\d]\w*"

_R_KEYWORD = r"Boundary\.knots(?=\s*=[^=])"
_PIECE = re.compile(rf"{STRING}|{QUOTED}|(?<![\w.])(?:{_R_KEYWORD}|{NAME})|[\n#]", re.DOTALL)
_PLACEHOLDER = re.compile(r"_quoted_(\d+)_")
_EXPRESSION_WORDS = {"and", "or", "not", "if", "else", "for", "in", "is", "lambda"}
_STATEMENT_WORDS = set(keyword.kwlist) - _EXPRESSION_WORDS - {"True", "False", "None"}
# Calls that decide for themselves what a missing value gives.
_HANDLE_MISSING = {
    *("isna", "isnull", "notna", "notnull", "isnan", "isfinite", "nan_to_num", "fmax", "fmin"),
    *("fillna", "ffill", "bfill", "interpolate", "combine_first", "shift", "diff", "pct_change"),
    *("rolling", "nanmean", "nansum", "nanmedian", "nanmax", "nanmin"),
}
_LOOKUPS = {"map", "isin", "replace"}


def unquote(quoted: str) -> str:
    return quoted[1:-1].replace("``", "`")


@dataclass(frozen=True)
class Use:
    """One name in an expression."""

    identifier: str  # in the compiled code
    name: str
    called: bool
    quoted: bool
    option: bool  # a keyword's value or a look-up table, so not a value per row
    spreads_missing: bool  # the result is missing wherever this is
    member: Any  # "a" in df.a or df["a"]


@dataclass(frozen=True)
class Code:
    """An expression. Two spellings of it are equal."""

    source: str  # parses back to this
    name: str = field(compare=False)  # as tables show it
    uses: tuple[Use, ...] = field(compare=False)
    compiled: CodeType = field(compare=False)
    # As it was typed: `source` keeps no brackets that Python can do without.
    is_ambiguous: bool = field(compare=False)


Factor = str | Code  # a plain name or an expression


def factor_name(factor: Factor) -> str:
    return factor if isinstance(factor, str) else factor.name


def is_call(factor: Factor, function: str) -> bool:
    return isinstance(factor, Code) and factor.source.startswith(f"{function}(")


def names_in(factor: Factor) -> list[str]:
    """The names that may be variables."""
    if isinstance(factor, str):
        return [factor]
    return list(dict.fromkeys(use.name for use in factor.uses if not use.called))


@functools.lru_cache(maxsize=512)
def parse_code(text: str) -> Factor:
    quoted: dict[str, int] = {}  # each name's number
    try:
        python = _PIECE.sub(lambda piece: _protect(piece[0], quoted), text).strip()
        tree = _ResolveQ(quoted).visit(ast.parse(python, mode="eval"))
        return _compile(tree, list(quoted), _is_ambiguous(tree, python))
    except SyntaxError as error:
        reason = error.msg if error.msg.endswith((".", "?")) else f"{error.msg}."
        advice = advise_on_syntax(text)
        raise ValueError(f"Cannot read {show(text.strip())}: {reason}{advice}") from None
    except (RecursionError, MemoryError):
        raise ValueError(
            f"{show(text.strip())} is too long or too deeply nested. Compute it as a column."
        ) from None


def _protect(piece: str, quoted: dict[str, int]) -> str:
    if piece[0] == "`":
        return f" {_placeholder(unquote(piece), quoted)} "
    if piece == "#":
        raise SyntaxError("a formula cannot hold a comment")
    if piece[0] in "'\"":
        return piece
    if piece == "Boundary.knots":
        return "boundary"
    # Python would refuse a column called "class", and would respell one with a micro sign.
    respelt = unicodedata.normalize("NFKC", piece) != piece
    if piece in _STATEMENT_WORDS or respelt or _PLACEHOLDER.fullmatch(piece):
        return _placeholder(piece, quoted)
    return " " if piece == "\n" else piece


def _placeholder(name: str, quoted: dict[str, int]) -> str:
    return f"_quoted_{quoted.setdefault(name, len(quoted))}_"


def _is_ambiguous(tree: ast.Expression, python: str) -> bool:
    """Whether it has ``a & b > 1``: R compares first, and Python last."""
    text = python.encode()  # a node's offsets count bytes
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare) and not _tests_mask(node):
            for side in filter(_is_bitwise, [node.left, *node.comparators]):
                before, after = text[: side.col_offset], text[side.end_col_offset :]
                if not (before.rstrip().endswith(b"(") and after.lstrip().startswith(b")")):
                    return True
    return False


def _tests_mask(node: ast.Compare) -> bool:
    """``flags & 4 > 0`` can only be Python, since R would compare two constants."""
    neighbours = [getattr(node.left, "right", None), *node.comparators]
    return all(isinstance(each, ast.Constant) for each in neighbours)


def _is_bitwise(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr)


def _compile(tree: ast.Expression, quoted: list[str], is_ambiguous: bool) -> Factor:
    def restore(text: str, spell: Callable[[str], str]) -> str:
        def put_back(piece: re.Match[str]) -> str:
            found = _PLACEHOLDER.fullmatch(piece[0])
            return spell(quoted[int(found[1])]) if found else piece[0]

        return _PIECE.sub(put_back, text)

    if isinstance(tree.body, ast.Name):
        return restore(tree.body.id, str)
    text = ast.unparse(tree)
    nodes = list(ast.walk(tree))
    bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
    bound |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    members = {n.value: _member(n) for n in nodes if isinstance(n, ast.Attribute | ast.Subscript)}
    uses = []
    for node, called, option, spreads in list(_walk_names(tree.body)):
        if node.id not in bound:
            name, is_quoted = restore(node.id, str), bool(_PLACEHOLDER.fullmatch(node.id))
            # A column called C must not hide the function C.
            node.id = f"_called_{node.id}" if called else node.id
            uses.append(Use(node.id, name, called, is_quoted, option, spreads, members.get(node)))
    compiled = compile(ast.fix_missing_locations(_Instrument().visit(tree)), "<formula>", "eval")
    return Code(restore(text, _spell), restore(text, str), tuple(uses), compiled, is_ambiguous)


def _member(node: ast.Attribute | ast.Subscript) -> Any:
    if isinstance(node, ast.Attribute):
        return node.attr
    return node.slice.value if isinstance(node.slice, ast.Constant) else None


def _spell(name: str) -> str:
    return f"`{name}`" if keyword.iskeyword(name) else quote(name)


def _walk_names(
    node: ast.AST, option: bool = False, spreads: bool = True
) -> Iterator[tuple[ast.Name, bool, bool, bool]]:
    if isinstance(node, ast.Name):
        yield node, False, option, spreads
    elif isinstance(node, ast.Call):
        function = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        spreads = spreads and function not in _HANDLE_MISSING
        if isinstance(node.func, ast.Name):
            yield node.func, True, option, spreads
        else:
            yield from _walk_names(node.func, option, spreads)
        for position, argument in enumerate(node.args):
            is_branch = function == "where" and position > 0
            yield from _walk_names(
                argument, option or function in _LOOKUPS, spreads and not is_branch
            )
        for named in node.keywords:
            yield from _walk_names(named.value, True, spreads)
    else:
        for child in ast.iter_child_nodes(node):
            yield from _walk_names(child, option, spreads)


class _ResolveQ(ast.NodeTransformer):
    """Reads patsy's ``Q("a b")`` as a name in backticks."""

    def __init__(self, quoted: dict[str, int]) -> None:
        self.quoted = quoted

    def visit_Call(self, node: ast.Call) -> Any:
        if getattr(node.func, "id", None) != "Q":
            return self.generic_visit(node)
        if len(node.args) != 1 or node.keywords or not isinstance(node.args[0], ast.Constant):
            raise SyntaxError("Q() takes one name in quotes")
        return ast.Name(_placeholder(str(node.args[0].value), self.quoted), ast.Load())


class _Instrument(ast.NodeTransformer):
    """Routes calls, arithmetic, & and | through the hooks of an ``Evaluation``."""

    def visit_Call(self, node: ast.Call) -> Any:
        self.generic_visit(node)
        node.func = _wrap("_call_", node.func)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> Any:
        self.generic_visit(node)
        if isinstance(node.op, ast.BitXor):
            raise SyntaxError("write ** for a power, or != for an exclusive or, in place of ^")
        if isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.Pow):
            hook = "_summand_" if isinstance(node.op, ast.Add | ast.Sub) else "_factor_"
            node.left, node.right = _wrap(hook, node.left), _wrap(hook, node.right)
        if _is_bitwise(node):
            hook = "_and_" if isinstance(node.op, ast.BitAnd) else "_or_"
            return _wrap(hook, node.left, node.right)
        return node


def _wrap(hook: str, *nodes: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(hook, ast.Load()), list(nodes), [])
