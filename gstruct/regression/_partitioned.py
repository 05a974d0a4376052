"""A Gaussian regression from Dask input, whose rows are reduced to their cross-products."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._findings import list_findings
from gstruct._support._memory import check_memory
from gstruct.formula.checks._lost_rows import LostRows
from gstruct.formula.design._design import Design, check_weights
from gstruct.formula.design._spec import read_numbers
from gstruct.formula.frames._columns import as_numbers
from gstruct.formula.frames._rows import RowFilter, take_rows
from gstruct.formula.frames._table import is_partitioned
from gstruct.partitions._first_pass import Portable, learn_spec
from gstruct.partitions._folds import FoldAssigner
from gstruct.partitions._partitions import Partition, Partitions
from gstruct.regression._cases import tidy_count
from gstruct.regression._keywords import Options, find_inputs
from gstruct.regression._model import Model
from gstruct.regression._prepare import prepare_model, read_design
from gstruct.regression.families._base import Family
from gstruct.selection._folds import Fold
from gstruct.selection._validation import FoldScore
from gstruct.solvers.regression._merging import Cells, Reduced, merge, merge_cells, reduce_cells

ABSENCE = (
    "Dask input is reduced to its cross-products, and they are not kept. To predict them, use "
    "data.map_partitions(fit.predict)"
)
BY_ROW = ("weights", "freq_weights", "offset")
Tally = tuple[Cells, LostRows]  # the cells are by fold


def has_partitions(formula: Any, data: Any, options: Options) -> bool:
    return any(map(is_partitioned, find_inputs(formula, data, options)))


def reduce_model(
    formula: Any, data: Any, options: Options, family: Family, assigner: FoldAssigner | None = None
) -> tuple[Model, Cells]:
    """The model on all the rows, and the rows of each fold."""
    if not family.is_least_squares:
        raise ValueError(
            f"Dask input needs a Gaussian response: family={family.name!r} has no summary that can "
            "stand in for its rows. Call .compute() on the data, or on a sample of it."
        )
    if options["standardize"] == "groups":
        raise ValueError("standardize='groups' needs the rows in memory. Call .compute() on them.")
    family.check_exposure(options["exposure"])
    assigner = assigner or FoldAssigner()
    first, second = find_inputs(formula, data, options)
    text, rows, y = (first, second, None) if isinstance(first, str) else (None, first, second)
    by_row = {name: value for name, value in options.items() if name in BY_ROW}
    given = {"y": y, **by_row, **assigner.arguments}
    partitions = Partitions(rows, given, options["n_jobs"])

    def build(part: Partition) -> Design:
        own = {name: part.arguments.get(name) for name in given}
        settings: Any = {**options, "X": None, "y": None, **{name: own[name] for name in BY_ROW}}
        extras = {name: own[name] for name in assigner.arguments}
        if text is None:
            return read_design(part.data, own["y"], settings, extras)
        return read_design(text, part.data, settings, extras)

    model = prepare_model(learn_spec(partitions, build), options, family)
    if model.responses is not None:
        raise ValueError("Dask input takes one response. For several, call .compute() on the data.")
    width = len(model.names)
    advice = "Dask input is for tall data; give wide data as an array or a memory map."
    check_memory(80 * width**2, f"Reducing {width:,} columns to their cross-products", advice)
    step = functools.partial(
        _reduce, Portable(model.spec), assigner.for_workers(), options["missing"]
    )
    cells, lost = partitions.reduce(step, _merge_tallies)
    lost.check()
    emptied = model.data.emptied(ABSENCE)
    model = replace(model, data=emptied, n_dropped=lost.n_dropped, findings=list_findings())
    return _on_reduced(model, merge(list(cells.values()))), cells


def _on_reduced(model: Model, rows: Reduced) -> Model:
    """The model on these rows, with the penalty as it was given."""
    return replace(
        model,
        data=replace(model.data, reduced=rows),
        nobs=tidy_count(rows.count),
        penalty=model.plain_penalty or model.penalty,
        plain_penalty=None,
        settled=True,
    )


def score_reduced_fold(job: tuple[list[tuple[Model, Floats]], Cells], fold: Fold) -> FoldScore:
    grids, cells = job
    train = merge([rows for label, rows in cells.items() if label != fold.label])
    test, losses, converged = cells[fold.label], [], []
    for model, lams in grids:
        part = _on_reduced(model, train)
        with (part.adapted() if model.adaptive else part).learner() as learner:
            solution = learner.solve(lams)
        losses.append(test.mean_squared_errors(solution.coef, solution.intercepts))
        converged.append(solution.converged)
    return FoldScore(np.concatenate(losses), np.concatenate(converged), test.weight)


def _reduce(portable: Portable, assigner: FoldAssigner, missing: str, part: Partition) -> Tally:
    present = np.flatnonzero(part.has_arguments())
    some, arguments = part.take(present), part.arguments
    kept = present
    if present.size:
        new = portable.open().transform(
            some.data, some.arguments.get("offset"), response="y" not in arguments
        )
        kept = np.flatnonzero(~np.isnan(new.offset))
    lost = part.count_lost(present[kept], portable.open().variables, missing)
    if not kept.size:
        return {}, lost
    complete = some.take(kept)
    if new.response is None:
        y = _read_finite(complete, "y")
    else:
        y = as_numbers(new.response.iloc[kept], "The response")
    weights, frequencies = (_read_weights(complete, name) for name in ("weights", "freq_weights"))
    weights = np.ones(len(kept)) if weights is None else weights
    X, response = take_rows(new.X, kept), y - new.offset[kept]
    return reduce_cells(X, response, weights, *assigner.assign(complete), frequencies), lost


def _read_weights(part: Partition, argument: str) -> Floats | None:
    if argument not in part.arguments:
        return None
    weights = _read_finite(part, argument)
    return check_weights(weights, part.table.index, argument) if weights.any() else weights


def _read_finite(part: Partition, argument: str) -> np.ndarray:
    rows = RowFilter(part.table.index)
    values = read_numbers(part.arguments[argument], argument, part.table, rows)
    rows.check_finite()
    return values


def _merge_tallies(tallies: Sequence[Tally]) -> Tally:
    pairs = (pair for cells, _ in tallies for pair in cells.items())
    return merge_cells(pairs), LostRows.merge([lost for _, lost in tallies])
