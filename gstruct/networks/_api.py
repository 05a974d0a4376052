"""``glasso``, ``ggl`` and ``fgl``."""

from typing import Any, Unpack, overload

from gstruct._support._keywords import Lams, with_keywords
from gstruct.networks._fit import JointNetworkFit, NetworkFit
from gstruct.networks._fitting import fit_networks
from gstruct.networks._inputs import Request
from gstruct.networks._keywords import FusedKeywords, GlassoKeywords, JointKeywords
from gstruct.networks._path import NetworkGrid, NetworkPath


@overload
def glasso(
    formula: Any = None,
    data: Any = None,
    *,
    lam: float,
    by: None = None,
    **options: Unpack[GlassoKeywords],
) -> NetworkFit: ...
@overload
def glasso(
    formula: Any = None,
    data: Any = None,
    *,
    lam: Lams = None,
    by: None = None,
    **options: Unpack[GlassoKeywords],
) -> NetworkPath[NetworkFit]: ...
@overload
def glasso(
    formula: Any = None, data: Any = None, *, lam: float, by: Any, **options: Unpack[GlassoKeywords]
) -> JointNetworkFit: ...
@overload
def glasso(
    formula: Any = None,
    data: Any = None,
    *,
    lam: Lams = None,
    by: Any,
    **options: Unpack[GlassoKeywords],
) -> NetworkPath[JointNetworkFit]: ...
@with_keywords()
def glasso(
    formula: Any = None,
    data: Any = None,
    *,
    lam: Any = None,
    by: Any = None,
    **options: Unpack[GlassoKeywords],
) -> Any:
    """The graphical lasso: a sparse Gaussian network.

    Minimises ``-logdet T + <S, T> + lam * sum_{i != j} |T_ij|`` over precision matrices ``T``,
    for the sample covariance ``S``. Given classes, it fits each on its own.

    Parameters
    ----------
    formula : str, DataFrame, array_like, or a list or dict of tables
        A formula that lists the nodes, with any class after a bar (``"~ . | year"``), or the data
        themselves, with a row for each observation. A list or dict of tables has one for each
        class, in the order given, and their columns are matched by name.
    data : DataFrame, or a list or dict of them, optional
        Where the formula's names are found. Otherwise they are looked up in the caller's scope.
    lam : float or sequence of float, optional
        A number gives a fit. A sequence gives a path, and so does None: from the smallest penalty
        that empties the graph, downwards.
    by : column name, labels or pandas.Grouper, optional
        The class of each row. Classes follow a categorical's order, or else sorted order.
    cov : array_like, DataFrame, sequence or mapping, optional
        Instead of data: a covariance matrix, or one for each class, in the order given.
    nobs : int, sequence or mapping, optional
        The number of rows behind each covariance. Likelihoods and criteria need it.
    n_lam : int, default 30
        The length of the default path.
    lam_min_ratio : float, optional
        Its smallest penalty over its largest: 0.01, or 0.05 if a class has no more rows than
        there are nodes. With 10,000 nodes or more, the path ends while the graph is still sparse.
    standardize : bool
        Fit each class's correlations, so that units do not matter. The matrices still come back
        in the data's units.
    ddof : int
        A class's covariance has the divisor ``n - ddof``.
    class_weights : {"equal", "size"}, sequence or mapping
        What multiplies each class's loss: 1, its share of the rows, or the numbers given.
    edge_weights : array_like, DataFrame or mapping, optional
        What multiplies each edge's penalties: a symmetric matrix, aligned by name if it has
        names, or ``{(a, b): weight}`` with 1 for the rest. 0 frees an edge and ``inf`` forbids it.
    penalize_diagonal : bool
        Include the diagonal in the l1 penalty, and in a group penalty.
    missing : {"drop", "raise"}
        What to do about incomplete rows.
    solver : {"auto", "ppa", "admm"}
        "ppa" takes Newton steps, after a warm-up by ADMM. "auto" uses whichever is faster.
    tol : float
        The largest duality gap, per class and node, that counts as converged.
    max_iter : int, optional
        A cap on the iterations of all the methods together.
    n_jobs : int, optional
        How many cores to use; all of them by default.
    progress : bool, optional
        Show a progress bar. By default, slow paths do on a terminal or in a notebook.

    Returns
    -------
    NetworkFit or NetworkPath
        A fit has ``precision``, ``covariance``, ``partial_corr``, ``edges()``, ``to_networkx()``,
        ``score()``, ``summary()`` and ``plot()``. A path has ``table``, ``at()``, ``select()``,
        ``summary()`` and ``plot()``. With classes, each fit is a `JointNetworkFit`.

    See Also
    --------
    ggl, fgl, cv_glasso

    Examples
    --------
    >>> import gstruct as gs
    >>> data, truth = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
    >>> fit = gs.glasso("~ .", data).select("ebic")
    >>> fit.precision.shape, fit.converged
    ((12, 12), True)
    """
    return fit_networks(Request.of("glasso", formula, data, options, lam=lam, by=by))


@overload
def ggl(  # type: ignore[overload-overlap]
    formula: Any = None,
    data: Any = None,
    *,
    lam1: float,
    lam2: float,
    **options: Unpack[JointKeywords],
) -> JointNetworkFit: ...
@overload
def ggl(
    formula: Any = None,
    data: Any = None,
    *,
    lam1: float | Lams = None,
    lam2: float | Lams = None,
    **options: Unpack[JointKeywords],
) -> NetworkGrid: ...
@with_keywords()
def ggl(
    formula: Any = None,
    data: Any = None,
    *,
    lam1: Any = None,
    lam2: Any = None,
    **options: Unpack[JointKeywords],
) -> Any:
    """The group graphical lasso: networks for several classes that tend to share their edges.

    Minimises ``sum_k c_k (-logdet T_k + <S_k, T_k>)`` plus, over ``i != j``,
    ``lam1 * sum_k |T_kij| + lam2 * sqrt(sum_k T_kij^2)``.

    Parameters
    ----------
    formula, data, by, cov, nobs
        The data and their classes, as for `glasso`.
    lam1, lam2 : float or sequence of float, optional
        ``lam1`` removes an edge from one class, and ``lam2`` from all at once. Two numbers give a
        fit, and anything else a grid.
    n_lam : int or (int, int), optional
        How many default values each penalty takes: (12, 6), or 30 if the other is fixed. Those of
        ``lam2`` end with zero.
    lam_min_ratio, standardize, ddof, class_weights, edge_weights, penalize_diagonal
        As for `glasso`.
    missing, solver, tol, max_iter, n_jobs, progress
        As for `glasso`.

    Returns
    -------
    JointNetworkFit or NetworkGrid
        As for `glasso`, with matrices of shape ``(K, p, p)``. A fit adds ``fit[label]``,
        ``common_edges()``, ``differential_edges()`` and ``change_points()``.

    See Also
    --------
    glasso, fgl, cv_ggl

    Examples
    --------
    >>> import gstruct as gs
    >>> data, truth = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
    >>> fit = gs.ggl("~ . | group", data, lam1=0.05, lam2=0.1)
    >>> fit.classes, fit[2].precision.shape
    ([1, 2, 3], (12, 12))
    """
    return fit_networks(Request.of("ggl", formula, data, options, lam1=lam1, lam2=lam2))


@overload
def fgl(  # type: ignore[overload-overlap]
    formula: Any = None,
    data: Any = None,
    *,
    lam1: float,
    lam2: float,
    **options: Unpack[FusedKeywords],
) -> JointNetworkFit: ...
@overload
def fgl(
    formula: Any = None,
    data: Any = None,
    *,
    lam1: float | Lams = None,
    lam2: float | Lams = None,
    **options: Unpack[FusedKeywords],
) -> NetworkGrid: ...
@with_keywords()
def fgl(
    formula: Any = None,
    data: Any = None,
    *,
    lam1: Any = None,
    lam2: Any = None,
    **options: Unpack[FusedKeywords],
) -> Any:
    """The fused graphical lasso: networks for several classes that tend to share their values.

    Minimises ``sum_k c_k (-logdet T_k + <S_k, T_k>)`` plus, over ``i != j``,
    ``lam1 * sum_k |T_kij| + lam2 * sum_k |T_kij - T_(k-1)ij|``. With ``fusion="all"``,
    ``fuse_diagonal=True`` and ``ddof=0``, the objective is that of R's JGL.

    Parameters
    ----------
    formula, data, by, cov, nobs
        The data and their classes, as for `glasso`.
    lam1, lam2 : float or sequence of float, optional
        ``lam1`` removes edges, and ``lam2`` differences between classes. Two numbers give a fit,
        and anything else a grid.
    n_lam : int or (int, int), optional
        How many default values each penalty takes: (12, 6), or 30 if the other is fixed. Those of
        ``lam2`` end with zero.
    fusion : {"chain", "all"}
        Join each class to the next, as suits time, or join every pair of classes.
    fuse_diagonal : bool
        Penalise differences on the diagonal too.
    lam_min_ratio, standardize, ddof, class_weights, edge_weights, penalize_diagonal
        As for `glasso`.
    missing, solver, tol, max_iter, n_jobs, progress
        As for `glasso`.

    Returns
    -------
    JointNetworkFit or NetworkGrid
        As for `glasso`, with matrices of shape ``(K, p, p)``. A fit adds ``fit[label]``,
        ``common_edges()``, ``differential_edges()`` and ``change_points()``.

    See Also
    --------
    glasso, ggl, cv_fgl

    Examples
    --------
    >>> import gstruct as gs
    >>> data, truth = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
    >>> fit = gs.fgl("~ . | group", data, lam1=0.1, lam2=1.0)
    >>> fit.change_points()["n_differential"].tolist()
    [0, 0]
    """
    return fit_networks(Request.of("fgl", formula, data, options, lam1=lam1, lam2=lam2))
