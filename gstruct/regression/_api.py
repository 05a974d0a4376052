"""``sgl`` and ``sqrt_sgl``."""

from typing import Annotated, Any, Literal, Unpack, overload

import numpy as np

from gstruct._support._checks import check_number
from gstruct._support._keywords import Lams, with_keywords
from gstruct._support._seeds import Seed, resolve_seed
from gstruct.regression._diagnoses import note_idle_alpha, warn_of_trouble
from gstruct.regression._fit import RegressionFit
from gstruct.regression._keywords import FOR_L1_RATIO, Options, chose_alpha, read_options
from gstruct.regression._lambdas import (
    NOISE_DRAWS,
    check_lams,
    is_single,
    pivotal_lam,
    solve_model,
)
from gstruct.regression._model import Model
from gstruct.regression._partitioned import has_partitions, reduce_model
from gstruct.regression._path import RegressionPath
from gstruct.regression._prepare import prepare_model, read_design
from gstruct.regression._solved import Solved
from gstruct.regression.families._base import Family
from gstruct.regression.families._lookup import resolve_family, resolve_square_root


@overload
def sgl(
    formula: Any = None, data: Any = None, *, lam: float, **options: Unpack[Options]
) -> RegressionFit: ...
@overload
def sgl(
    formula: Any = None, data: Any = None, *, lam: Lams = None, **options: Unpack[Options]
) -> RegressionPath: ...
@with_keywords(l1_ratio=FOR_L1_RATIO)
def sgl(
    formula: Any = None, data: Any = None, *, lam: Any = None, **options: Unpack[Options]
) -> Any:
    """Fit the sparse group lasso, at one lambda or along a path.

    Minimises ``RSS / (2n) + lam * P(b)``, or ``-loglik / n + lam * P(b)`` for the other
    families, where ``P(b) = alpha * sum_j v_j |b_j| + (1 - alpha) * sum_g w_g ||b_g||``.

    Parameters
    ----------
    formula, data
        A formula and its DataFrame; without one, names are looked up in the caller's scope.
        Or ``X`` and ``y``, by position or under those names: an array, memory map, DataFrame or
        sparse matrix, and the response. A large ``X`` is not copied. For a Gaussian response the
        data may be a Dask DataFrame or array, which is never held in memory whole.
    groups : mapping, Series or sequence, optional
        Each group's terms or columns, or each term's or column's group. By default a formula's
        term is a group, as is each column of ``X``.
    overlap : {None, "latent", "sum"}
        Lets a column be in several groups. With "latent" its coefficient is a sum of one part for
        each, so any of them can select it. With "sum" the penalty adds up the groups' norms as
        they are, so it takes all of them.
    lam : float or sequence of float, optional
        A number gives a fit. A sequence, or the default grid, gives a path.
    alpha : float
        From 0, the group lasso, to 1, the lasso. It is not glmnet's, whose part ``ridge`` plays.
    ridge : float
        From 0 to 1. The penalty becomes ``(1 - ridge) * P(b) + ridge * sum(b**2) / 2``, which
        keeps correlated columns together: the elastic net. At 1 it is ridge regression.
    penalty : {"lasso", "mcp", "scad"}
        The last two let each norm in ``P`` level off, so that large effects are not shrunk. Their
        optimum is local, and they report ``stationarity`` in place of a gap.
    gamma : float, optional
        They are level beyond ``gamma * lam`` times the norm's weight. By default 3 and 3.7.
    family : str or a statsmodels family
        "gaussian", "binomial", "poisson", "negativebinomial", "gamma", "huber", "multinomial" or
        "cox".
        A binomial response has any two values, or is a proportion, or is
        ``cbind(successes, failures)``. A multinomial one has any number of values, or a column of
        counts for each. Several Gaussian responses are ``cbind(y1, y2)``, or a ``y`` with several
        columns. A group spans all the classes or responses. A Cox model's response is
        ``Surv(time, event)`` or ``Surv(start, stop, event)``, and it may have ``strata(x)`` terms.
    dispersion : float, optional
        The ``a`` of a negative binomial variance, ``mean + a * mean**2``, or of a gamma one,
        ``a * mean**2``. By default it is estimated.
    threshold : float, optional
        The residual, in the response's units, beyond which Huber's loss grows in a straight line.
        By default it is 1.345 robust standard deviations of a first fit's residuals.
    ties : {"efron", "breslow"}
        How a Cox model treats events at the same time.
    event : optional
        The value of a binomial response whose chance is modelled. By default it is the later
        of the two, in sorted order or in a categorical's own.
    n_lam : int
        The length of the default grid, which falls geometrically from the least lambda at which
        every penalised coefficient is zero.
    lam_min_ratio : float, optional
        The grid's end over its start: 0.01 with more columns than rows, else 1e-4. With a
        ``ridge``, the default grid goes further if that term would still shrink much.
    group_weights, l1_weights : mapping or sequence, optional
        ``w`` (by default the root of the group's number of coefficients) and ``v`` (1), by name or
        position and never rescaled. Zero drops that part of the penalty, and ``inf`` excludes the
        columns.
    adaptive : bool
        Divide these weights by the sizes of a first fit's groups and coefficients.
    weights, offset : array or str, optional
        A value per row, or a column's name. Only the ratios of the weights count: they are scaled
        to sum to the number of rows.
    freq_weights : array or str, optional
        How many cases each row stands for, or a proportion's trials. They count in ``nobs``,
        criteria and standard errors, as repeated rows would.
    exposure : array or str, optional
        For a Poisson count, its time or population at risk. Its logarithm is added to the offset.
    constraints : str, LinearConstraint, Bounds or a list of these, optional
        Such as ``"x1 + x2 = 1"``, ``"x3 >= 0"`` or ``"sum(.) = 0"``, in the data's own units.
    standardize : bool or "groups"
        Penalise as if each column had unit variance. "groups" penalises each group's part of the
        fit, whatever its coding, and needs ``alpha=0``. Results stay in the data's own units.
    intercept : bool
        Fit an unpenalised intercept.
    contrasts : {"treatment", "full"}
        "full" keeps every level of a factor, so that no level is the reference.
    missing : {"drop", "raise"}
        What to do about incomplete rows.
    tol : float
        The bound on the duality gap over the objective.
    max_iter : int, optional
        The most Newton steps at each lambda.
    n_jobs : int, optional
        1 keeps to one core. By default all are used.
    progress : bool, optional
        By default a bar shows on a terminal or in a notebook, once a path has run a while.
    X, y
        See ``formula, data``.

    Returns
    -------
    RegressionFit or RegressionPath

    Warns
    -----
    ConvergenceWarning
        If a gap misses ``tol``. The result then says where, and holds the best iterate.

    See Also
    --------
    cv_sgl : Choose lambda by cross-validation.
    sqrt_sgl : The square-root loss, whose lambda does not depend on the noise level.

    Examples
    --------
    >>> import gstruct as gs
    >>> births = gs.datasets.load_birthwt()
    >>> fit = gs.sgl("bwt ~ bs(age, df=3) + C(race) + smoke + ui", births, lam=100)
    >>> fit.groups.query("n_nonzero > 0").index.tolist()
    ['C(race)', 'smoke', 'ui']
    >>> gs.sgl(births[["age", "lwt", "smoke"]], births["bwt"]).coef.shape
    (100, 3)
    """
    return _fit(formula, data, lam, read_options(options), resolve_family(options["family"]))


class RootKeywords(Options, total=False):
    quantile: Annotated[float, 0.95]
    seed: Annotated[Seed, 0]


@overload
def sqrt_sgl(
    formula: Any = None,
    data: Any = None,
    *,
    lam: float | Literal["auto"],
    **options: Unpack[RootKeywords],
) -> RegressionFit: ...
@overload
def sqrt_sgl(
    formula: Any = None, data: Any = None, *, lam: Lams = None, **options: Unpack[RootKeywords]
) -> RegressionPath: ...
@with_keywords(l1_ratio=FOR_L1_RATIO)
def sqrt_sgl(
    formula: Any = None, data: Any = None, *, lam: Any = None, **options: Unpack[RootKeywords]
) -> Any:
    """Fit the square-root sparse group lasso, which minimises ``sqrt(RSS / n) + lam * P(b)``.

    A good lambda for this loss does not depend on the noise level, so it can be set without
    tuning. The fit estimates that level as ``sigma``.

    Parameters
    ----------
    formula, data
        As for `sgl`.
    lam : float, sequence of float or "auto", optional
        "auto" fits at the lambda at which a response of pure noise would select nothing, with
        chance ``quantile``. It is simulated from the columns, without looking at the response
        or at any constraints.
    quantile : float
        For ``lam="auto"``.
    seed : int, numpy.random.Generator or None
        For that simulation.
    **options
        Any other keyword of `sgl`. The family is always Gaussian.

    Returns
    -------
    RegressionFit or RegressionPath

    Examples
    --------
    >>> import numpy as np
    >>> import gstruct as gs
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 300))
    >>> fit = gs.sqrt_sgl(X, 3 * X[:, 7] + rng.standard_normal(100), lam="auto")
    >>> fit.params.abs().idxmax(), round(fit.sigma)
    ('x7', 1)
    """
    settings, family = read_options(options), resolve_square_root(options["family"])
    quantile = check_number("quantile", options["quantile"], 0, 1, strict=True)
    seed = resolve_seed(options["seed"])
    if isinstance(lam, str) and lam == "auto":
        return _fit_pivotal(formula, data, settings, family, quantile, seed)
    return _fit(formula, data, lam, settings, family)


def _fit(formula: Any, data: Any, lam: Any, options: Options, family: Family) -> Any:
    lams = check_lams(lam)
    if has_partitions(formula, data, options):
        model, _ = reduce_model(formula, data, options, family)
    else:
        unpenalised = lams is not None and not lams.any()
        model = prepare_model(read_design(formula, data, options), options, family, unpenalised)
    solved = solve_model(_note_alpha(model, options), lams, options)
    warn_of_trouble(solved)
    return RegressionFit(solved) if is_single(lam) else RegressionPath(solved)


def _note_alpha(model: Model, options: Options) -> Model:
    if options["ridge"] > 0 or not chose_alpha(Options, options):
        return model
    return note_idle_alpha(model, options["alpha"])


def _fit_pivotal(
    formula: Any, data: Any, options: Options, family: Family, quantile: float, seed: int
) -> RegressionFit:
    if options["adaptive"]:
        raise ValueError(
            "lam='auto' is not supported with adaptive=True: those weights depend on the "
            "response, so no lambda can be set from noise alone. Use cv_sqrt_sgl."
        )
    if options["ridge"] == 1:
        raise ValueError(
            "lam='auto' is the level at which noise selects nothing, and with ridge=1 there is "
            "none. Lower ridge, or use cv_sqrt_sgl."
        )
    if has_partitions(formula, data, options):
        raise ValueError("lam='auto' needs the rows in memory. With Dask input, use cv_sqrt_sgl.")
    model = prepare_model(read_design(formula, data, options), options, family)
    model = _note_alpha(model, options)
    solved = Solved.of(model, np.array([pivotal_lam(model, quantile, seed)]))
    warn_of_trouble(solved)
    note = (
        f"lam='auto' is the {quantile:g} quantile of the least lambda that selects nothing, over "
        f"{NOISE_DRAWS:,} responses of pure noise (seed {seed})."
    )
    return RegressionFit(solved, "noise quantile", (note,))
