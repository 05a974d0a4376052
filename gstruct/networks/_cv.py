"""``cv_glasso``, ``cv_ggl`` and ``cv_fgl``."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Unpack

from gstruct._support._findings import list_findings
from gstruct._support._keywords import FoldKeywords, Lams, with_keywords
from gstruct._support._seeds import resolve_seed
from gstruct.formula.design._nodes import NodeData
from gstruct.formula.frames._stacks import holds_tables
from gstruct.formula.frames._table import is_table
from gstruct.networks._cv_folds import FoldJob, check_folds, note_constants, score_fold
from gstruct.networks._cv_result import NetworkCV
from gstruct.networks._fit import JointNetworkFit, NetworkFit
from gstruct.networks._fitting import trace_path
from gstruct.networks._inputs import Prepared, Request, prepare, to_sample
from gstruct.networks._keywords import FusedKeywords, JointKeywords
from gstruct.networks._model import NetworkModel
from gstruct.networks._partitioned import score_reduced_fold
from gstruct.networks.covariance._moments import Sample
from gstruct.partitions._folds import FoldAssigner
from gstruct.selection._folds import Folds, Rows, make_folds
from gstruct.selection._validation import FoldScore, cross_validate

# The model, its folds, the function that scores a fold, and the rows in the form that it takes.
_Split = tuple[Prepared, Folds, Callable[..., FoldScore], Any]


class GlassoCVKeywords(JointKeywords, FoldKeywords, total=False):
    lam: Lams


class JointCVKeywords(JointKeywords, FoldKeywords, total=False):
    lam1: float | Lams
    lam2: float | Lams


class FusedCVKeywords(JointCVKeywords, FusedKeywords):
    pass


@with_keywords()
def cv_glasso(
    formula: Any = None, data: Any = None, **options: Unpack[GlassoCVKeywords]
) -> NetworkCV[NetworkFit]:
    """Choose the penalty of `glasso` by held-out likelihood.

    Parameters
    ----------
    formula, data
        As for `glasso`.
    folds : int, labels, column name or scikit-learn splitter
        A count splits each class's rows evenly into random folds.
    fold_groups : labels or column name, optional
        Rows with the same label stay in one fold.
    seed : int or numpy.random.Generator, optional
        Fixes the random folds. The summary shows the one that was used.
    **options
        Any keyword of `glasso` but ``cov`` and ``nobs``.

    Returns
    -------
    NetworkCV

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
    >>> cv = gs.cv_glasso(data, n_lam=8, folds=3, seed=0)
    >>> cv.best("1se").lam >= cv.best("min").lam
    True
    """
    return _validate(Request.of("glasso", formula, data, options))


@with_keywords()
def cv_ggl(
    formula: Any = None, data: Any = None, **options: Unpack[JointCVKeywords]
) -> NetworkCV[JointNetworkFit]:
    """Choose the penalties of `ggl` by held-out likelihood.

    Parameters
    ----------
    formula, data
        As for `ggl`.
    folds, fold_groups, seed
        As for `cv_glasso`.
    **options
        Any keyword of `ggl` but ``cov`` and ``nobs``.

    Returns
    -------
    NetworkCV

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
    >>> cv = gs.cv_ggl("~ . | group", data, lam2=0.02, n_lam=8, folds=3, seed=0)
    >>> cv.lam_min == (cv.best().lam1, 0.02)
    True
    """
    return _validate(Request.of("ggl", formula, data, options))


@with_keywords()
def cv_fgl(
    formula: Any = None, data: Any = None, **options: Unpack[FusedCVKeywords]
) -> NetworkCV[JointNetworkFit]:
    """Choose the penalties of `fgl` by held-out likelihood.

    Parameters
    ----------
    formula, data
        As for `fgl`.
    folds, fold_groups, seed
        As for `cv_glasso`.
    **options
        Any keyword of `fgl` but ``cov`` and ``nobs``.

    Returns
    -------
    NetworkCV

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
    >>> cv = gs.cv_fgl("~ . | group", data, lam2=0.02, n_lam=8, folds=3, seed=0)
    >>> cv.lam_min == (cv.best().lam1, 0.02)
    True
    """
    return _validate(Request.of("fgl", formula, data, options))


def _validate(request: Request) -> NetworkCV[Any]:
    refuse_covariances(request)
    split = _split_partitions if request.has_partitions else _split_rows
    prepared, splits, score, rows = split(request)
    path = trace_path(prepared, request.options["n_jobs"], request.options["progress"])
    job = FoldJob.like(prepared.problem, [(lam1, lam2) for lam1, lam2 in path._points])
    validation, constants = cross_validate(
        score,
        (job, rows),
        splits,
        n_jobs=request.options["n_jobs"],
        progress=request.options["progress"],
    )
    return NetworkCV(path, validation, note_constants(job.model, constants))._warn_of_trouble()


def refuse_covariances(request: Request) -> None:
    if request.options["cov"] is not None:
        raise ValueError(
            "Cross-validation needs rows to hold out, so it cannot use cov=. Give the data, or "
            f"choose by a criterion: {request.function}(cov=..., nobs=...).select('ebic')."
        )


def name_fold_columns(request: Request) -> dict[str, str]:
    labels = {key: request.options[key] for key in ("folds", "fold_groups")}
    return {key: name for key, name in labels.items() if isinstance(name, str)}


def fold_rows(request: Request, model: NetworkModel, rows: NodeData) -> tuple[Folds, Sample]:
    options = request.options
    data = request.formula if request.data is None else request.data
    if not is_table(data) or holds_tables(data, rows.nodes):
        data = options["by"]  # an array's rows take their labels from a Series of classes
    splits = make_folds(
        options["folds"],
        Rows(len(rows.X) + rows.n_dropped, rows.positions, data),
        seed=options["seed"],
        strata=None if model.classes is None else rows.class_of,
        fold_groups=options["fold_groups"],
    )
    sample = to_sample(rows)
    check_folds(model, sample, splits)
    return splits, sample


def with_late_findings(prepared: Any) -> Any:
    """The labels of folds are read after the model is made, and are checked too."""
    model = replace(prepared.problem.model, findings=list_findings())
    if model.findings == prepared.problem.model.findings:
        return prepared
    return replace(prepared, problem=replace(prepared.problem, model=model))


def _split_rows(request: Request) -> _Split:
    prepared = prepare(request, name_fold_columns(request))
    assert prepared.rows is not None
    splits, sample = fold_rows(request, prepared.problem.model, prepared.rows)
    return with_late_findings(prepared), splits, score_fold, sample


def _split_partitions(request: Request) -> _Split:
    options = request.options
    seed = resolve_seed(options["seed"])
    assigner = FoldAssigner.of(options["folds"], options["fold_groups"], seed)
    prepared = prepare(request, assigner=assigner)
    assert prepared.reduced is not None
    cells = prepared.reduced.folds
    return prepared, assigner.list_folds(cells), score_reduced_fold, cells
