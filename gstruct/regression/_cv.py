"""``cv_sgl`` and ``cv_sqrt_sgl``."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices
from gstruct._support._checks import check_number
from gstruct._support._parallel import run_tasks
from gstruct._support._seeds import Seed, resolve_seed
from gstruct._support._warnings import ConvergenceWarning, warn
from gstruct.formula.design._design import Design
from gstruct.regression._cv_result import RegressionCV
from gstruct.regression._diagnoses import separation_note
from gstruct.regression._keywords import Options
from gstruct.regression._lambdas import check_lams, default_grid, is_single
from gstruct.regression._linear import linear_predictor
from gstruct.regression._model import Model
from gstruct.regression._partitioned import has_partitions, reduce_model
from gstruct.regression._prepare import prepare_model, read_design, resolve_loss_name
from gstruct.regression._solved import Solved
from gstruct.regression.families._base import resolve_family
from gstruct.regression.families._scores import LOSSES, resolve_loss
from gstruct.selection._folds import Fold, Folds, Rows, is_labelling, make_folds
from gstruct.selection._partitioned import list_folds, make_dealer, score_regression_fold
from gstruct.selection._validation import FoldScore, cross_validate

OWN_KEYWORDS = ("folds", "fold_groups", "seed", "loss")


def cv_sgl(
    formula: Any = None,
    data: Any = None,
    *,
    alpha: Any = 0.5,
    folds: Any = 10,
    fold_groups: Any = None,
    seed: Seed = None,
    loss: str | None = None,
    **options: Any,
) -> RegressionCV:
    """Choose the sparse group lasso's lambda, and alpha if several are given, by cross-validation.

    Centring, scaling and adaptive weights are learnt inside each fold.

    Parameters
    ----------
    formula, data
        As for `sgl`.
    alpha : float or sequence of float
        Each value gets its own path, on the same folds.
    folds : int, labels, str, scikit-learn splitter or (train, test) pairs
        A count gives random folds, stratified for a binomial response. Labels, or the column
        that holds them, give a fold each.
    fold_groups : labels or str, optional
        Rows that must stay in one fold, such as one patient's. A splitter gets them as
        ``groups``.
    seed : int or numpy.random.Generator, optional
        For random folds. By default one is drawn, and the summary shows it.
    loss : {"deviance", "mse", "mae", "misclassification", "auc"}, optional
        By default "mse" for a Gaussian response, else "deviance". The last two are binomial.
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
    settings = Options.of("cv_sgl", options, OWN_KEYWORDS)
    plan = Plan(_check_alphas(alpha), folds, fold_groups, resolve_seed(seed), loss, sqrt=False)
    return validate(formula, data, settings, plan)


def cv_sqrt_sgl(
    formula: Any = None,
    data: Any = None,
    *,
    alpha: Any = 0.5,
    folds: Any = 10,
    fold_groups: Any = None,
    seed: Seed = None,
    loss: str | None = None,
    **options: Any,
) -> RegressionCV:
    """Cross-validate `sqrt_sgl`.

    Parameters
    ----------
    formula, data, alpha, folds, fold_groups, seed, loss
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
    settings = Options.of("cv_sqrt_sgl", options, OWN_KEYWORDS)
    plan = Plan(_check_alphas(alpha), folds, fold_groups, resolve_seed(seed), loss, sqrt=True)
    return validate(formula, data, settings, plan)


@dataclass(frozen=True)
class Plan:
    alphas: list[float]
    folds: Any
    fold_groups: Any
    seed: int
    loss: str | None
    sqrt: bool
    # A model with another penalty makes itself from the plain one, and has its own result.
    reshape: Callable[[Model, Design], Model] = lambda model, design: model
    result_class: type[RegressionCV] = RegressionCV


def _check_alphas(alpha: Any) -> list[float]:
    several = np.iterable(alpha) and not isinstance(alpha, str)
    alphas = [check_number("alpha", value, 0, 1) for value in (alpha if several else [alpha])]
    if not alphas:
        raise ValueError("alpha is empty: give at least one value from 0 to 1.")
    return list(dict.fromkeys(alphas))


def validate(formula: Any, data: Any, options: Options, plan: Plan) -> RegressionCV:
    if is_single(options.lam):
        raise ValueError(
            "Cross-validation chooses among lambdas: give lam a sequence, or leave it out. To "
            f"score this one value, write lam=[{options.lam}]."
        )
    lams, model_loss = check_lams(options.lam), resolve_loss_name(options, sqrt=plan.sqrt)
    loss = resolve_loss(plan.loss, resolve_family(options.family))
    if has_partitions(formula, data, options):
        return _validate_partitions(formula, data, options, plan, loss)
    labels = plan.folds if is_labelling(plan.folds) else None
    design = read_design(formula, data, options, {"folds": labels, "fold_groups": plan.fold_groups})
    plain = plan.reshape(prepare_model(design, options, model_loss), design)
    folds = _make_folds(design, plain, plan)
    if loss == "auc" and sum(_test_weights(plain, fold, loss).any() for fold in folds) < 2:
        raise ValueError("loss='auc' needs folds that hold both classes. Use fewer folds.")
    paths = _trace_paths(plain, lams, options, plan)
    job = [(path.model, path.solution.lams) for path in paths], loss
    validation, fits = cross_validate(
        _score_fold, job, folds, n_jobs=options.n_jobs, progress=options.progress
    )
    result = plan.result_class(paths, validation, loss)
    chosen = {rule: result._choose(rule) for rule in ("min", "1se")}
    held_out = _predict_held_out(plain, folds, fits, list(chosen.values()))
    result = replace(result, _held_out=dict(zip(chosen, held_out, strict=True)))
    _warn_of_trouble(result)
    return result


def _validate_partitions(
    formula: Any, data: Any, options: Options, plan: Plan, loss: str
) -> RegressionCV:
    if loss == "mae":
        raise ValueError("loss='mae' needs the rows in memory. With Dask input, use 'mse'.")
    dealer = make_dealer(plan.folds, plan.fold_groups, plan.seed)
    model_loss = resolve_loss_name(options, sqrt=plan.sqrt)
    plain, cells = reduce_model(formula, data, options, model_loss, dealer)
    folds = list_folds(dealer, cells)
    paths = _trace_paths(plain, check_lams(options.lam), options, plan)
    job = [(path.model, path.solution.lams) for path in paths], cells
    validation, _ = cross_validate(
        score_regression_fold, job, folds, n_jobs=options.n_jobs, progress=options.progress
    )
    result = RegressionCV(paths, validation, loss)
    _warn_of_trouble(result)
    return result


def _trace_paths(plain: Model, lams: Floats | None, options: Options, plan: Plan) -> list[Solved]:
    paths = []
    for alpha in plan.alphas:
        model = replace(plain, penalty=replace(plain.penalty, alpha=alpha))
        model = model.adapted() if options.adaptive else model
        grid = default_grid(model, options) if lams is None else lams
        paths.append(Solved.of(model, grid, options.progress))
    return paths


def _make_folds(design: Design, model: Model, plan: Plan) -> Folds:
    n_given = len(design.positions) + design.n_dropped
    given = {"folds": plan.folds, "fold_groups": plan.fold_groups}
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
        seed=plan.seed,
        strata=(model.data.y > 0.5).astype(np.intp) if model.classes else None,
        fold_groups=given["fold_groups"],
    )


def _test_weights(model: Model, fold: Fold, loss: str) -> Floats:
    """All zero if the fold cannot be scored."""
    data = model.data
    weights = np.ones(len(fold.test)) if data.weights is None else data.weights[fold.test]
    y = data.y[fold.test]
    return weights * (loss != "auc" or min(weights @ y, weights @ (1 - y)) > 0)


def _score_fold(job: tuple[list[tuple[Model, Floats]], str], fold: Fold) -> FoldScore:
    """The candidates are each alpha's lambdas in turn. Their fits are returned as the extra."""
    grids, loss_name = job
    counts = np.ones(fold.n_rows)
    counts[fold.left_out] = 0
    solutions = [model.resampled(counts).solve(lams) for model, lams in grids]
    coef = sp.vstack([solution.coef for solution in solutions], format="csr")
    intercepts = np.concatenate([solution.intercepts for solution in solutions])
    model, loss = grids[0][0], LOSSES[loss_name]
    weights = _test_weights(model, fold, loss_name)
    rows, weights = fold.test[weights > 0], weights[weights > 0]
    losses = np.full(len(intercepts), np.nan)
    if rows.size:
        eta = linear_predictor(model.data.X, coef, intercepts, model.data.offset, rows)
        losses = loss.sign * loss.score(model.family, model.data.y[rows], eta, weights)
    converged = np.concatenate([solution.converged for solution in solutions])
    return FoldScore(losses, converged, weights.sum(), (coef, intercepts))


def _predict_held_out(model: Model, folds: Folds, fits: list[Any], chosen: list[int]) -> Floats:
    """Per candidate, each row's linear predictor from the folds that held it out; else NaN."""
    data = model.data

    def predict(_: None, k: int) -> Floats:
        (coef, intercepts), rows = fits[k], folds.folds[k].test
        return linear_predictor(data.X, coef[chosen], intercepts[chosen], data.offset, rows)

    etas = run_tasks(predict, None, range(len(folds)), n_jobs=model.n_jobs, in_process=True)
    total = np.zeros((len(chosen), len(data.y)))
    times: Indices = np.zeros(len(data.y), dtype=np.intp)
    for fold, eta in zip(folds, etas, strict=True):
        total[:, fold.test] += eta.T
        times[fold.test] += 1
    return total / np.where(times > 0, times, np.nan)


def _warn_of_trouble(result: RegressionCV) -> None:
    if note := result._convergence_note():
        warn(note, ConvergenceWarning)
    for note in (separation_note(result.path._solved), result._grid_end_note()):
        if note:
            warn(note)
