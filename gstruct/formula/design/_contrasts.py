"""A factor's own contrast, as a matrix with a row for each level and a name for each column."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import patsy
import scipy.sparse as sp

from gstruct._support._arrays import Matrix
from gstruct._support._memory import check_memory
from gstruct.formula._labels import show

PATSY_BYTES = 24  # for each entry of a square contrast, which patsy copies as it builds it


def apply_contrast(
    contrast: Any, levels: list[Hashable], full: bool, name: str
) -> tuple[Matrix, list[str]]:
    """patsy's codings. It builds a dense square, so the two that are mostly zero are built here."""
    try:
        contrast = contrast() if isinstance(contrast, type) else contrast
        if type(contrast) is patsy.Treatment:
            return _code_treatment(contrast.reference, levels, full)
        if type(contrast) is patsy.Sum:
            return _code_sum(contrast.omit, levels, full)
        coded = _ask_patsy(contrast, levels, full, name)
    except (patsy.PatsyError, ValueError, TypeError) as error:
        raise ValueError(f"Cannot apply the contrast in {show(name)}: {error}.") from error
    if len(coded.matrix) != len(levels) or not np.isfinite(coded.matrix).all():
        raise ValueError(
            f"The contrast in {show(name)} needs a row of numbers for each of {len(levels)} levels."
        )
    return np.array(coded.matrix, dtype=np.float64), list(coded.column_suffixes)


def _ask_patsy(contrast: Any, levels: list[Hashable], full: bool, name: str) -> Any:
    if isinstance(contrast, patsy.Helmert | patsy.Diff | patsy.Poly):
        check_memory(
            PATSY_BYTES * len(levels) ** 2,
            f"The contrast in {show(name)}, for {len(levels):,} levels,",
            "Use Treatment or Sum, which are sparse.",
        )
    if hasattr(contrast, "code_with_intercept"):
        code = contrast.code_with_intercept if full else contrast.code_without_intercept
        return code(levels)
    if isinstance(contrast, patsy.ContrastMatrix):
        return contrast
    matrix = np.array(contrast, dtype=float, ndmin=2)
    return patsy.ContrastMatrix(matrix, [f"[custom{j}]" for j in range(len(matrix.T))])


def _code_treatment(reference: Any, levels: list[Hashable], full: bool) -> tuple[Matrix, list[str]]:
    indicators = sp.eye_array(len(levels), format="csr")
    if full:
        return indicators, _name_levels("", levels)
    left_out = 0 if reference is None else _find_level(reference, levels)
    kept = np.delete(np.arange(len(levels)), left_out)
    return indicators[:, kept], _name_levels("T.", levels[:left_out] + levels[left_out + 1 :])


def _code_sum(omit: Any, levels: list[Hashable], full: bool) -> tuple[Matrix, list[str]]:
    count = len(levels)
    left_out = count - 1 if omit is None else _find_level(omit, levels)
    others = sp.eye_array(count - 1, format="csr")
    rows = [others[:left_out], sp.csr_array(-np.ones((1, count - 1))), others[left_out:]]
    matrix = sp.vstack(rows, format="csr")
    names = _name_levels("S.", levels[:left_out] + levels[left_out + 1 :])
    if full:
        ones = sp.csr_array(np.ones((count, 1)))
        return sp.hstack([ones, matrix], format="csr"), ["[mean]", *names]
    return matrix, names


def _find_level(wanted: Any, levels: list[Hashable]) -> int:
    """An integer that is no level is a position."""
    if wanted in levels:
        return levels.index(wanted)
    if not isinstance(wanted, int):
        raise ValueError(f"specified level {show(wanted)} not found")
    if not -len(levels) <= wanted < len(levels):
        raise ValueError(f"specified level {wanted} is out of range")
    return wanted % len(levels)


def _name_levels(prefix: str, levels: list[Hashable]) -> list[str]:
    return [f"[{prefix}{_spell(level)}]" for level in levels]


def _spell(level: Hashable) -> str:
    if isinstance(level, bytes):
        return level.decode(errors="backslashreplace")
    return level if isinstance(level, str) else repr(level)
