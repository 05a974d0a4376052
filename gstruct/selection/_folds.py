"""Turn every form of ``folds=`` into training and test rows."""

import numbers
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Indices
from gstruct._support._checks import check_count, is_mapping, suggest
from gstruct._support._findings import warn_of_data
from gstruct._support._seeds import Seed, resolve_seed
from gstruct.formula.frames._table import Table
from gstruct.report.tables._notes import list_briefly


@dataclass(frozen=True, eq=False)
class Fold:
    """Sorted positions among the rows in use. The training rows need not be all the others."""

    label: Hashable
    test: Indices
    left_out: Indices  # every row that is not trained on
    n_rows: int

    @property
    def train(self) -> Indices:
        return np.delete(np.arange(self.n_rows), self.left_out)


@dataclass(frozen=True)
class Folds:
    folds: list[Fold]
    scheme: str  # how they were made, for a summary
    seed: int | None = None  # None when nothing was drawn

    def __iter__(self) -> Iterator[Fold]:
        return iter(self.folds)

    def __len__(self) -> int:
        return len(self.folds)


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows as the user gave them, and those of them that the model uses."""

    n_given: int
    kept: Indices
    data: Any = None  # where columns are looked up by name, and whose index a Series is matched to

    def labels(self, argument: str, value: Any) -> tuple[Indices, list[Hashable]]:
        """Codes for all the given rows, and the label of each code."""
        if isinstance(value, str):
            value = self._column(argument, value)
        elif isinstance(value, pd.Series):
            value = self._align(argument, value)
        if np.ndim(value) != 1 or len(value) != self.n_given:
            raise ValueError(
                f"{argument} must hold one label for each of the {self.n_given:,} rows; "
                f"got shape {np.shape(value)}."
            )
        codes, labels = pd.factorize(pd.Series(value), sort=True)
        unlabelled = self.kept[codes[self.kept] < 0]
        if unlabelled.size:
            raise ValueError(f"{argument} has no label at row position {list_briefly(unlabelled)}.")
        return codes, labels.tolist()

    def _align(self, argument: str, labels: pd.Series) -> pd.Series:
        named = is_mapping(self.data)
        table = Table.of(self.data) if named else Table.of_rows(self.n_given, self.data)
        try:
            return table.argument(labels, argument)
        except ValueError:
            if len(labels) != self.n_given:
                raise
        warn_of_data(
            f"The index of {argument} does not fit the data's, so their rows were matched by "
            "position. Give them the same index, or use .to_numpy() if that is what you mean."
        )
        return labels

    def _column(self, argument: str, name: str) -> Any:
        known = list(self.data if is_mapping(self.data) else getattr(self.data, "columns", []))
        if name not in known:
            raise ValueError(
                f"{argument}={name!r} is not a column of the data.{suggest(name, known)}"
            )
        return np.asarray(self.data[name])


def is_labelling(folds: Any) -> bool:
    """Whether ``folds`` is a label per row, or names the column that holds them."""
    is_rule = isinstance(folds, numbers.Number | Iterator) or hasattr(folds, "get_n_splits")
    return not (is_rule or _holds_pairs(folds))


def make_folds(
    folds: Any,
    rows: Rows,
    *,
    seed: Seed = None,
    strata: Indices | None = None,
    fold_groups: Any = None,
) -> Folds:
    """Folds from a count, labels, a column's name, a splitter or (train, test) pairs.

    Labels and positions refer to the rows as given, so dropping incomplete rows shifts nothing.
    ``strata`` has a code per row in use, and random folds share out each stratum evenly.
    ``fold_groups`` labels rows that must stay together, such as one patient's.
    """
    if folds is None or isinstance(folds, type):
        raise TypeError(
            "folds must be a count, a label per row, a column's name or a splitter object such "
            f"as KFold(5); got {folds!r}."
        )
    seed = resolve_seed(seed)
    clusters = None if fold_groups is None else rows.labels("fold_groups", fold_groups)[0]
    if isinstance(folds, numbers.Number):
        count = check_count("folds", folds, minimum=2)
        made = _random_folds(count, rows, seed, strata, clusters)
    elif hasattr(folds, "split") and hasattr(folds, "get_n_splits"):
        made = Folds(_from_pairs(_split(folds, rows, strata, clusters), rows), type(folds).__name__)
    elif clusters is not None:
        raise ValueError("fold_groups needs folds to be a count or a scikit-learn splitter.")
    elif isinstance(folds, Iterator) or _holds_pairs(folds):
        made = Folds(_from_pairs(folds, rows), "given")
    else:
        codes, labels = rows.labels("folds", folds)
        scheme = f"by {folds}" if isinstance(folds, str) else "given"
        made = Folds(_from_codes(codes[rows.kept], labels), scheme)
    if len(made) < 2:
        raise ValueError(f"folds must give at least two folds with rows to test; got {len(made)}.")
    return made


def _random_folds(
    count: int, rows: Rows, seed: int, strata: Indices | None, clusters: Indices | None
) -> Folds:
    rng = np.random.default_rng(seed)
    n = len(rows.kept)
    units = np.arange(n) if clusters is None else pd.factorize(clusters[rows.kept])[0]
    sizes = np.bincount(units)
    if count > len(sizes):
        what = "rows" if clusters is None else "fold_groups"
        raise ValueError(f"folds={count} is more than the {len(sizes)} {what}; use fewer folds.")
    order = rng.permutation(len(sizes))
    if strata is not None:
        mean_stratum = np.bincount(units, strata) / sizes
        order = order[np.argsort(mean_stratum[order], kind="stable")]
    fold_of = np.empty(len(sizes), dtype=np.intp)
    fold_of[order] = np.arange(len(sizes)) % count
    scheme = "grouped" if clusters is not None else "random" if strata is None else "stratified"
    return Folds(_from_codes(fold_of[units], list(range(1, count + 1))), scheme, seed)


def _from_codes(codes: Indices, labels: list[Hashable]) -> list[Fold]:
    tests = [np.flatnonzero(codes == code) for code in range(len(labels))]
    pairs = zip(labels, tests, strict=True)
    return [Fold(label, test, test, len(codes)) for label, test in pairs if test.size]


def _split(splitter: Any, rows: Rows, strata: Indices | None, clusters: Indices | None) -> Any:
    classes = None
    if strata is not None:
        classes = np.full(rows.n_given, np.bincount(strata).argmax())
        classes[rows.kept] = strata
    name = type(splitter).__name__
    if clusters is None and "Group" in name:
        raise ValueError(f"{name} needs fold_groups=, a label per row or a column's name.")
    if classes is None and "Stratified" in name:
        raise ValueError(f"{name} needs classes, and this model has none. Use KFold or a count.")
    return splitter.split(np.zeros((rows.n_given, 1)), classes, clusters)


def _holds_pairs(folds: Any) -> bool:
    if not isinstance(folds, list | tuple) or not folds:
        return False
    first = folds[0]
    return isinstance(first, list | tuple) and len(first) == 2 and np.ndim(first[0]) == 1


def _from_pairs(pairs: Iterable[tuple[Any, Any]], rows: Rows) -> list[Fold]:
    folds = []
    for label, pair in enumerate(pairs, 1):
        train, test = (_membership(part, rows.n_given, label)[rows.kept] for part in pair)
        if (train & test).any():
            raise ValueError(f"Fold {label} tests on rows that it also trains on.")
        if not train.any():
            raise ValueError(f"Fold {label} has no rows to train on.")
        if test.any():
            folds.append(Fold(label, np.flatnonzero(test), np.flatnonzero(~train), len(train)))
    return folds


def _membership(positions: Any, n_given: int, label: int) -> np.ndarray:
    member = np.zeros(n_given, dtype=bool)
    try:
        member[np.asarray(positions) if len(positions) else []] = True
    except IndexError as error:
        raise ValueError(
            f"Fold {label} must list row positions from 0 to {n_given - 1}: {error}."
        ) from None
    return member
