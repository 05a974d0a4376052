"""``constraints=`` in any of its forms, as rows and bounds with labels."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices
from gstruct._support._persistence import Persistent
from gstruct.formula._labels import Labels, backtick_hint, show
from gstruct.formula.constraints._linear_text import Chain, Form, Part, parse_constraints
from gstruct.formula.design._design import Design
from gstruct.formula.syntax._code import unquote
from gstruct.solvers.regression._problem import LinearConstraints

MAX_ENTRIES = 50_000_000  # of one statement's rows: 800 MB, which a few words can ask for


@dataclass(frozen=True, eq=False)
class BoundStatement(Persistent, kind="formula.bound"):
    """``lower <= coef[columns] <= upper``, as one constraint put it. Ends may be infinite."""

    label: str
    columns: Indices
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Constraints(Persistent, kind="formula.constraints"):
    """Constraints on the coefficients of the columns of X.

    A row is its label's left side minus its right, so its multiplier has that sign. Whatever
    involves one coefficient is a bound, and ``linear`` holds the tightest of those.
    """

    linear: LinearConstraints  # its rows are a CSR array
    row_labels: list[str]
    bounds: list[BoundStatement]


class _Block(NamedTuple):
    """``lower <= matrix @ coef <= upper``, from one statement."""

    label: str
    matrix: sp.csr_array
    lower: Floats
    upper: Floats


def build_constraints(constraints: Any, design: Design) -> Constraints | None:
    """Read text, SciPy's ``LinearConstraint`` or ``Bounds``, or a list of these."""
    blocks = [_tidy(block) for block in _read(constraints, design)]
    if not blocks:
        return None
    bounds = [bound for block in blocks for bound in _bounds_in(block)]
    general = [(block, np.flatnonzero(np.diff(block.matrix.indptr) > 1)) for block in blocks]
    general = [(block, rows) for block, rows in general if rows.size]
    matrices = [sp.csr_array((0, len(design.names))), *(b.matrix[rows] for b, rows in general)]
    linear = LinearConstraints(
        sp.vstack(matrices, format="csr"),
        np.concatenate([[], *(block.lower[rows] for block, rows in general)]),
        np.concatenate([[], *(block.upper[rows] for block, rows in general)]),
        *_tightest(bounds, design.names),
    )
    labels = [
        _label_row(block, row, design.names) for block, rows in general for row in rows.tolist()
    ]
    return Constraints(linear, labels, bounds)


def _read(constraints: Any, design: Design) -> Iterator[_Block]:
    if isinstance(constraints, list | tuple):
        for item in constraints:
            yield from _read(item, design)
    elif isinstance(constraints, str):
        yield from _read_text(constraints, design)
    elif constraints is not None:
        yield _read_scipy(constraints, len(design.names))


def _read_scipy(constraint: Any, n_columns: int) -> _Block:
    from scipy.optimize import Bounds, LinearConstraint

    if not isinstance(constraint, Bounds | LinearConstraint):
        raise TypeError(
            "constraints must be text such as 'x1 + x2 = 1', SciPy's LinearConstraint or Bounds, "
            f"or a list of these; got {type(constraint).__name__}."
        )
    label = type(constraint).__name__
    is_bounds = isinstance(constraint, Bounds)
    matrix = sp.eye_array(n_columns) if is_bounds else constraint.A
    width = np.size(constraint.lb) if is_bounds else matrix.shape[-1]
    if width != n_columns and not (is_bounds and width == 1):
        raise ValueError(
            f"The {label} is for {width:,} coefficients, but the model has {n_columns:,}, not "
            "counting the intercept."
        )
    matrix = sp.csr_array(matrix.reshape(-1, n_columns), dtype=np.float64, copy=True)
    ends = np.array([constraint.lb, constraint.ub], dtype=np.float64).reshape(2, -1)
    return _Block(label, matrix, *np.broadcast_to(ends, (2, matrix.shape[0])))


def _read_text(text: str, design: Design) -> list[_Block]:
    try:
        chains = parse_constraints(text, functools.partial(_find, design))
        if not chains:
            raise ValueError("It is empty.")
        return [block for chain in chains for block in _read_chain(chain, len(design.names))]
    except ValueError as error:
        awkward = [name for name in design.names.given if not name.endswith((")", "]"))]
        hint = backtick_hint(text, [name for name in awkward if ":" not in name])
        raise ValueError(f"In the constraint {show(text)}: {error}{hint}") from None


def _find(design: Design, text: str, in_sum: bool) -> Indices:
    """A name's columns. If a group shares its name with a column, sum() means the group."""
    if text == ".":
        return np.arange(len(design.names))
    name = unquote(text) if text[0] == text[-1] == "`" and "`:`" not in text else text
    columns: Any = None if in_sum else design.catalogue.find(name)
    if columns is None:
        columns = design.grouping.columns_in(name)
    if columns is None and name.isdecimal() and len(name) < 19:
        columns = design.grouping.columns_in(int(name))
    if columns is None:
        columns = design.catalogue.find(name)
    if columns is None and name == "Intercept":
        raise ValueError("The intercept cannot be constrained. To fix it, use an offset and - 1.")
    if columns is None or len(columns) == 0:
        raise ValueError(design.catalogue.describe_absent(name, design.group_labels))
    return np.asarray(columns, dtype=np.intp)


def _read_chain(chain: Chain, n_columns: int) -> list[_Block]:
    pairs = zip(itertools.pairwise(chain.sides), chain.operators, strict=True)
    blocks = [_compare(left, operator, right, n_columns) for (left, right), operator in pairs]
    if len(blocks) == 2 and not (chain.sides[0].parts or chain.sides[2].parts):
        first, second = blocks
        label = f"{first.label} {chain.operators[1]} {chain.sides[2].text}"
        lower, upper = np.maximum(first.lower, second.lower), np.minimum(first.upper, second.upper)
        return [_Block(label, first.matrix, lower, upper)]
    return blocks


def _compare(left: Form, operator: str, right: Form, n_columns: int) -> _Block:
    label = f"{left.text} {operator} {right.text}"
    if not left.parts:
        left, right, operator = right, left, {"<=": ">=", ">=": "<=", "=": "="}[operator]
    if not left.parts:
        raise ValueError(f"{show(label)} names no coefficient.")
    matrix = _stack(left.parts + right.times(-1.0).parts, n_columns)
    limit = np.full(matrix.shape[0], right.constant - left.constant)
    endless = np.full(matrix.shape[0], np.inf)
    lower = -endless if operator == "<=" else limit
    upper = endless if operator == ">=" else limit
    return _Block(label, matrix, lower, upper)


def _stack(parts: list[Part], n_columns: int) -> sp.csr_array:
    """One row, or one for each coefficient of a set."""
    sizes = {len(part.columns) for part in parts if part.each}
    if len(sizes) > 1:
        raise ValueError(f"It compares {min(sizes):,} coefficients with {max(sizes):,}.")
    n_rows = max(sizes, default=1)
    widths = [1 if part.each else len(part.columns) for part in parts]
    if n_rows * sum(widths) > MAX_ENTRIES:
        raise ValueError(f"It would need {n_rows:,} rows of {sum(widths):,} coefficients.")
    columns = np.empty((n_rows, sum(widths)), dtype=np.intp)
    for part, width, end in zip(parts, widths, itertools.accumulate(widths), strict=True):
        columns[:, end - width : end] = part.columns.reshape(-1, width)
    scales = np.tile(np.repeat([part.scale for part in parts], widths), n_rows)
    starts = np.arange(n_rows + 1) * sum(widths)
    return sp.csr_array((scales, columns.ravel(), starts), shape=(n_rows, n_columns))


def _tidy(block: _Block) -> _Block:
    """Drop zero entries, and refuse what no coefficients could satisfy."""
    label, matrix, lower, upper = block
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all() or np.isnan(lower).any() or np.isnan(upper).any():
        raise ValueError(
            f"The constraint {show(label)} holds NaN, or an infinite multiple. Only its limits "
            "may be infinite: use inf for no limit."
        )
    empty = np.diff(matrix.indptr) == 0
    crossed = (lower > upper) | np.isposinf(lower) | np.isneginf(upper)
    impossible = np.flatnonzero(crossed | (empty & ((lower > 0) | (upper < 0))))
    if impossible.size:
        where = f" at position {impossible[0]}" if len(lower) > 1 else ""
        raise ValueError(f"The constraint {show(label)} is infeasible{where}: nothing meets it.")
    return block


def _bounds_in(block: _Block) -> list[BoundStatement]:
    single = np.flatnonzero(np.diff(block.matrix.indptr) == 1)
    if single.size == 0:
        return []
    entries = block.matrix.indptr[single]
    with np.errstate(over="ignore"):
        ends = np.array([block.lower[single], block.upper[single]]) / block.matrix.data[entries]
    ends += 0.0  # no negative zeros
    columns = block.matrix.indices[entries].astype(np.intp)
    return [BoundStatement(block.label, columns, ends.min(axis=0), ends.max(axis=0))]


def _tightest(bounds: list[BoundStatement], names: Labels) -> tuple[Floats, Floats]:
    lower, upper = np.full(len(names), -np.inf), np.full(len(names), np.inf)
    for bound in bounds:
        np.maximum.at(lower, bound.columns, bound.lower)
        np.minimum.at(upper, bound.columns, bound.upper)
    # 3 * x = 0.3 and x = 0.1 differ by rounding alone.
    crossed = np.flatnonzero(lower > upper)
    for j in crossed[~np.isclose(lower[crossed], upper[crossed], rtol=1e-14, atol=0)]:
        floor = next(b for b in bounds if lower[j] in b.lower[b.columns == j])
        ceiling = next(b for b in bounds if upper[j] in b.upper[b.columns == j])
        culprits = " and ".join(show(b.label) for b in bounds if b in (floor, ceiling))
        raise ValueError(
            f"The constraints are infeasible: by {culprits}, {show(names[j])} must be at least "
            f"{lower[j]:g} and at most {upper[j]:g}."
        )
    return np.minimum(lower, upper), upper


def _label_row(block: _Block, row: int, names: Labels) -> str:
    """Text stays as written if it makes one row; other rows are spelt out."""
    if len(block.lower) == 1 and block.label != "LinearConstraint":
        return block.label
    entries = slice(*block.matrix.indptr[row : row + 2])
    scales, columns = block.matrix.data[entries], block.matrix.indices[entries]
    pieces = []
    for scale, name in zip(scales[:3], names.take(columns[:3]), strict=True):
        multiple = name if abs(scale) == 1 else f"{abs(scale):.4g} * {name}"
        pieces.append(f"- {multiple}" if scale < 0 else f"+ {multiple}")
    more = f" + ... ({len(scales):,} terms)" if len(scales) > 3 else ""
    text = " ".join(pieces).removeprefix("+ ") + more
    lower, upper = block.lower[row] + 0.0, block.upper[row] + 0.0
    if lower == upper:
        return f"{text} = {upper:g}"
    if np.isinf(upper):
        return f"{text} >= {lower:g}"
    return f"{text} <= {upper:g}" if np.isinf(lower) else f"{lower:g} <= {text} <= {upper:g}"
