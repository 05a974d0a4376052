"""A regression whose coefficients are a sum of parts, as a sparse group lasso on latent copies."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from gstruct.formula._labels import Labels, index_of
from gstruct.formula.design._design import Design
from gstruct.regression._model import Model
from gstruct.solvers.regression._observations import as_solver_matrix, column_moments
from gstruct.structured.structures._base import Structure
from gstruct.structured.structures._blocks import Layout
from gstruct.structured.structures._latent import (
    EVEN,
    Blocks,
    as_one_block,
    check_some_part,
    flatten,
)
from gstruct.structured.structures._parts import (
    PartKeywords,
    check_part_weight,
    check_structures,
    list_parts,
)
from gstruct.structured.structures._shapes import Communities, RowBlocks, note_order


@dataclass(frozen=True, eq=False, kw_only=True)
class StructuredRegressionModel(Model, kind="structured.regression_model"):
    blocks: Blocks

    @property
    def title(self) -> str:
        return "Structured Regression"

    @property
    def has_blocks(self) -> bool:
        return True

    def for_grid(self) -> Model:
        """No lambda empties a dense part, so go by the others; if there are none, by the lasso."""
        penalty = self.penalty
        if not penalty.has_ridge:
            return self
        l1_weights = np.where(penalty.group_of == penalty.group_of[-1], np.inf, penalty.l1_weights)
        if not l1_weights[np.isfinite(l1_weights)].any() and len(penalty.group_weights) == 2:
            l1_weights[(penalty.group_of == 0) & (l1_weights > 0)] = 1 / EVEN
        return replace(self, penalty=replace(penalty, l1_weights=l1_weights, has_ridge=False))

    def penalty_note(self) -> str:
        parts = ", ".join(self.blocks.names_in_use(self.penalty))
        return f"The coefficients are a sum of parts, in .components: {parts}."


def split_into_parts(
    options: PartKeywords, model: Model, design: Design
) -> StructuredRegressionModel:
    if model.data.y.ndim == 2:
        raise ValueError(
            "A structured regression cannot be multinomial or a Cox model, or have several "
            "responses. Use sgl."
        )
    structures = _list_structures(options["structures"], design)
    layout = Layout([design.response_name], design.names.to_index().tolist())
    size, parts = len(design.names), list_parts(structures, layout)
    sparse = check_part_weight("sparse", options["sparse"])
    dense = check_part_weight("dense", options["dense"])
    check_some_part(parts, sparse, dense)
    if size == 0:  # the null model has nothing to split
        parts, sparse, dense = [], 1.0, None
    if dense is not None:
        dense = _noise_precision(model) if isinstance(options["dense"], bool | np.bool_) else dense
        parts.append(as_one_block("dense", size, alpha=0, weight=dense / np.sqrt(size)))
    penalty, blocks = flatten(parts, sparse, size)
    # A free column's whole coefficient stays in the sparse part, at no cost.
    is_free = design.grouping.free[penalty.columns]
    l1_weights = np.where(is_free, np.where(penalty.group_of, np.inf, 0), penalty.l1_weights)
    own = {
        "penalty": replace(penalty, l1_weights=l1_weights, has_ridge=dense is not None),
        "group_labels": Labels.of(index_of(blocks.full_labels())),
        "findings": model.findings + note_order(structures, size, network=False),
    }
    shared = {each.name: getattr(model, each.name) for each in fields(model) if each.init}
    return StructuredRegressionModel(**{**shared, **own}, blocks=blocks)


def _list_structures(wanted: Any, design: Design) -> tuple[Structure, ...]:
    given = check_structures(RowBlocks() if wanted is None else wanted)
    structures = [_by_column(structure, design) for structure in given]
    has_written_groups = design.group_labels is not design.catalogue.terms
    if (wanted is None or has_written_groups) and (members := _groups(design)):
        structures.insert(0, Communities(members, name="groups"))
    return tuple(structures)


def _groups(design: Design) -> dict[Any, list[Any]]:
    """The formula's groups and terms of several columns."""
    several = np.flatnonzero(np.bincount(design.group_of) > 1)
    labels = design.group_labels.take(several)
    return {label: list(design.names.take(design.grouping.columns_in(label))) for label in labels}


def _by_column(structure: Structure, design: Design) -> Structure:
    """A community may name a term, such as a factor, which stands for all its columns."""
    if not isinstance(structure, Communities):
        return structure

    def columns(name: Any) -> list[Any]:
        found = design.catalogue.find(name)
        return [name] if found is None else list(design.names.take(np.array(found, np.intp)))

    members: dict[Any, Any] = {}
    for key, value in structure.members.items():
        if isinstance(value, list):
            members[key] = [column for name in value for column in columns(name)]
        else:
            members.update(dict.fromkeys(columns(key), value))
    return replace(structure, members=members)


def _noise_precision(model: Model) -> float:
    """One over the standard error that a coefficient would have if nothing mattered."""
    data = model.data
    weights = np.ones(len(data.y)) if data.row_weights is None else data.row_weights
    shares = weights / weights.sum()
    information = model.family.null_information(data.y, data.offset, shares)
    if not model.standardize:
        information *= np.mean(column_moments(as_solver_matrix(data.matrix()), shares)[1] ** 2) or 1
    return float(np.sqrt(model.nobs * information))
