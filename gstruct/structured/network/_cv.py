"""``cv_sson``, and what resampling needs of a structured network."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gstruct._support._arrays import Flags, Indices
from gstruct._support._seeds import Seed
from gstruct.networks._cv import (
    bind_arguments,
    fold_rows,
    name_fold_columns,
    report_validation,
)
from gstruct.networks._cv_folds import FoldJob, note_constants
from gstruct.networks._cv_result import NetworkCV
from gstruct.networks._estimate import Margins
from gstruct.networks._resampler import NetworkResampler
from gstruct.networks.covariance._moments import Sample
from gstruct.selection._folds import Fold
from gstruct.selection._resampling import Selected, Selection, check_converged
from gstruct.selection._validation import FoldScore, cross_validate
from gstruct.structured.network._api import sson
from gstruct.structured.network._inputs import StructuredRequest, prepare, trace_path
from gstruct.structured.network._kinds import FITS
from gstruct.structured.network._model import StructuredModel
from gstruct.structured.network._problem import StructuredProblem


def cv_sson(
    formula: Any = None,
    data: Any = None,
    *,
    folds: Any = 10,
    fold_groups: Any = None,
    seed: Seed = None,
    **options: Any,
) -> NetworkCV:
    """Choose the overall penalty of `sson` by held-out likelihood or pseudo-likelihood.

    Parameters
    ----------
    formula, data
        As for `sson`.
    folds, fold_groups, seed
        As for `cv_glasso`.
    **options
        Any keyword of `sson` but ``cov`` and ``nobs``.

    Returns
    -------
    cross-validation result
        As from `cv_glasso`.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_structured_network(20, 200, seed=0)
    >>> cv = gs.cv_sson(data, structures=gs.Hubs(), n_lam=8, folds=3, seed=0)
    >>> cv.best().hubs().node[0]
    'x0'
    """
    request = StructuredRequest(**bind_arguments(sson, formula, data, options))
    if request.has_partitions:
        raise TypeError("cv_sson() needs its rows in memory. Call .compute() on Dask input first.")
    prepared = prepare(request, name_fold_columns(folds, fold_groups))
    rows, model = prepared.rows, prepared.problem.model
    assert rows is not None
    splits, sample = fold_rows(request, model, rows, folds, fold_groups, seed)
    path = trace_path(prepared, request.n_jobs, request.progress)
    points = [(lam, 0.0) for lam in path.lams]
    job = FoldJob(model, points, model.measure(sample).variances.copy())
    validation, constants = cross_validate(
        _score_fold, (job, sample), splits, n_jobs=request.n_jobs, progress=request.progress
    )
    notes = () if model.name == "ising" else note_constants(model, constants)
    return report_validation(NetworkCV(path, validation, notes))


def _pose(job: FoldJob, sample: Sample, rows: Indices) -> tuple[StructuredProblem, Flags | None]:
    """The problem on some rows and, unless they are Ising items, their constant columns."""
    assert isinstance(job.model, StructuredModel)
    if job.model.name == "ising":
        return StructuredProblem.of_items(job.model, sample.values[rows]), None
    posed, constant = job.pose(job.model.measure(sample, rows))
    return StructuredProblem.of_moments(job.model, posed), constant


def _score_fold(shared: tuple[FoldJob, Sample], fold: Fold) -> FoldScore:
    job, sample = shared
    problem, constant = _pose(job, sample, fold.train)
    rows = sample.values[fold.test]
    scores = [
        (-each.total_log_density(problem.model, problem.margins, rows) / len(rows), each.converged)
        for each in problem.walk([lam for lam, _ in job.points])
    ]
    losses, converged = map(np.array, zip(*scores, strict=True))
    return FoldScore(losses, converged, len(rows), constant)


class StructuredResampler(NetworkResampler):
    has_blocks = True

    def trace(self, counts: Indices) -> Iterator[Selection]:
        problem, _ = _pose(self._job, self._sample, np.repeat(np.arange(len(counts)), counts))
        for estimate in problem.walk([lam for lam, _ in self._job.points]):
            check_converged(estimate.converged)
            yield self._select(estimate)

    def _select(self, estimate: Any) -> Selection:
        model = self._model
        assert isinstance(model, StructuredModel)
        # An edge's weight does not depend on the data's units, so the margins are not needed.
        graphs = FITS[model.name](model, Margins(None, None, None), estimate)._graphs
        numbers = graphs.source * len(model.nodes) + graphs.target
        return {"edges": Selected(numbers, graphs.weights[0])}
