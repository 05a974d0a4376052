"""Numbers such as 9999 and -99, which stand for missing values."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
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
MOST_SUSPECTS = 200  # columns that are read whole
# Among more columns than this, some lone outlier will equal a code by chance.
FEW_COLUMNS = 200

Column = tuple[str, Floats]


def find_suspects(X: Matrix, rows: Indices, name_of: Callable[[int], str]) -> Iterator[Column]:
    """The columns whose largest or smallest value on these rows may be a code."""
    if sp.issparse(X):
        step = len(X.data) // SEARCHED_ENTRIES + 1
        found = step * np.flatnonzero(np.isin(X.data[::step], CODES))
        by_row = X.format == "csr"
        columns = np.unique(
            X.indices[found] if by_row else X.indptr.searchsorted(found, "right") - 1
        )
        columns = columns[: 1 + SEARCHED_ENTRIES * 8 // X.shape[0]][:MOST_SUSPECTS]
        if not columns.size:
            return
        chosen = X[:, columns].toarray()
        yield from ((name_of(int(j)), chosen[rows, k]) for k, j in enumerate(columns))
    elif X.size:
        step = X.size // SEARCHED_ENTRIES + 1
        sample = X[::step] if len(rows) == len(X) else X[rows[::step]]
        has_code = _is_code(sample.max(axis=0)) | _is_code(sample.min(axis=0))
        for j in np.flatnonzero(has_code)[:MOST_SUSPECTS].tolist():
            yield name_of(j), X[rows, j]


def check_missing_codes(suspects: Iterable[Column], n_columns: int) -> None:
    found = []
    for name, values in suspects:
        coded = _find_codes(values, n_columns <= FEW_COLUMNS)
        if coded.any():
            found.append((name, values[coded], values[~coded]))
    if not found:
        return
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
        f"{message} They were fitted as numbers. If they mean 'missing', replace them with NaN, "
        f"as read_csv's na_values=[{', '.join(codes)}] does."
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
