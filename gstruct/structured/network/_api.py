"""``sson``."""

from typing import Any, Literal, Unpack, overload

from gstruct._support._keywords import Lams, with_keywords
from gstruct.networks._fit import warn_unless_converged
from gstruct.structured.network._inputs import SSONKeywords, make_request, prepare, trace_path
from gstruct.structured.network._kinds import (
    CovarianceFit,
    IsingFit,
    LatentFit,
    StructuredGaussianFit,
)
from gstruct.structured.network._path import StructuredNetworkPath


@overload
def sson(
    formula: Any = None,
    data: Any = None,
    *,
    model: Literal["gaussian"] = ...,
    lam: float,
    **options: Unpack[SSONKeywords],
) -> StructuredGaussianFit: ...
@overload
def sson(
    formula: Any = None,
    data: Any = None,
    *,
    model: Literal["latent"],
    lam: float,
    **options: Unpack[SSONKeywords],
) -> LatentFit: ...
@overload
def sson(
    formula: Any = None,
    data: Any = None,
    *,
    model: Literal["covariance"],
    lam: float,
    **options: Unpack[SSONKeywords],
) -> CovarianceFit: ...
@overload
def sson(
    formula: Any = None,
    data: Any = None,
    *,
    model: Literal["ising"],
    lam: float,
    **options: Unpack[SSONKeywords],
) -> IsingFit: ...
@overload
def sson(
    formula: Any = None,
    data: Any = None,
    *,
    model: Literal["gaussian"] = ...,
    lam: Lams = None,
    **options: Unpack[SSONKeywords],
) -> StructuredNetworkPath[StructuredGaussianFit]: ...
@overload
def sson(
    formula: Any = None,
    data: Any = None,
    *,
    model: str,
    lam: Lams = None,
    **options: Unpack[SSONKeywords],
) -> StructuredNetworkPath[Any]: ...
@overload
def sson(
    formula: Any = None,
    data: Any = None,
    *,
    model: str,
    lam: float,
    **options: Unpack[SSONKeywords],
) -> Any: ...
@with_keywords()
def sson(
    formula: Any = None,
    data: Any = None,
    *,
    model: str = "gaussian",
    lam: Any = None,
    **options: Unpack[SSONKeywords],
) -> Any:
    """A network with hubs or communities, as a sum of sparse, block-sparse and dense parts.

    Minimises the model's loss plus ``lam`` times the parts' penalties, each summed over both
    triangles: ``sparse * |S|_1``, each structure's, and ``dense / 2 * |E|^2``. The diagonal is
    free. This is the structured overlap norm of Tarzanagh and Michailidis (JMLR, 2018).

    Parameters
    ----------
    formula, data, cov, nobs
        The nodes and their data, as for `glasso`, but without classes.
    model : {"gaussian", "latent", "covariance", "ising"}
        The parts add up to a precision matrix; to one that loses a low-rank part to hidden
        variables; to a positive definite covariance, fitted by least squares; or to the couplings
        of two-valued items, fitted by pseudo-likelihood.
    structures : structure or list of them, optional
        `Hubs`, `RowBlocks`, `SquareBlocks` or `Communities`; ``[]`` for none. The default is
        ``RowBlocks()``: runs of p/2, p/5, p/10 and p/20 adjacent entries.
    lam : float or sequence of float, optional
        The overall penalty, above zero. A number gives a fit. A sequence gives a path, and so does
        None: from the smallest penalty that empties the graph, downwards.
    sparse : bool or float
        The sparse part's multiple of ``lam``. True is 1, and False removes the part.
    dense : bool or float
        The same for a part of many small entries, which are not listed as edges. Beside a sparse
        part they stay below ``sparse / dense``; True makes that 0.05 on the scale of correlations.
    low_rank : bool or float, optional
        In the latent model, the multiple of ``lam`` on the low-rank part's trace. By default
        ``sqrt(p)``.
    n_lam, lam_min_ratio, standardize, ddof, missing
        As for `glasso`. Standardise if the nodes have different units.
    min_eigenvalue : float, optional
        The floor under a covariance's eigenvalues; 1e-4 of the least variance by default.
    tol : float
        The largest duality gap that counts as converged: per node or, for a covariance, over the
        sum of the squared variances.
    max_iter : int, optional
        A cap on the ADMM iterations of each fit; 5,000 by default.
    n_jobs : int, optional
        1 keeps the linear algebra on one core.
    progress : bool, optional
        Show a progress bar. By default, slow paths do on a terminal or in a notebook.

    Returns
    -------
    StructuredGaussianFit, LatentFit, CovarianceFit, IsingFit or StructuredNetworkPath
        As from `glasso`. A fit adds ``params``, ``components``, ``blocks()``, ``hubs()``,
        ``communities()`` and ``plot_components()``.

    See Also
    --------
    cv_sson, glasso

    Examples
    --------
    >>> import gstruct as gs
    >>> data, truth = gs.datasets.make_structured_network(20, 400, graph="hubs", seed=0)
    >>> fit = gs.sson("~ .", data, structures=gs.Hubs()).select("ebic")
    >>> list(fit.components), fit.hubs().node[0]
    (['diagonal', 'sparse', 'hubs'], 'x0')
    """
    prepared = prepare(make_request(formula, data, options, model=model, lam=lam))
    path = trace_path(prepared, options["n_jobs"], options["progress"])
    warn_unless_converged(prepared.problem.model, path._estimates)
    return path._fit(0) if prepared.penalties.single else path
