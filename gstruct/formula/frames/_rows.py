"""Which rows are complete, and errors that say where the data is not."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Flags, Indices, Matrix
from gstruct._support._checks import check_option
from gstruct._support._threads import single_threaded_blas
from gstruct.formula._labels import show
from gstruct.formula.checks._lost_rows import list_lacking

_CHUNK_ENTRIES = 1 << 16  # searched at once: more are quicker, but are copied


class NoRowsError(ValueError):
    """There is nothing to fit, which is no fault in one partition of many."""


class RowFilter:
    """Finds the rows to keep: those with no missing value in any variable of the model."""

    def __init__(self, index: pd.Index, missing: str = "drop") -> None:
        self.index = index
        self.keep: Flags = np.ones(len(index), dtype=bool)
        self._raises = check_option("missing", missing, ["drop", "raise"]) == "raise"
        self.lacking: Counter[str] = Counter()
        self._infinite: dict[int, str] = {}

    def mark(self, name: str, missing: Flags) -> None:
        if missing.any():
            self._drop(np.flatnonzero(missing), name)
            self.lacking[name] = int(missing.sum())

    def scan(self, X: Matrix, name_of: Callable[[int], str]) -> None:
        """Mark the rows that hold NaN and note infinities, without a temporary of X's size."""
        # NumPy's BLAS threads would spin on afterwards, and hold up SciPy's in the solver.
        with np.errstate(all="ignore"), single_threaded_blas():
            # One long product is the quickest pass, and it clears most matrices.
            if not sp.issparse(X) and X.flags.forc and np.isfinite(X.ravel("K") @ X.ravel("K")):
                return
            suspects = np.flatnonzero(~np.isfinite(X @ np.ones(X.shape[1])))
        if suspects.size == 0:
            return
        counts = np.zeros(X.shape[1], dtype=np.intp)
        step = len(suspects) if sp.issparse(X) else max(_CHUNK_ENTRIES // X.shape[1], 1)
        for start in range(0, len(suspects), step):
            chunk = suspects[start : start + step]
            rows, columns, is_nan = _find_non_finite(X[chunk])
            if is_nan.any():
                self._drop(chunk[rows[is_nan]], name_of(columns[is_nan][0]))
                np.add.at(counts, columns[is_nan], 1)
            infinite, first = np.unique(chunk[rows[~is_nan]], return_index=True)
            for row, column in zip(infinite, columns[~is_nan][first], strict=True):
                self._infinite.setdefault(row, name_of(column))
        for column in np.argsort(-counts, kind="stable")[:4]:
            if counts[column]:
                self.lacking[name_of(column)] = int(counts[column])

    def check_finite(self) -> None:
        for row, name in self._infinite.items():
            if self.keep[row]:
                raise ValueError(
                    f"{show(name)} is infinite (inf) in row {show(self.index[row])}. Correct the "
                    "value, or set it to NaN to leave the row out."
                )

    def check_any_left(self) -> None:
        if len(self.index) == 0:
            raise NoRowsError("The data has no rows.")
        if not self.keep.any():
            worst = list_lacking(self.lacking)
            raise NoRowsError(
                f"No rows are left once those with missing values are dropped: of "
                f"{len(self.index):,} values, {worst}. Fill them in, or leave such columns out."
            )

    def finish(self) -> Indices:
        """The positions of the rows to fit."""
        self.check_any_left()
        self.check_finite()
        return np.flatnonzero(self.keep)

    def _drop(self, rows: Indices, name: str) -> None:
        if self._raises:
            raise ValueError(
                f"{show(name)} has a missing value in row {show(self.index[rows[0]])}. Fill it, "
                "or use missing='drop'."
            )
        self.keep[rows] = False


def _find_non_finite(X: Matrix) -> tuple[Indices, Indices, Flags]:
    """The rows and columns of the entries that are not finite, and which of them are NaN."""
    if sp.issparse(X):
        entries = X.tocoo()
        found = ~np.isfinite(entries.data)
        return entries.row[found], entries.col[found], np.isnan(entries.data[found])
    rows, columns = np.nonzero(~np.isfinite(X))
    return rows, columns, np.isnan(X[rows, columns])


def take_rows(values: Matrix, positions: Indices) -> Matrix:
    """The given rows, in order; the object itself when those are all of them."""
    if len(positions) == values.shape[0]:
        return values
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.iloc[positions]
    return values[positions]
