"""Each coefficient's group, and the penalty weights."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._checks import is_mapping, suggest
from gstruct.formula._labels import Labels, index_of, show, show_some
from gstruct.formula.design._catalogue import Catalogue
from gstruct.formula.design._memberships import Memberships, is_positional, per_column, read_groups
from gstruct.formula.syntax._terms import Term


@dataclass(frozen=True, eq=False)
class Grouping:
    """Groups of coefficients. If they overlap, ``columns`` is each member's column."""

    labels: Labels
    group_of: Indices
    columns: Indices | None
    free: Flags  # per column

    def columns_in(self, label: Hashable) -> Indices | None:
        group = self.labels.position(label)
        if group is None:
            return None
        members = np.flatnonzero(self.group_of == group)
        return members if self.columns is None else self.columns[members]

    def per_coefficient(self, values: np.ndarray) -> np.ndarray:
        return values if self.columns is None else values[self.columns]


def resolve_groups(
    groups: Any, terms: list[Term], catalogue: Catalogue, may_overlap: bool
) -> Grouping:
    """Combine ``groups=`` with the formula's own. What neither lists keeps its term's group."""
    free = np.zeros(len(catalogue.names), dtype=bool)
    in_formula: dict[Hashable, list[int]] = {}
    inherited: dict[Hashable, list[int]] = {}
    for number, term in enumerate(terms):
        if term.free:
            free[catalogue.columns_of(number)] = True
        for label in term.groups:
            in_formula.setdefault(label, []).extend(catalogue.columns_of(number))
        if term.inherited_group is not None:
            inherited.setdefault(term.inherited_group, []).extend(catalogue.columns_of(number))
    listed = Memberships.of(in_formula).joined(read_groups(groups, catalogue))
    if inherited:
        unlisted = {k: np.setdiff1d(columns, listed.columns) for k, columns in inherited.items()}
        listed = listed.joined(Memberships.of(unlisted))
    if not listed.columns.size and (catalogue.sizes is None or catalogue.sizes.all()):
        return Grouping(catalogue.terms, catalogue.term_of, None, free)
    return _complete(_release_free(listed, free), catalogue, free, may_overlap)


def _release_free(listed: Memberships, free: Flags) -> Memberships:
    """Take free columns out of groups that have penalised ones, whose norm would hold them."""
    if not free.any():
        return listed
    is_free = free[listed.columns]
    stays = ~(is_free & np.isin(listed.groups, listed.groups[~is_free]))
    return Memberships(listed.columns[stays], listed.groups[stays], listed.labels, listed.ordered)


def _complete(
    listed: Memberships, catalogue: Catalogue, free: Flags, may_overlap: bool
) -> Grouping:
    counts = np.bincount(listed.columns, minlength=len(catalogue.names))
    overlaps = counts.max() > 1
    if overlaps and not may_overlap:
        column = int(np.argmax(counts > 1))
        raise ValueError(
            f"The column {show(catalogue.names[column])} is in more than one group: "
            f"{show_some(listed.labels[listed.groups[listed.columns == column]])}. Keep it in "
            "one, or use overlap='latent' (any of its groups can select it) or overlap='sum' (it "
            "takes all of them)."
        )
    rest = np.flatnonzero(counts == 0)
    in_use = np.bincount(listed.groups, minlength=len(listed.labels)).all()
    if listed.ordered and in_use and not overlaps and not rest.size:
        group_of = np.empty_like(counts)
        group_of[listed.columns] = listed.groups
        return Grouping(Labels.of(listed.labels), group_of, None, free)
    columns = np.concatenate([listed.columns, rest])
    codes = np.concatenate([listed.groups, len(listed.labels) + catalogue.term_of[rest]])
    order = np.argsort(columns, kind="stable")
    group_of, used = pd.factorize(codes[order], sort=listed.ordered and not rest.size)
    if rest.size:
        _check_distinct(listed.labels, used, catalogue)
        labels = Labels(len(used), index_of([*listed.labels, *catalogue.terms.given]), used)
        labels = Labels.of(labels.to_index()) if len(catalogue.terms.given) else labels
    else:
        labels = Labels.of(listed.labels[used])
    return Grouping(labels, group_of, columns[order] if overlaps else None, free)


def _check_distinct(listed: pd.Index, used: Indices, catalogue: Catalogue) -> None:
    in_use = np.zeros(len(listed) + len(catalogue.terms), dtype=bool)
    in_use[used] = True
    for code, label in enumerate(listed):
        term = catalogue.terms.position(label)
        if term is not None and in_use[code] and in_use[len(listed) + term]:
            raise ValueError(
                f"The group {show(label)} has the name of a term that is outside it. Add that "
                "term to the group, or rename the group."
            )


def resolve_group_weights(
    given: Any, grouping: Grouping, catalogue: Catalogue, sizes: Indices | None = None
) -> Floats:
    """By default the roots of the ``sizes``, which by default count each group's columns."""
    labels = grouping.labels
    weights = np.sqrt(
        np.bincount(grouping.group_of, minlength=len(labels)) if sizes is None else sizes
    )
    if _is_by_name(given, labels.given.inferred_type != "integer"):
        for key, value in given.items():
            weight = _one_weight(value, "group_weights", key)
            weights[_find_group(key, grouping, catalogue)] = weight
    elif given is not None:
        values = _as_weights(given, "group_weights")
        if values.ndim and len(values) != len(labels):
            raise ValueError(
                f"group_weights needs one weight for each of the {len(labels):,} groups "
                f"({show_some(labels.sample())}); got {len(values):,}."
            )
        weights[:] = values
    weights[grouping.group_of[grouping.per_coefficient(grouping.free)]] = 0.0
    return weights


def _find_group(key: Hashable, grouping: Grouping, catalogue: Catalogue) -> int:
    group = grouping.labels.position(key)
    if group is not None:
        return group
    columns = catalogue.find(key) if isinstance(key, str | tuple) else None
    if columns is None and (grouping.labels is catalogue.terms or not catalogue.by_position):
        columns = catalogue.find(key)
    if columns:
        coefficients = grouping.per_coefficient(np.arange(len(catalogue.names)))
        group = int(grouping.group_of[np.searchsorted(coefficients, columns[0])])
        if np.array_equal(coefficients[grouping.group_of == group], columns):
            return group
    known = grouping.labels.sample()
    raise ValueError(
        f"group_weights: There is no group {show(key)}. The groups are {show_some(known)}."
        f"{suggest(key, known)}"
    )


def resolve_l1_weights(given: Any, grouping: Grouping, catalogue: Catalogue) -> Floats:
    weights = np.ones(len(catalogue.names))
    if _is_by_name(given, catalogue.by_position):
        found = [(_find_columns(key, grouping, catalogue), key, v) for key, v in given.items()]
        # A column's own weight overrides that of its term or group.
        for columns, key, value in sorted(found, key=lambda entry: -len(entry[0])):
            weights[columns] = _one_weight(value, "l1_weights", key)
    elif given is not None:
        values = _as_weights(given, "l1_weights")
        if values.ndim:
            values = per_column(values, catalogue, "l1_weights", "weight")
        weights[:] = values
    weights[grouping.free] = 0.0
    return grouping.per_coefficient(weights)


def _find_columns(key: Hashable, grouping: Grouping, catalogue: Catalogue) -> Any:
    columns: Any = catalogue.find(key)
    columns = grouping.columns_in(key) if columns is None else columns
    if columns is None:
        raise ValueError(f"l1_weights: {catalogue.describe_absent(key, grouping.labels)}")
    return columns


def _is_by_name(given: Any, by_position: bool) -> bool:
    if isinstance(given, pd.Series):
        return not is_positional(given, by_position)
    return is_mapping(given)


def _one_weight(value: Any, argument: str, key: Hashable) -> float:
    weight = _as_weights(value, f"{argument}[{show(key)}]")
    if weight.ndim:
        raise TypeError(f"{argument}[{show(key)}] must be one number; got {show(value)}.")
    return float(weight)


def _as_weights(given: Any, argument: str) -> Floats:
    try:
        if isinstance(given, str) or np.iscomplexobj(given):
            raise TypeError
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise TypeError(f"{argument} must hold numbers; got {show(given)}.") from None
    if values.ndim > 1:
        raise ValueError(f"{argument} must have one dimension; got shape {values.shape}.")
    if not (values >= 0).all():
        bad = values[~(values >= 0)].ravel()[0]
        raise ValueError(f"{argument} must be zero, positive or inf; got {bad:g}.")
    return values
