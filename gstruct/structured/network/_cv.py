"""``cv_sson``."""

from typing import Annotated, Any, Unpack

import numpy as np

from gstruct._support._keywords import FoldKeywords, Lams, with_keywords
from gstruct.networks._cv import (
    fold_rows,
    name_fold_columns,
    refuse_covariances,
    with_late_findings,
)
from gstruct.networks._cv_folds import FoldJob, note_constants
from gstruct.networks._cv_result import NetworkCV
from gstruct.networks.covariance._moments import Sample
from gstruct.selection._folds import Fold
from gstruct.selection._validation import FoldScore, cross_validate
from gstruct.structured.network._inputs import SSONKeywords, make_request, prepare, trace_path
from gstruct.structured.network._resampler import problem_on_rows


class SSONCVKeywords(SSONKeywords, FoldKeywords, total=False):
    model: Annotated[str, "gaussian"]
    lam: Lams


@with_keywords()
def cv_sson(
    formula: Any = None, data: Any = None, **options: Unpack[SSONCVKeywords]
) -> NetworkCV[Any]:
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
    NetworkCV

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_structured_network(20, 200, seed=0)
    >>> cv = gs.cv_sson(data, structures=gs.Hubs(), n_lam=8, folds=3, seed=0)
    >>> cv.best().hubs().node[0]
    'x0'
    """
    request = make_request(formula, data, options)
    refuse_covariances(request)
    if request.has_partitions:
        raise TypeError("cv_sson() needs its rows in memory. Call .compute() on Dask input first.")
    prepared = prepare(request, name_fold_columns(request))
    rows, model = prepared.rows, prepared.problem.model
    assert rows is not None
    splits, sample = fold_rows(request, model, rows)
    path = trace_path(
        with_late_findings(prepared), request.options["n_jobs"], request.options["progress"]
    )
    points = [(lam, 0.0) for lam in path.lams]
    job = FoldJob(model, points, model.measure(sample).variances.copy())
    validation, constants = cross_validate(
        _score_fold,
        (job, sample),
        splits,
        n_jobs=request.options["n_jobs"],
        progress=request.options["progress"],
    )
    notes = () if model.name == "ising" else note_constants(model, constants)
    return NetworkCV(path, validation, notes)._warn_of_trouble()


def _score_fold(shared: tuple[FoldJob, Sample], fold: Fold) -> FoldScore:
    job, sample = shared
    problem, constant = problem_on_rows(job, sample, fold.train)
    rows = sample.values[fold.test]
    scores = [
        (-each.total_log_density(problem.model, problem.margins, rows) / len(rows), each.converged)
        for each in problem.walk([lam for lam, _ in job.points])
    ]
    losses, converged = map(np.array, zip(*scores, strict=True))
    return FoldScore(losses, converged, len(rows), constant)
