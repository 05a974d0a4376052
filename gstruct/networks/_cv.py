"""``cv_glasso``, ``cv_ggl`` and ``cv_fgl``."""

from collections.abc import Callable
from typing import Any

from gstruct._support._keywords import fill_keywords
from gstruct._support._seeds import Seed, resolve_seed
from gstruct._support._warnings import ConvergenceWarning, warn
from gstruct.formula.design._nodes import NodeData
from gstruct.formula.frames._table import is_table
from gstruct.networks._api import fgl, ggl, glasso
from gstruct.networks._cv_folds import FoldJob, check_folds, note_constants, score_fold
from gstruct.networks._cv_result import NetworkCV
from gstruct.networks._fitting import trace_path
from gstruct.networks._inputs import Prepared, Request, prepare, to_sample
from gstruct.networks._model import NetworkModel
from gstruct.networks.covariance._moments import Sample
from gstruct.selection._folds import Folds, Rows, make_folds
from gstruct.selection._partitioned import list_folds, make_dealer, score_network_fold
from gstruct.selection._validation import FoldScore, cross_validate

# The model, its folds, the function that scores a fold, and the rows in the form that it takes.
_Split = tuple[Prepared, Folds, Callable[..., FoldScore], Any]


def cv_glasso(
    formula: Any = None,
    data: Any = None,
    *,
    folds: Any = 10,
    fold_groups: Any = None,
    seed: Seed = None,
    **options: Any,
) -> NetworkCV:
    """Choose the penalty of `glasso` by held-out likelihood.

    Parameters
    ----------
    formula, data
        As for `glasso`.
    folds : int, labels, column name or scikit-learn splitter
        A count deals each class's rows evenly into random folds.
    fold_groups : labels or column name, optional
        Rows with the same label stay in one fold.
    seed : int or numpy.random.Generator, optional
        Fixes the random folds. The summary shows the one that was used.
    **options
        Any keyword of `glasso` but ``cov`` and ``nobs``.

    Returns
    -------
    cross-validation result
        With ``table``, ``lam_min``, ``lam_1se``, ``path``, ``best()``, ``score()``, ``summary()``
        and ``plot()``.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
    >>> cv = gs.cv_glasso(data, n_lam=8, folds=3, seed=0)
    >>> cv.best("1se").lam >= cv.best("min").lam
    True
    """
    return _validate(glasso, formula, data, folds, fold_groups, seed, options)


def cv_ggl(
    formula: Any = None,
    data: Any = None,
    *,
    folds: Any = 10,
    fold_groups: Any = None,
    seed: Seed = None,
    **options: Any,
) -> NetworkCV:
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
    cross-validation result
        With ``table``, ``lam_min``, ``lam_1se``, ``path``, ``best()``, ``score()``, ``summary()``
        and ``plot()``.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
    >>> cv = gs.cv_ggl("~ . | group", data, lam2=0.02, n_lam=8, folds=3, seed=0)
    >>> cv.lam_min == (cv.best().lam1, 0.02)
    True
    """
    return _validate(ggl, formula, data, folds, fold_groups, seed, options)


def cv_fgl(
    formula: Any = None,
    data: Any = None,
    *,
    folds: Any = 10,
    fold_groups: Any = None,
    seed: Seed = None,
    **options: Any,
) -> NetworkCV:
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
    cross-validation result
        With ``table``, ``lam_min``, ``lam_1se``, ``path``, ``best()``, ``score()``, ``summary()``
        and ``plot()``.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
    >>> cv = gs.cv_fgl("~ . | group", data, lam2=0.02, n_lam=8, folds=3, seed=0)
    >>> cv.lam_min == (cv.best().lam1, 0.02)
    True
    """
    return _validate(fgl, formula, data, folds, fold_groups, seed, options)


def _validate(
    function: Callable[..., Any],
    formula: Any,
    data: Any,
    folds: Any,
    fold_groups: Any,
    seed: Seed,
    options: dict[str, Any],
) -> NetworkCV:
    arguments = bind_arguments(function, formula, data, options)
    request = Request(function=function.__name__, **arguments)
    split = _split_partitions if request.has_partitions else _split_rows
    prepared, splits, score, rows = split(request, folds, fold_groups, resolve_seed(seed))
    model = prepared.posed.model
    path = trace_path(prepared, request.n_jobs, request.progress)
    job = FoldJob.like(prepared.posed, [(lam1, lam2) for lam1, lam2 in path._points])
    validation, constants = cross_validate(
        score, (job, rows), splits, n_jobs=request.n_jobs, progress=request.progress
    )
    return report_validation(NetworkCV(path, validation, note_constants(model, constants)))


def name_fold_columns(folds: Any, fold_groups: Any) -> dict[str, str]:
    labels = {"folds": folds, "fold_groups": fold_groups}
    return {key: name for key, name in labels.items() if isinstance(name, str)}


def report_validation(result: NetworkCV) -> NetworkCV:
    if missed := result._convergence_note():
        warn(missed, ConvergenceWarning)
    for note in result._cautions():
        warn(note)
    return result


def fold_rows(
    request: Request, model: NetworkModel, rows: NodeData, folds: Any, fold_groups: Any, seed: Seed
) -> tuple[Folds, Sample]:
    data = request.formula if request.data is None else request.data
    if not is_table(data):
        data = request.by  # an array's rows take their labels from a Series of classes
    given = Rows(len(rows.X) + rows.n_dropped, rows.positions, data)
    strata = None if model.classes is None else rows.class_of
    splits = make_folds(folds, given, seed=seed, strata=strata, fold_groups=fold_groups)
    sample = to_sample(rows)
    check_folds(model, sample, splits)
    return splits, sample


def _split_rows(request: Request, folds: Any, fold_groups: Any, seed: int) -> _Split:
    prepared = prepare(request, name_fold_columns(folds, fold_groups))
    rows, model = prepared.rows, prepared.posed.model
    assert rows is not None
    splits, sample = fold_rows(request, model, rows, folds, fold_groups, seed)
    return prepared, splits, score_fold, sample


def _split_partitions(request: Request, folds: Any, fold_groups: Any, seed: int) -> _Split:
    dealer = make_dealer(folds, fold_groups, seed)
    prepared = prepare(request, dealer=dealer)
    assert prepared.reduced is not None
    cells = prepared.reduced.folds
    return prepared, list_folds(dealer, cells), score_network_fold, cells


def bind_arguments(
    function: Callable[..., Any], formula: Any, data: Any, given: dict[str, Any]
) -> dict[str, Any]:
    """The call that ``function`` would see, so that its defaults are written once."""
    keywords = fill_keywords(function, given, ["folds", "fold_groups", "seed"])
    if keywords["cov"] is not None:
        raise ValueError(
            "Cross-validation needs rows to hold out, so it cannot use cov=. Give the data, or "
            f"choose by a criterion: {function.__name__}(cov=..., nobs=...).select('ebic')."
        )
    return {**keywords, "formula": formula, "data": data}
