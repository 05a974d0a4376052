"""The forms of ``groups=``, read into pairs of a column and its group."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, ValuesView
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Indices
from gstruct._support._checks import is_mapping
from gstruct.formula._labels import index_of, name_of, show
from gstruct.formula.design._catalogue import Catalogue
from gstruct.formula.frames._table import has_rows


@dataclass(frozen=True)
class Memberships:
    """Column ``columns[i]`` is in the group ``labels[groups[i]]``."""

    columns: Indices
    groups: Indices
    labels: pd.Index
    ordered: bool = False  # whether the labels come with an order of their own

    @classmethod
    def of(cls, members: Mapping[Hashable, Any], ordered: bool = False) -> "Memberships":
        distinct = [np.unique(np.asarray(columns, dtype=np.intp)) for columns in members.values()]
        columns = np.concatenate([np.empty(0, dtype=np.intp), *distinct])
        groups = np.repeat(np.arange(len(distinct)), [len(found) for found in distinct])
        return cls(columns, groups, index_of(members), ordered)

    def joined(self, other: "Memberships") -> "Memberships":
        if not len(self.labels) or not len(other.labels):
            return self if len(self.labels) else other
        codes, labels = index_of([*self.labels, *other.labels]).factorize()
        groups = codes[np.concatenate([self.groups, other.groups + len(self.labels)])]
        pairs = np.unique([np.concatenate([self.columns, other.columns]), groups], axis=1)
        return Memberships(pairs[0], pairs[1], labels)


def read_groups(groups: Any, catalogue: Catalogue) -> Memberships:
    if groups is None:
        return Memberships.of({})
    if isinstance(groups, pd.Series) and not is_positional(groups, catalogue.by_position):
        return _read_labelled(list(groups.items()), catalogue)
    if is_mapping(groups):
        if _lists_members(groups, catalogue):
            return _read_members(groups, catalogue)
        return _read_labelled(list(groups.items()), catalogue)
    if isinstance(groups, ValuesView | Iterator):
        groups = list(groups)
    if not has_rows(groups) or len(getattr(groups, "shape", [0])) != 1:
        raise TypeError(
            "groups must be a mapping, or a sequence with a label for each term or column; "
            f"got {show(groups)}."
        )
    if isinstance(groups, list | tuple) and groups and _is_collection(groups[0]):
        return _read_members(dict(enumerate(groups)), catalogue)
    return _read_sequence(groups, catalogue)


def is_positional(series: pd.Series, by_position: bool) -> bool:
    """Whether a Series is a plain sequence, with no names on its index."""
    return by_position and series.index.equals(pd.RangeIndex(len(series)))


def _is_collection(value: Any) -> bool:
    """Tuples are left out, since they can be labels."""
    return isinstance(value, slice) or (
        pd.api.types.is_list_like(value) and not isinstance(value, tuple | frozenset)
    )


def _lists_members(groups: Mapping[Any, Any], catalogue: Catalogue) -> bool:
    """Whether a mapping goes from groups to their members, rather than the other way."""

    def all_known(values: Iterable[Hashable]) -> bool:
        return all(catalogue.find(value) is not None for value in values)

    values = groups.values()
    if any(map(_is_collection, values)):
        return True
    if all(isinstance(value, tuple | frozenset) and all_known(value) for value in values):
        return True
    if any(catalogue.find(key) is not None for key in groups):
        return False
    return any(isinstance(value, tuple) for value in values) or (
        all(isinstance(value, str) for value in values) and all_known(values)
    )


def _read_members(groups: Mapping[Any, Any], catalogue: Catalogue) -> Memberships:
    members = {}
    for label, listed in groups.items():
        members[label] = _find_members(listed, catalogue, f"In the group {show(label)}")
        if len(members[label]) == 0:
            raise ValueError(f"The group {show(label)} has no columns.")
    return Memberships.of(members, ordered=True)


def _find_members(listed: Any, catalogue: Catalogue, where: str) -> Any:
    n_columns = len(catalogue.names)
    if isinstance(listed, slice):
        return np.arange(*listed.indices(n_columns))
    if not _is_collection(listed):
        several = isinstance(listed, tuple | frozenset) and catalogue.find(listed) is None
        listed = listed if several else [listed]
    elif isinstance(listed, np.ndarray | range) and catalogue.by_position:
        array = np.asarray(listed)
        if array.dtype.kind == "b" and array.shape == (n_columns,):
            return np.flatnonzero(array)
        if array.dtype.kind in "iu" and ((array >= 0) & (array < n_columns)).all():
            return array
    return [column for member in listed for column in catalogue.require(member, where)]


def _read_labelled(pairs: list[tuple[Hashable, Any]], catalogue: Catalogue) -> Memberships:
    members: dict[Hashable, list[int]] = {}
    unknown = []
    covered: set[int] = set()
    for key, label in pairs:
        columns = catalogue.find(key)
        if columns is None:
            if name_of(key) not in catalogue.in_data:
                unknown.append(key)
            continue
        covered.update(columns)
        for one in label if _is_collection(label) else [label]:
            if not (pd.api.types.is_scalar(one) and pd.isna(one)):
                members.setdefault(one, []).extend(columns)
    # A look-up table may hold more than the model needs; with columns left over, it may be a slip.
    if unknown and len(covered) < len(catalogue.names):
        raise ValueError(f"groups: {catalogue.describe_absent(unknown[0])}")
    if all(isinstance(label, int | np.integer) for label in members):
        return Memberships.of(dict(sorted(members.items())), ordered=True)
    return Memberships.of(members)


def _read_sequence(groups: Any, catalogue: Catalogue) -> Memberships:
    keeps_dtype = isinstance(groups, list | tuple | pd.Series | pd.Categorical | pd.Index)
    labels = pd.Series(groups if keeps_dtype else np.asarray(groups))
    ordered = labels.dtype.kind in "iuf" or isinstance(labels.dtype, pd.CategoricalDtype)
    try:
        codes, distinct = labels.factorize(sort=ordered)
    except TypeError as error:
        raise TypeError(f"The labels in groups must be hashable; {error}.") from None
    codes = per_column(codes, catalogue, "groups", "label")
    columns = np.flatnonzero(codes >= 0)
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = index_of(distinct)
    return Memberships(columns, codes[columns], distinct, ordered)


def per_column(values: np.ndarray, catalogue: Catalogue, argument: str, noun: str) -> np.ndarray:
    """Values given per column or per term, as one per column."""
    n_columns, n_terms = len(catalogue.names), len(catalogue.terms)
    if len(values) == n_terms and catalogue.sizes is not None:
        return values[catalogue.term_of]
    if len(values) == n_columns:
        return values
    per_term = f" or term ({n_terms:,})" if n_terms != n_columns else ""
    raise ValueError(
        f"{argument} needs one {noun} per column ({n_columns:,}){per_term}, not counting the "
        f"intercept; got {len(values):,}."
    )
