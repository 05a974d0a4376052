"""The steps that turn prices and term counts into data for a network model."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats
from gstruct._support._checks import check_count


def log_returns(prices: Any) -> Any:
    """Turn prices into log returns, ``log(price / previous price)``.

    Parameters
    ----------
    prices : DataFrame, Series or array
        Positive prices, one row per date with the earliest first. Dates belong in the index.

    Returns
    -------
    DataFrame, Series or array
        Like ``prices``, without its first row. A return next to a missing price is missing.

    Examples
    --------
    >>> import pandas as pd
    >>> import gstruct as gs
    >>> gs.datasets.log_returns(pd.DataFrame({"KO": [40.0, 44.0, 42.0]})).round(3)
          KO
    1  0.095
    2 -0.047
    """
    table = _as_table("prices", prices)
    if len(table) < 2:
        raise ValueError(f"prices needs at least two rows to give a return; got {len(table)}.")
    in_order = table.index.is_monotonic_increasing and table.index.is_unique
    if _is_dated(table.index) and not in_order:
        raise ValueError(
            "The dates of prices must increase, with none repeated. Sort them with "
            "prices.sort_index(), and give each asset a column of its own."
        )
    values = table.astype(np.float64).to_numpy()
    _refuse("prices must be positive and finite", table, (values <= 0) | np.isinf(values))
    return _like(prices, np.log(values[1:] / values[:-1]), table.index[1:])


def common_terms(counts: Any, classes: Any, n_terms: int | None = None) -> list[Hashable]:
    """Find the most frequent terms among those that occur in every class.

    Parameters
    ----------
    counts : DataFrame or array
        How often each term (column) occurs in each document (row).
    classes : Series or sequence
        The class of each document. A Series is matched to a DataFrame by its index.
    n_terms : int, optional
        How many terms to return. By default, all that occur in every class.

    Returns
    -------
    list
        Column names (positions, for an array), the most frequent first. Ties are broken
        alphabetically (by position, for names that are not text).

    Examples
    --------
    >>> import pandas as pd
    >>> import gstruct as gs
    >>> counts = pd.DataFrame({"exam": [9, 0], "page": [1, 1], "system": [2, 3]})
    >>> gs.datasets.common_terms(counts, ["course", "project"], 2)
    ['system', 'page']
    """
    table = _as_table("counts", counts)
    values = _as_counts(table)
    codes = _class_codes(classes, counts, table.index)
    totals = np.array([values[codes == code].sum(axis=0) for code in np.unique(codes)])
    frequency = totals.sum(axis=0)
    names = list(table.columns)
    tie_break = names if all(isinstance(name, str) for name in names) else range(len(names))
    common = np.flatnonzero((totals > 0).all(axis=0))
    ranked = sorted(common, key=lambda column: (-frequency[column], tie_break[column]))
    if n_terms is not None and check_count("n_terms", n_terms) > len(ranked):
        raise ValueError(f"n_terms is {n_terms}, but only {len(ranked)} occur in every class.")
    return [names[column] for column in ranked[:n_terms]]


def log_entropy(counts: Any) -> Any:
    """Weight term counts so that a term spread evenly over the documents counts for little.

    Count ``x_ij`` becomes ``e_j * log(1 + x_ij)``. With ``p_ij`` the share of term ``j`` that
    falls in document ``i``, out of ``n`` documents, ``e_j = 1 + sum_i p_ij log(p_ij) / log(n)``.

    Parameters
    ----------
    counts : DataFrame, Series or array
        How often each term (column) occurs in each document (row), for all classes together.

    Returns
    -------
    DataFrame, Series or array
        The weighted counts, labelled like ``counts``.

    Examples
    --------
    >>> import pandas as pd
    >>> import gstruct as gs
    >>> gs.datasets.log_entropy(pd.DataFrame({"exam": [9, 0], "page": [1, 1]})).round(3)
        exam  page
    0  2.303   0.0
    1  0.000   0.0
    """
    from scipy.special import xlogy

    table = _as_table("counts", counts)
    if len(table) < 2:
        raise ValueError(f"counts needs at least two documents (rows); got {len(table)}.")
    values = _as_counts(table)
    totals = values.sum(axis=0)
    shares = values / np.where(totals > 0, totals, 1.0)
    weights = 1 + xlogy(shares, shares).sum(axis=0) / np.log(len(table))
    # An evenly spread term has weight zero; left at rounding level, it would pass for data.
    weights[np.ptp(values, axis=0) == 0] = 0.0
    return _like(counts, weights * np.log1p(values), table.index)


def _as_table(name: str, data: Any) -> pd.DataFrame:
    if hasattr(data, "toarray"):
        raise TypeError(f"{name} must be dense: keep the columns you need and call .toarray().")
    if not isinstance(data, pd.DataFrame | pd.Series):
        data = np.asarray(data)
        if data.ndim not in (1, 2):
            raise ValueError(f"{name} must be a table or one column; got {data.ndim} dimensions.")
    table = pd.DataFrame(data)
    for column, dtype in table.dtypes.items():
        if dtype.kind not in "biuf":
            raise TypeError(
                f"Column {column!r} of {name} holds {dtype}, not numbers. Convert it, or, if it "
                f"labels the rows, move it to the index with .set_index({column!r})."
            )
    return table


def _is_dated(index: pd.Index) -> bool:
    """Whether the labels are dates, including ISO dates that were read as text."""
    if index.inferred_type == "string":
        return bool(index.str.match(r"\d{4}-\d\d-\d\d").all())
    return index.inferred_type in ("date", "datetime", "datetime64", "period")


def _as_counts(table: pd.DataFrame) -> Floats:
    values = table.astype(np.float64).to_numpy()
    _refuse("counts must be finite and not negative", table, ~np.isfinite(values) | (values < 0))
    return values


def _refuse(rule: str, table: pd.DataFrame, broken: Flags) -> None:
    if broken.any():
        row, column = np.argwhere(broken)[0]
        raise ValueError(
            f"{rule}, but column {table.columns.tolist()[column]!r} has {table.iat[row, column]} "
            f"in row {table.index[row]}."
        )


def _class_codes(classes: Any, counts: Any, rows: pd.Index) -> Any:
    if np.ndim(classes) != 1 or len(classes) != len(rows) or not len(rows):
        raise ValueError(f"classes must hold one label for each of the {len(rows)} documents.")
    labelled = isinstance(classes, pd.Series) and isinstance(counts, pd.DataFrame)
    if labelled and not classes.index.equals(rows):
        if not (classes.index.is_unique and rows.isin(classes.index).all()):
            raise ValueError(
                "The index of classes does not match that of counts. To match them by position, "
                "pass classes.to_numpy()."
            )
        classes = classes.reindex(rows)
    codes, _ = pd.factorize(pd.Series(classes))
    if (codes < 0).any():
        raise ValueError(f"classes has no label for row {rows[np.argmin(codes)]}.")
    return codes


def _like(original: Any, values: Floats, index: pd.Index) -> Any:
    """``values`` in the kind of container that the caller gave."""
    if isinstance(original, pd.DataFrame):
        return pd.DataFrame(values, index=index, columns=original.columns)
    if isinstance(original, pd.Series):
        return pd.Series(values[:, 0], index=index, name=original.name)
    return values[:, 0] if np.ndim(original) == 1 else values
