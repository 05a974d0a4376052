"""The levels of a factor, and checks that a column was meant to be one."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._checks import suggest
from gstruct._support._findings import warn_of_data
from gstruct.formula._labels import fold, quote, show, show_some
from gstruct.formula.frames._columns import (
    check_separator,
    is_boolean,
    least_numeric,
    looks_like_date,
    looks_like_number,
)
from gstruct.formula.frames._rows import take_rows

MANY_LEVELS = 100  # warn above this: fewer would flag real factors, and more would miss free text
# A subject's ID repeats in long data. The second names may be measures, unless no value repeats.
_ID_NAME = re.compile(r"(?i:id|(?:case|subj|subject|user)id)|.*(?:[\W_][iI]|[a-z]I)[dD]")
_ROW_NAME = re.compile(r"(?i:index|row|rownames|[pu]id|unnamed: \d+)")
# Marks that close a word, and quotes around the whole. Signs, and marks inside numbers, mean more.
_STRAY_MARKS = re.compile(r"""(?<=\w)[.,;:]+(?= |$)|^["'](?=.*["']$)|(?<=[^\W\d]{2})["']$""")
_JOINER = re.compile(r"(?<=[^\W\d_]{2})[-_](?=[^\W\d_]{2})")
_MISSING_WORDS = ("", "n/a", "#n/a", "nan", "null", "?", ".")


def find_levels(column: pd.Series, name: str) -> list[Hashable]:
    """The values that occur: in the categorical's order, or else sorted."""
    return learn_levels(column, name)[0]


def learn_levels(column: pd.Series, name: str) -> tuple[list[Hashable], Indices]:
    """`find_levels` and `locate_levels`, in one pass over the rows."""
    codes, distinct = _factorize(column, name)
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    order = list(range(len(distinct))) if is_categorical else _sorting_order(distinct)
    levels = [distinct[position] for position in order]
    if not set(map(type, levels)) <= {int, str}:
        levels = [_tidy(level) for level in levels]
    return levels, _renumber(codes, np.argsort(order))


def _factorize(column: pd.Series, name: str) -> tuple[Indices, list[Hashable]]:
    """The distinct values, and each row's position among them, which is -1 if it is missing."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, categories = column.array.codes.astype(np.intp), column.dtype.categories
        occurs = np.bincount(codes + 1, minlength=len(categories) + 1)[1:] > 0
        return _renumber(codes, np.cumsum(occurs) - 1), categories[occurs].tolist()
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind not in "mM"
    values = column.to_numpy() if is_plain else column.array
    try:
        # By default the hash table is as long as the column, and falls out of the cache.
        codes, distinct = pd.factorize(values, size_hint=MANY_LEVELS)
    except TypeError as error:
        raise TypeError(f"{show(name)} must hold one value in each cell; {error}.") from None
    return codes, distinct.tolist()


def _renumber(codes: Indices, numbers: Any) -> Indices:
    """A code of -1 stays -1."""
    return np.append(np.asarray(numbers, dtype=np.intp), -1)[codes]


def _sorting_order(levels: list[Any]) -> list[int]:
    try:
        return sorted(range(len(levels)), key=levels.__getitem__)
    except TypeError:
        keys = [(type(level).__name__, str(level)) for level in levels]
        return sorted(range(len(levels)), key=keys.__getitem__)


def _tidy(level: Hashable) -> Hashable:
    """A missing value turns integers into floats, which must not change a level's name."""
    if isinstance(level, np.number | np.bool_ | np.str_):
        level = level.item()
    whole = isinstance(level, float) and level.is_integer() and abs(level) < 2**53
    return int(level) if whole else level  # type: ignore[call-overload]


def locate_levels(column: pd.Series, levels: list[Hashable], name: str) -> Indices:
    """Each value's position among the levels, or -1 if it is missing or is none of them."""
    codes, distinct = _factorize(column, name)
    positions = {level: position for position, level in enumerate(levels)}
    return _renumber(codes, [positions.get(value, -1) for value in distinct])


def code_levels(column: pd.Series, levels: list[Hashable], name: str) -> Indices:
    """Each value's position among the levels. No value may be missing."""
    codes = locate_levels(column, levels, name)
    if (codes < 0).any():
        value = _tidy(column.iloc[int(codes.argmin())])
        raise ValueError(
            f"{show(name)} has the level {show(value)}, which the model does not know. Its levels "
            f"are {show_some(levels, 8)}.{_explain_unknown(value, levels)}"
        )
    return codes


def _explain_unknown(value: Hashable, levels: list[Hashable]) -> str:
    texts = [level for level in levels if isinstance(level, str)]
    if not isinstance(value, str):
        if len(texts) < len(levels):
            return ""
        return " They are text, and this value is not: read the column as text (dtype=str)."
    if texts:
        return suggest(value, texts)
    if all(map(looks_like_number, levels)):
        return " They are numbers, and this value is text: convert the column with pd.to_numeric."
    return " They are not text, and this value is: give the column the type that they have."


def check_meant_as_factor(
    whole: pd.Series, rows: Indices, levels: list[Hashable], name: str
) -> None:
    """Refuse numbers read as text, dates and identifiers, which only C() may make a factor."""
    column = take_rows(whole, rows)
    if is_boolean(column):
        return
    if column.dtype.kind == "c":
        raise ValueError(f"{show(name)} must hold real numbers, but has {show(levels[0])}.")
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    otherwise = f"write C({quote(name)}) if it is a factor"
    if is_categorical:
        otherwise = "merge its rare levels"
    choices = f"leave it out (- {quote(name)}), or {otherwise}."
    fault = None if is_categorical else _describe_misread(whole, column, levels)
    if fault is None and (len(levels) == len(column) > 5 or len(levels) > max(len(column) / 2, 20)):
        fault = (
            f"has {len(levels):,} different values in {len(column):,} rows, such as "
            f"{show(levels[0])}, so it looks like an identifier. Either"
        )
    if fault is not None:
        if re.search("[;\t|]", name):
            check_separator(column.to_frame(name))
        raise ValueError(f"{show(name)} {fault} {choices}")
    if len(levels) > MANY_LEVELS and not is_categorical:
        warn_of_data(
            f"{show(name)} is used as a factor with {len(levels):,} levels, such as "
            f"{show(levels[0])}. Write C({quote(name)}) if that is meant."
        )
    warn_of_odd_levels(levels, name, f"write C({quote(name)})")


def _describe_misread(whole: pd.Series, column: pd.Series, levels: list[Hashable]) -> str | None:
    dates = [level for level in levels if looks_like_date(level)]
    if 2 * len(dates) > len(levels):
        return (
            f"holds dates or times, such as {show(dates[0])}. Turn it into a number (days since "
            "the start, say),"
        )
    numbers = [level for level in levels if looks_like_number(level)]
    if all(str(number).lstrip()[0] in "<>" for number in numbers):
        return None  # the open ends of bands, as in "<=20", "20-50", ">50"
    if 2 * len(numbers) > len(levels) or column.isin(numbers).mean() > 0.5:
        return (
            f"looks numeric but is text: it holds {show(least_numeric(whole.dropna()))}. Convert "
            "it (pd.to_numeric, or read_csv's na_values, decimal and thousands),"
        )
    return None


def warn_of_odd_levels(levels: list[Hashable], name: str, to_keep: str) -> None:
    blanks = [level for level in levels if isinstance(level, str) and fold(level) in _MISSING_WORDS]
    if respelt := find_respelling(levels):
        fault = f"the levels {show(respelt[0])} and {show(respelt[1])}, which are kept apart"
    elif blanks:
        fault = f"the level {show(blanks[0])}, which is not treated as missing"
    else:
        return
    warn_of_data(f"{show(name)} has {fault}. Clean the column, or {to_keep} to keep it.")


def find_respelling(levels: list[Hashable]) -> tuple[str, str] | None:
    """The first two levels that differ only in case, spacing or stray punctuation."""
    spellings: dict[str, str] = {}
    for level in (level for level in levels if isinstance(level, str)):
        key = _JOINER.sub(" ", _STRAY_MARKS.sub("", fold(level)))
        # Case alone tells genotypes apart (AA, Aa, aa), so short codes keep theirs.
        if len(key) <= 2:
            key = _STRAY_MARKS.sub("", level.strip())
        if (first := spellings.setdefault(key, level)) != level:
            return first, level
    return None


def warn_of_row_numbers(block: Floats, rows: Indices, names: dict[int, str]) -> None:
    """Warn of numeric columns, brought in by the dot, that only number rows or subjects."""
    for number, name in names.items():
        if (may_repeat := _ID_NAME.fullmatch(name)) or _ROW_NAME.fullmatch(name):
            values = pd.unique(block[rows, number])
            is_whole = (values == np.round(values)).all()
            if (may_repeat or len(values) == len(rows)) and len(values) > 5 and is_whole:
                warn_of_data(
                    f"{show(name)} looks like an identifier ({values[0]:.0f}, {values[1]:.0f}, "
                    f"...) but is used as a number. Leave it out (- {quote(name)}), or name it in "
                    "the formula to keep it."
                )
