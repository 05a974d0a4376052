"""``cv_sgl`` and ``cv_sqrt_sgl``."""

import itertools
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Unpack

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices
from gstruct._support._checks import check_number
from gstruct._support._keywords import with_keywords
from gstruct._support._parallel import run_tasks
from gstruct._support._seeds import resolve_seed
from gstruct._support._threads import single_threaded_blas
from gstruct.formula.design._design import Design
from gstruct.partitions._folds import FoldAssigner
from gstruct.regression._cases import fold_cases, held_out_shares, list_cases
from gstruct.regression._cv_result import RegressionCV
from gstruct.regression._diagnoses import note_idle_alpha
from gstruct.regression._fold_products import FoldProducts, multiply_folds
from gstruct.regression._keywords import (
    FOR_L1_RATIO,
    GroupKeywords,
    ValidationKeywords,
    chose_alpha,
    read_options,
)
from gstruct.regression._lambdas import check_lams, is_single, solve_model
from gstruct.regression._linear import linear_predictor
from gstruct.regression._model import Model
from gstruct.regression._partitioned import has_partitions, reduce_model, score_reduced_fold
from gstruct.regression._prepare import prepare_model, read_design
from gstruct.regression.families._base import Family
from gstruct.regression.families._lookup import resolve_family, resolve_score, resolve_square_root
from gstruct.regression.families._scores import Score
from gstruct.selection._cv_result import RULES
from gstruct.selection._folds import Fold, Folds, Rows, is_labelling, make_folds
from gstruct.selection._validation import FoldScore, cross_validate
from gstruct.solvers.regression._cross_products import RowSummary


class CVKeywords(GroupKeywords, ValidationKeywords, total=False):
    alpha: Annotated[float | Iterable[float], 0.5]
    ridge: Annotated[float | Iterable[float], 0]


@with_keywords(l1_ratio=FOR_L1_RATIO)
def cv_sgl(formula: Any = None, data: Any = None, **options: Unpack[CVKeywords]) -> RegressionCV:
    """Choose the sparse group lasso's lambda by cross-validation, and alpha and ridge if asked.

    Centring, scaling and adaptive weights are learnt inside each fold.

    Parameters
    ----------
    formula, data
        As for `sgl`.
    alpha, ridge : float or sequence of float
        Each pair of values gets its own path, on the same folds.
    folds : int, labels, str, scikit-learn splitter or (train, test) pairs
        A count gives random folds, stratified by any classes. Labels, or the column
        that holds them, give a fold each. A count shares out the cases of ``freq_weights``.
    fold_groups : labels or str, optional
        Rows that must stay in one fold, such as one patient's. A splitter gets them as
        ``groups``.
    seed : int or numpy.random.Generator, optional
        For random folds. By default one is drawn, and the summary shows it.
    loss : {"deviance", "mse", "mae", "misclassification", "auc", "concordance"}, optional
        By default "mse" for a Gaussian response, else "deviance". "misclassification" needs
        classes, and "auc" two of them. A Cox model has only "deviance" and "concordance".
    **options
        Any other keyword of `sgl`. Folds run side by side on ``n_jobs`` cores.

    Returns
    -------
    RegressionCV

    Warns
    -----
    ConvergenceWarning
        Once, naming the folds and lambdas, if any fit misses ``tol``.
    UserWarning
        If the best lambda is at an end of the grid.

    Examples
    --------
    >>> import gstruct as gs
    >>> births = gs.datasets.load_birthwt()
    >>> cv = gs.cv_sgl("bwt ~ bs(age, df=3) + lwt + C(race) + smoke + ui + ftv", births, seed=0)
    >>> cv.lam_1se > cv.lam_min
    True
    >>> fit = cv.best("1se")
    """
    return validate(formula, data, options, resolve_family(options["family"]))


@with_keywords(l1_ratio=FOR_L1_RATIO)
def cv_sqrt_sgl(
    formula: Any = None, data: Any = None, **options: Unpack[CVKeywords]
) -> RegressionCV:
    """Cross-validate `sqrt_sgl`.

    Parameters
    ----------
    formula, data, alpha, ridge, folds, fold_groups, seed, loss
        As for `cv_sgl`.
    **options
        Any other keyword of `sgl`. The family is always Gaussian.

    Returns
    -------
    RegressionCV

    Examples
    --------
    >>> import gstruct as gs
    >>> births = gs.datasets.load_birthwt()
    >>> cv = gs.cv_sqrt_sgl("bwt ~ age + lwt + C(race) + smoke + ui + ftv", births, seed=0)
    >>> 600 < cv.best().sigma < 700
    True
    """
    return validate(formula, data, options, resolve_square_root(options["family"]))


def _check_shares(name: str, given: Any) -> list[float]:
    several = np.iterable(given) and not isinstance(given, str)
    shares = [check_number(name, value, 0, 1) for value in (given if several else [given])]
    if not shares:
        raise ValueError(f"{name} is empty: give at least one value from 0 to 1.")
    return list(dict.fromkeys(shares))


def validate(
    formula: Any,
    data: Any,
    given: Mapping[str, Any],
    family: Family,
    reshape: Callable[[Model, Design], Model] = lambda model, design: model,
    result_class: type[RegressionCV] = RegressionCV,
) -> Any:
    """A model with another penalty makes itself from the plain one, and has its own result."""
    alphas, ridges = (_check_shares(name, given[name]) for name in ("alpha", "ridge"))
    seed = resolve_seed(given["seed"])
    options = read_options({**given, "alpha": max(alphas), "ridge": max(ridges)})
    if is_single(given["lam"]):
        raise ValueError(
            "Cross-validation chooses among lambdas: give lam a sequence, or leave it out. To "
            f"score this one value, write lam=[{given['lam']}]."
        )
    lams, loss = check_lams(given["lam"]), resolve_score(given["loss"], family)
    score = family.scores[loss]

    def run(
        plain: Model,
        score_fold: Callable[..., FoldScore],
        shared: Any,
        folds: Folds,
        summary: RowSummary | None = None,
    ) -> tuple[RegressionCV, list[Any]]:
        if chose_alpha(CVKeywords, given) and max(ridges) == 0:
            plain = note_idle_alpha(plain, min(alphas))
        models = [
            replace(plain, penalty=replace(plain.penalty, alpha=alpha, ridge=ridge))
            for alpha, ridge in itertools.product(alphas, ridges)
        ]
        if summary is not None:
            for model in models:
                model.learn_from(summary)
        paths = [solve_model(model, lams, options) for model in models]
        job = [(path.model, path.lams) for path in paths], shared
        validation, fits = cross_validate(
            score_fold, job, folds, n_jobs=options["n_jobs"], progress=options["progress"]
        )
        return result_class(paths, validation, loss), fits

    if has_partitions(formula, data, options):
        if loss == "mae":
            raise ValueError("loss='mae' needs the rows in memory. With Dask input, use 'mse'.")
        assigner = FoldAssigner.of(given["folds"], given["fold_groups"], seed)
        plain, cells = reduce_model(formula, data, options, family, assigner)
        result, _ = run(plain, score_reduced_fold, cells, assigner.list_folds(cells))
        return result._warn_of_trouble()
    labels = given["folds"] if is_labelling(given["folds"]) else None
    design = read_design(
        formula, data, options, {"folds": labels, "fold_groups": given["fold_groups"]}
    )
    plain = reshape(prepare_model(design, options, family), design)
    folds = _make_folds(design, plain, dict(given), seed)
    if score.needs and sum(_test_weights(plain, f, score).any() for f in folds) < 2:
        raise ValueError(f"loss={loss!r} needs folds that hold {score.needs[0]}. Use fewer folds.")
    products = None if options["adaptive"] or plain.by_groups else multiply_folds(plain, folds)
    with single_threaded_blas():
        summary = None if products is None else products.training()
    result, fits = run(plain, _score_fold, (loss, products), folds, summary)
    held_out = _predict_held_out(plain, folds, fits, [result._choose(rule) for rule in RULES])
    return replace(result, _held_out=dict(zip(RULES, held_out, strict=True)))._warn_of_trouble()


def _make_folds(design: Design, model: Model, given: dict[str, Any], seed: int) -> Folds:
    strata = model.family.stratify(model.data.y)
    is_random = isinstance(given["folds"], numbers.Number) and given["fold_groups"] is None
    if is_random and (cases := list_cases(model.data, model.family)) is not None:
        return fold_cases(given["folds"], cases, len(model.data.y), seed, strata)
    n_given = len(design.positions) + design.n_dropped
    columns = {}
    for argument, labels in design.extras.items():
        column = np.full(n_given, None, dtype=object)
        column[design.positions] = labels.to_numpy(dtype=object)
        if isinstance(given[argument], str):
            columns[given[argument]] = column
        else:
            given[argument] = column
    return make_folds(
        given["folds"],
        Rows(n_given, design.positions, columns),
        seed=seed,
        strata=strata,
        fold_groups=given["fold_groups"],
    )


def _test_weights(model: Model, fold: Fold, score: Score) -> Floats:
    """All zero if the fold cannot be scored."""
    weights, y = held_out_shares(fold), model.data.y[fold.test]
    if (row_weights := model.data.row_weights) is not None:
        weights = weights * row_weights[fold.test]
    if score.needs and not score.needs[1](y, weights):
        return np.zeros(len(weights))
    return weights


def _score_fold(
    job: tuple[list[tuple[Model, Floats]], tuple[str, FoldProducts | None]], fold: Fold
) -> FoldScore:
    """The candidates are each path's lambdas in turn. Their fits are returned as the extra."""
    grids, (loss, products) = job
    counts = np.ones(fold.n_rows)
    counts[fold.left_out] = 0
    counts[fold.test] = 1 - held_out_shares(fold)
    summary = None if products is None else products.training(fold)
    solutions = [model.resampled(counts, summary).solve(lams) for model, lams in grids]
    coef = sp.vstack([solution.coef for solution in solutions], format="csr")
    intercepts = np.concatenate([solution.intercepts for solution in solutions])
    model = grids[0][0]
    score = model.family.scores[loss]
    weights = _test_weights(model, fold, score)
    rows, weights = fold.test[weights > 0], weights[weights > 0]
    losses = None if rows.size else np.full(len(intercepts), np.nan)
    if products is not None and loss in ("mse", "deviance"):
        losses = products.held_out[fold.label].mean_squared_errors(coef, intercepts)
    if losses is None and score.is_joint:
        losses = _score_jointly(model, score, counts, (rows, weights), (coef, intercepts))
    if losses is None:
        eta = linear_predictor(model.data.X, coef, intercepts, model.data.offset, rows)
        losses = score.sign * score.compute(model.family, model.data.y[rows], eta, weights)
    converged = np.concatenate([solution.converged for solution in solutions])
    return FoldScore(losses, converged, weights.sum(), (coef, intercepts))


def _score_jointly(
    model: Model,
    score: Score,
    counts: Floats,
    held_out: tuple[Indices, Floats],
    fits: tuple[sp.csr_array, Floats],
) -> Floats:
    """What the held-out rows add to the training rows' total, for each unit of their weight."""
    data, (rows, weights) = model.data, held_out
    training = counts if data.row_weights is None else counts * data.row_weights
    both = training + np.bincount(rows, weights, len(training))
    eta = linear_predictor(data.X, *fits, data.offset)
    totals = [score.compute(model.family, data.y, eta, each) for each in (both, training)]
    return (totals[0] - totals[1]) / weights.sum()


def _predict_held_out(model: Model, folds: Folds, fits: list[Any], chosen: list[int]) -> Floats:
    """Per candidate, each row's linear predictor from the folds that held it out; else NaN."""
    data = model.data

    def predict(_: None, k: int) -> Floats:
        (coef, intercepts), rows = fits[k], folds.folds[k].test
        return linear_predictor(data.X, coef[chosen], intercepts[chosen], data.offset, rows)

    etas = run_tasks(predict, None, range(len(folds)), n_jobs=model.n_jobs, in_process=True)
    times = np.zeros((len(data.y), *etas[0].shape[2:]))
    total = np.zeros((len(chosen), *times.shape))
    for fold, eta in zip(folds, etas, strict=True):
        total[:, fold.test] += eta.swapaxes(0, 1)
        times[fold.test] += 1
    return total / np.where(times > 0, times, np.nan)
