"""Values that stand apart from their column: codes for "missing", such as 9999, and slips."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._findings import warn_of_data
from gstruct.formula._labels import show

_NINES = [10.0**digits - 1 for digits in range(1, 11)]
# Surveys add 8s and 7s for "don't know" and "refused", and instruments write 999.9.
CODES = np.array(
    [
        *(sign * nines for nines in _NINES for sign in (1, -1)),
        *(nines - less for nines in _NINES[1:6] for less in (1, 2)),
        *(nines / 9 * digit for nines in _NINES[1:5] for digit in (7, 8, -7, -8)),
        *(sign * x for x in (99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99) for sign in (1, -1)),
    ]
)
CODES = np.union1d(CODES, CODES.astype(np.float32))
# A larger matrix is searched in a sample of this many entries, which finds the codes that recur.
SEARCHED_ENTRIES = 2**17
MOST_SUSPECTS, SUSPECT_ENTRIES = 200, 2**22  # of the columns that are then read whole
# Among more columns than this, some lone outlier will equal a code by chance.
FEW_COLUMNS = 200

# In standard deviations of the other values. A measure whose mean is this far above zero, such as
# a blood pressure, is never zero; and a lone value this far beyond a compact rest is a slip.
ZERO_DISTANCE, SLIP_DISTANCE, COMPACT = 3.5, 8.0, 4.0
LEAST_VALUES = 20  # distinct ones, for a spread to go by

Column = tuple[str, Floats]


def find_suspects(X: Matrix, rows: Indices, name_of: Callable[[int], str]) -> Iterator[Column]:
    """The columns whose largest or smallest value on these rows may be a code or a slip."""
    if sp.issparse(X):
        found = _sample_codes(X.data, 1)
        by_row = X.format == "csr"
        columns = X.indices[found] if by_row else X.indptr.searchsorted(found, "right") - 1
    elif X.size > SEARCHED_ENTRIES and X.shape[1] > FEW_COLUMNS and X.flags.forc:
        by_row = X.flags.c_contiguous
        found = _sample_codes(X.ravel("K"), X.shape[by_row])
        columns = found % X.shape[1] if by_row else found // X.shape[0]
    elif X.size:
        step = X.size // SEARCHED_ENTRIES + 1
        # A copy, since the sample is read several times and lies far apart in memory.
        sample = X[::step].copy("K") if len(rows) == len(X) else X[rows[::step]]
        columns = np.flatnonzero(_has_odd_end(sample, is_whole=step == 1))
    else:
        return
    columns = np.unique(columns)[: 1 + min(MOST_SUSPECTS, SUSPECT_ENTRIES // len(rows))]
    if columns.size:
        chosen = X[:, columns].toarray() if sp.issparse(X) else X[:, columns]
        chosen = chosen[rows]
        if X.shape[1] > FEW_COLUMNS:
            is_odd = _is_code(chosen.min(axis=0)) | _is_code(chosen.max(axis=0))
            columns, chosen = columns[is_odd], chosen[:, is_odd]
        yield from ((name_of(j), chosen[:, k]) for k, j in enumerate(columns.tolist()))


def _sample_codes(entries: Floats, period: int) -> Indices:
    """Where an even sample has codes. Its step does not fall in with the period of the layout."""
    step = len(entries) // SEARCHED_ENTRIES + 1
    while math.gcd(step, period) > 1:
        step += 1
    sample = entries[::step]
    large = step * np.flatnonzero((sample <= -9) | (sample >= 77))
    return large[_is_code(entries[large])]


def check_stray_values(suspects: Iterable[Column], n_columns: int, index: pd.Index) -> None:
    """``index`` has the labels of the rows."""
    found = []
    for name, values in suspects:
        coded = _find_codes(values, n_columns <= FEW_COLUMNS)
        if not coded.any() and n_columns <= FEW_COLUMNS:
            coded = _find_impossible_zeros(values)
            _check_lone_value(name, values, index)
        if coded.any():
            found.append((name, values[coded], values[~coded]))
    if found:
        _warn_of_codes(found)


def _warn_of_codes(found: list[tuple[str, Floats, Floats]]) -> None:
    name, coded, others = found[0]
    codes = [f"{code:.10g}" for code in np.unique(np.concatenate([each[1] for each in found]))]
    message = (
        f"{show(name)} is {' or '.join(f'{code:.10g}' for code in np.unique(coded))} in "
        f"{len(coded):,} of {len(coded) + len(others):,} rows, and otherwise from "
        f"{others.min():.4g} to {others.max():.4g}."
    )
    if len(found) > 1:
        names = [show(each[0]) for each in found[1:]]
        more = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
        message += f" There are such values in {', '.join(names[:8])}{more} too."
    warn_of_data(
        f"{message} They were fitted as numbers. If they mean 'missing', make them NaN in those "
        f"columns, with .replace([{', '.join(codes)}], np.nan)."
    )


def _is_code(values: Floats) -> np.ndarray:
    return CODES[CODES.searchsorted(values).clip(max=len(CODES) - 1)] == values


def _find_codes(values: Floats, among_few: bool) -> np.ndarray:
    """Which values are codes that stand apart from all the others."""
    coded = _is_code(values)
    others = values[~coded]
    if not others.size or (low := others.min()) == (high := others.max()):
        return np.zeros(len(values), dtype=bool)
    for code in np.unique(values[coded]):
        count, distance = np.count_nonzero(values == code), max(code - high, low - code)
        if code == 9:  # too ordinary a number, except beside the steps of a short scale
            steps = np.array_equal(np.unique(others), np.arange(low, high + 1))
            stands_apart = among_few and steps and count > 2 and 0 <= low < high <= 5
        elif code < 0 <= low:
            stands_apart = count > 1 or distance > high - low or code <= -99
        else:
            stands_apart = distance > (high - low) * (1 if count > 1 else 3)
        if not (stands_apart and (count > 1 or among_few)):
            coded &= values != code
    return coded


def _has_odd_end(sample: Floats, is_whole: bool) -> np.ndarray:
    """A loose test of each column. Zeros and slips swell the spread that it goes by."""
    low, high = sample.min(axis=0), sample.max(axis=0)
    is_odd = _is_code(low) | _is_code(high)
    if sample.shape[1] > FEW_COLUMNS:
        return is_odd
    with np.errstate(over="ignore", invalid="ignore"):
        mean, spread = sample.mean(axis=0), sample.std(axis=0)
        has_far_zero = (low == 0) & (mean > 2 * spread)
        swelling = math.sqrt(1 + SLIP_DISTANCE**2 / len(sample))
        has_slip = np.maximum(high - mean, mean - low) > SLIP_DISTANCE / swelling * spread
    is_dummy = (low == 0) & (high == 1)
    return is_odd | ((has_far_zero | (has_slip & is_whole)) & ~is_dummy)


def _find_impossible_zeros(values: Floats) -> np.ndarray:
    zeros = values == 0
    others = values[~zeros]
    if 1 < np.count_nonzero(zeros) < 0.1 * len(values):  # more would be a group of their own
        spread = others.std()
        is_far = others.mean() > ZERO_DISTANCE * spread and others.min() > spread
        if is_far and len(np.unique(others)) >= LEAST_VALUES:
            return zeros
    return np.zeros(len(values), dtype=bool)


def _check_lone_value(name: str, values: Floats, index: pd.Index) -> None:
    if len(values) <= LEAST_VALUES:
        return
    with np.errstate(over="ignore", invalid="ignore"):
        row = int(np.abs(values - values.mean()).argmax())
        others = np.delete(values, row)
        low, high, mean, spread = others.min(), others.max(), others.mean(), others.std()
    is_compact = max(high - mean, mean - low) < COMPACT * spread
    is_far = max(values[row] - high, low - values[row]) > SLIP_DISTANCE * spread
    if is_compact and is_far and len(np.unique(others)) >= LEAST_VALUES:
        warn_of_data(
            f"{show(name)} is {values[row]:.6g} in row {show(index[row])}, and otherwise from "
            f"{low:.4g} to {high:.4g}. That one row can decide the column's part in the fit. "
            "Correct it if it is a slip, or compare the fit without it."
        )
