"""A network's moments from Dask input, by class and by fold, in one pass."""

import functools
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gstruct._support._memory import check_memory
from gstruct.formula.checks._lost_rows import LostRows
from gstruct.formula.design._nodes import NodeData, NodeSpec
from gstruct.formula.frames._rows import NoRowsError
from gstruct.networks._cv_folds import FoldJob, score_held_out
from gstruct.networks._model import NetworkModel
from gstruct.networks.covariance._moments import Moments, zero_constants
from gstruct.partitions._first_pass import Portable, learn_spec
from gstruct.partitions._folds import FoldAssigner
from gstruct.partitions._partitions import Examples, Partition, Partitions
from gstruct.selection._folds import Fold
from gstruct.selection._validation import FoldScore
from gstruct.solvers.regression._merging import Cells, Reduced, merge_cells, reduce_cells

Tally = tuple[Cells, Examples, LostRows]  # by fold and class, with a row of each class


@dataclass(frozen=True, eq=False)
class ReducedRows:
    spec: NodeSpec
    folds: dict[Hashable, dict[int, Reduced]]  # by fold, and then by the class's number
    n_dropped: int


def reduce_rows(
    partitions: Partitions,
    build: Callable[[Partition], NodeData],
    assigner: FoldAssigner,
    missing: str,
) -> ReducedRows:
    spec: Any = learn_spec(partitions, build).spec
    check_memory(80 * len(spec.nodes) ** 2, f"Reducing {len(spec.nodes):,} columns")
    step = functools.partial(_reduce, Portable(spec), assigner.for_workers(), missing)
    cells, examples, lost = partitions.reduce(step, _merge_tallies)
    lost.check()
    numbers: dict[Hashable, int] = {None: 0}
    if spec.classes is not None:
        rows = examples.rows
        spec = spec.transform(rows.data, rows.arguments.get("by"), relearn_classes=True).spec
        numbers = {label: k for k, label in enumerate(spec.classes)}
    folds: dict[Hashable, dict[int, Reduced]] = {}
    for (fold, label), cell in cells.items():
        folds.setdefault(fold, {})[numbers[label]] = cell
    return ReducedRows(spec, folds, lost.n_dropped)


def measure_reduced(model: NetworkModel, parts: Iterable[dict[int, Reduced]]) -> Moments:
    """The moments of these folds together."""
    n_classes, ddof = len(model.titles), model.options.ddof
    merged = merge_cells(pair for part in parts for pair in part.items())
    counts = np.array([merged[k].count if k in merged else 0 for k in range(n_classes)])
    model.check_counts(counts)
    means = np.array([merged[k].means[:-1] for k in range(n_classes)])
    covariances = np.empty((n_classes, means.shape[1], means.shape[1]))
    for k in range(n_classes):
        root = merged[k].factor[:, :-1] / np.sqrt(counts[k] - ddof)
        np.matmul(root.T, root, out=covariances[k])
        zero_constants(covariances[k], means[k])
    return Moments(counts, means, covariances)


def score_reduced_fold(
    job: tuple[FoldJob, dict[Hashable, dict[int, Reduced]]], fold: Fold
) -> FoldScore:
    fold_job, cells = job
    train = [part for label, part in cells.items() if label != fold.label]
    problem, constant = fold_job.build_problem(measure_reduced(fold_job.model, train))
    means, test = problem.margins.means, cells[fold.label]
    assert means is not None
    held_out = {k: rows.about(np.append(means[k], 0))[:, :-1] for k, rows in test.items()}
    counts = {k: rows.count for k, rows in test.items()}
    return score_held_out(problem, fold_job.points, held_out, counts, constant)


def _reduce(portable: Portable, assigner: FoldAssigner, missing: str, part: Partition) -> Tally:
    present = np.flatnonzero(part.has_arguments())
    some = part.take(present)
    try:
        rows = portable.open().transform(some.data, some.arguments.get("by"), relearn_classes=True)
        kept = rows.positions
    except NoRowsError:
        kept = present[:0]
    lost = part.count_lost(present[kept], portable.open().variables, missing)
    if not kept.size:
        return {}, Examples.of(part, [], kept), lost
    classes = [None] if rows.classes is None else rows.classes.tolist()
    fold_of, folds = assigner.assign(some.take(kept))
    keys = [(fold, label) for fold in folds for label in classes]
    codes = fold_of * len(classes) + rows.class_of
    # The reduction is a regression's, so it has a last column for a response.
    cells = reduce_cells(rows.X, np.zeros(len(kept)), np.ones(len(kept)), codes, keys)
    firsts = kept[np.unique(rows.class_of, return_index=True)[1]]
    return cells, Examples.of(some, classes, firsts), lost


def _merge_tallies(tallies: Sequence[Tally]) -> Tally:
    cells, examples, lost = zip(*tallies, strict=True)
    pairs = (pair for each in cells for pair in each.items())
    return merge_cells(pairs), Examples.merge(examples), LostRows.merge(lost)
