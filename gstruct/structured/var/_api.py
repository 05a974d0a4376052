"""``sson_var``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Unpack, overload

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_count, check_flag
from gstruct._support._findings import list_findings
from gstruct._support._keywords import CommonKeywords, Lams, check_common, with_keywords
from gstruct._support._threads import blas_within
from gstruct.formula.checks._lost_rows import reading_times
from gstruct.formula.checks._trends import check_trends
from gstruct.formula.design._nodes import NodeData, build_nodes
from gstruct.formula.transforms._scope import caller_scope
from gstruct.regression._lambdas import check_lams, is_single
from gstruct.structured.structures._blocks import Layout
from gstruct.structured.structures._latent import check_some_part, flatten
from gstruct.structured.structures._parts import (
    PartKeywords,
    check_part_weight,
    check_structures,
    list_parts,
)
from gstruct.structured.structures._shapes import Hubs, note_order
from gstruct.structured.var._fit import VARFit
from gstruct.structured.var._model import VARModel, VARSolved
from gstruct.structured.var._path import VARPath, warn_if_missed
from gstruct.structured.var._series import Moments, Series


class VARKeywords(PartKeywords, CommonKeywords, total=False):
    n_lam: Annotated[int, 30]
    standardize: Annotated[bool, True]
    intercept: Annotated[bool, True]


@overload
def sson_var(
    formula: Any = None,
    data: Any = None,
    *,
    lam: float,
    lags: int = 1,
    **options: Unpack[VARKeywords],
) -> VARFit: ...
@overload
def sson_var(
    formula: Any = None,
    data: Any = None,
    *,
    lam: Lams = None,
    lags: int | Sequence[int] = 1,
    **options: Unpack[VARKeywords],
) -> VARPath: ...
@overload
def sson_var(
    formula: Any = None,
    data: Any = None,
    *,
    lam: float,
    lags: Sequence[int],
    **options: Unpack[VARKeywords],
) -> VARPath: ...
@with_keywords()
def sson_var(
    formula: Any = None,
    data: Any = None,
    *,
    lam: Any = None,
    lags: Any = 1,
    **options: Unpack[VARKeywords],
) -> Any:
    """Fit a vector autoregression whose coefficients are sparse, plus blocks, plus dense.

    Each series is regressed on the last ``lags`` values of all of them. The coefficients are
    ``S + sum_b Z_b + E``, and minimise the sum of the equations' ``RSS / (2n)`` plus ``lam`` times
    ``sparse * |S|_1 + sum_b P(Z_b) + dense * ||E||^2 / 2``, where each structure sets its ``P``.

    Parameters
    ----------
    formula : str, DataFrame or array_like
        A formula that lists the series, such as ``"~ . - date"``, or the series themselves. The
        rows are consecutive times, oldest first. Under a ``(subject, time)`` index, no lag reaches
        from one subject to the next.
    data : DataFrame, optional
        Where the formula's names are found. Otherwise they are looked up in the caller's scope.
    lags : int or sequence of int
        The largest lag that the model may use. Several give a path that has each of them at every
        lambda, fitted to the same rows, so that ``select`` chooses the number of lags too.
    lam : float or sequence of float, optional
        A number gives a fit. A sequence, or the default grid, gives a path.
    structures : structure or list of them, optional
        `Hubs`, `Lags`, `Communities`, `RowBlocks` or `SquareBlocks`. The default is ``Hubs()``,
        and ``[]`` gives the lasso.
    sparse, dense : bool or float
        That part's weight in the penalty; False leaves it out. True is 1 for ``sparse``, and
        ``sqrt(n)`` for ``dense``, which then takes about a standard error of each coefficient.
    n_lam : int
        The length of the default grid, which falls geometrically from the least lambda at which
        the model without its dense part is empty.
    lam_min_ratio : float, optional
        The grid's end over its start. By default it ends where pure noise would let most
        coefficients in, at a ratio from 1e-4 to 0.1.
    standardize : bool
        Fit the series at unit variance, so that each equation counts alike. Results stay in the
        data's own units.
    intercept : bool
        Give each equation an unpenalised intercept.
    missing : {"drop", "raise"}
        "drop" leaves out an incomplete row, and the rows that would look back at it.
    tol : float
        The bound on the duality gap over the objective.
    max_iter : int, optional
        The most steps at each lambda.
    n_jobs : int, optional
        1 keeps to one core. By default all are used.
    progress : bool, optional
        By default a bar shows on a terminal or in a notebook, once a path has run a while.

    Returns
    -------
    VARFit or VARPath

    Warns
    -----
    ConvergenceWarning
        If a gap misses ``tol``. The result then says where, and holds the best iterate.

    See Also
    --------
    cv_sson_var : Choose lambda by forecasting later rows from earlier ones.

    Examples
    --------
    >>> import gstruct as gs
    >>> series, _ = gs.datasets.make_var(12, seed=0)
    >>> fit = gs.sson_var(series, lags=[1, 2], n_lam=10).select("ebic")
    >>> fit.lags, fit.hubs()["node"][0]
    (1, 'x0')
    >>> fit.forecast(5).shape
    (5, 12)
    """
    models, lams = prepare(formula, data, lam, lags, options)
    single = is_single(lam) and is_single(lags)
    progress = False if single else options["progress"]
    paths = warn_if_missed([VARSolved.of(model, lams, progress) for model in models])
    return VARFit(paths[0]) if single else VARPath(paths)


def prepare(
    formula: Any, data: Any, lam: Any, lags: Any, options: VARKeywords
) -> tuple[list[VARModel], Floats]:
    """A model for each number of lags, and the lambdas to solve at."""
    check_common(options)
    check_count("n_lam", options["n_lam"])
    check_flag("standardize", options["standardize"])
    lams, orders = check_lams(lam), _check_lags(lags)
    nodes = _read_series(formula, data, options["missing"])
    series = Series.of(nodes, orders[-1])
    with blas_within(options["n_jobs"]):
        models = [_build_model(options, nodes, series, order) for order in orders]
    # Likelihoods compare only if they are of one kind.
    full = models[-1].has_full_covariance
    models = [replace(model, has_full_covariance=full) for model in models]
    return models, _default_grid(options, models) if lams is None else lams


def _default_grid(options: VARKeywords, models: list[VARModel]) -> Floats:
    lam_max = max(model.problem.lam_max() for model in models)
    if lam_max == 0:
        return np.zeros(1)
    noisy = np.clip(models[-1].moments.noise_level() / 2 / lam_max, 1e-4, 0.1)
    return lam_max * np.geomspace(1, options["lam_min_ratio"] or noisy, options["n_lam"])


def _build_model(options: VARKeywords, nodes: NodeData, series: Series, lags: int) -> VARModel:
    intercept, names = check_flag("intercept", options["intercept"]), list(nodes.nodes)
    moments = Moments.of(
        series, series.targets, lags, nodes.nodes, intercept, options["standardize"]
    )
    layout, default = Layout(names, names, lags), [Hubs()] if len(names) > 1 else []
    structures = check_structures(
        default if options["structures"] is None else options["structures"]
    )
    parts, sparse = list_parts(structures, layout), check_part_weight("sparse", options["sparse"])
    dense = check_part_weight("dense", options["dense"], default=np.sqrt(moments.nobs))
    check_some_part(parts, sparse, dense)
    penalty, blocks = flatten(parts, sparse, layout.n_parameters)
    return VARModel(
        series=series,
        spec=nodes.spec,
        moments=moments,
        lags=lags,
        n_dropped=nodes.n_dropped,
        has_full_covariance=moments.has_full_covariance(),
        penalty=penalty,
        blocks=blocks,
        hub_parts=[each.name or "hubs" for each in structures if isinstance(each, Hubs)],
        dense=dense,
        intercept=intercept,
        standardize=bool(options["standardize"]),
        tol=float(options["tol"]),
        max_iter=options["max_iter"],
        n_jobs=options["n_jobs"],
        findings=list_findings() + series.notes + note_order(structures, len(names), network=True),
    )


def _check_lags(lags: Any) -> list[int]:
    several = np.iterable(lags) and not isinstance(lags, str)
    orders = sorted({check_count("lags", each) for each in (lags if several else [lags])})
    if not orders:
        raise ValueError("lags is empty: give at least one number of lags.")
    return orders


def _read_series(formula: Any, data: Any, missing: str) -> NodeData:
    if formula is None and data is None:
        raise TypeError("Give the series, or a formula and then its data.")
    first, second = (data, None) if formula is None else (formula, data)
    first = first.to_frame() if isinstance(first, pd.Series) else first
    scope = caller_scope()
    with reading_times():
        nodes = build_nodes(first, second, scope=scope, missing=missing, takes_classes=False)
    if nodes.classes is not None:
        raise ValueError("A vector autoregression has no classes. Give one table, with no bar.")
    check_trends(nodes.X, nodes.nodes)
    return nodes
