"""``sson_glm``."""

from typing import Any, Unpack, overload

from gstruct._support._checks import check_flag
from gstruct._support._keywords import Lams, with_keywords
from gstruct.regression._diagnoses import warn_of_trouble
from gstruct.regression._keywords import ModelKeywords, Options, read_options
from gstruct.regression._lambdas import check_lams, is_single, solve_model
from gstruct.regression._partitioned import has_partitions
from gstruct.regression._prepare import prepare_model, read_design
from gstruct.regression.families._lookup import resolve_family
from gstruct.structured.glm._model import split_into_parts
from gstruct.structured.glm._results import StructuredRegressionFit, StructuredRegressionPath
from gstruct.structured.structures._latent import EVEN
from gstruct.structured.structures._parts import PartKeywords

INSTEAD = {
    "adaptive": "Use sgl for adaptive weights.",
    "alpha": "Each structure has its own, as in RowBlocks(10, alpha=0.2).",
    "group": "Give the groups as structures=Communities(groups).",
    "group_weights": "Each structure has a weight, as in RowBlocks(10, weight=0.5).",
    "groups": "Give them as structures=Communities(groups).",
    "l1_weights": "sparse= weights the sparse part, and free() leaves a term unpenalised.",
    "overlap": "Structures may always overlap.",
}


class GLMKeywords(PartKeywords, ModelKeywords):
    pass


@overload
def sson_glm(
    formula: Any = None, data: Any = None, *, lam: float, **options: Unpack[GLMKeywords]
) -> StructuredRegressionFit: ...
@overload
def sson_glm(
    formula: Any = None, data: Any = None, *, lam: Lams = None, **options: Unpack[GLMKeywords]
) -> StructuredRegressionPath: ...
@with_keywords(**INSTEAD)
def sson_glm(
    formula: Any = None, data: Any = None, *, lam: Any = None, **options: Unpack[GLMKeywords]
) -> Any:
    """Fit a regression or classifier whose coefficients are sparse, plus blocks, plus dense.

    The coefficients are ``s + sum_b z_b + e``, and minimise the loss of `sgl` plus ``lam`` times
    ``sparse * |s|_1 + sum_b P(z_b) + dense * ||e||^2 / 2``, where each structure sets its ``P``.
    So a lone effect, a block of related ones and many faint ones can all be found at once.

    Parameters
    ----------
    formula, data
        As for `sgl`.
    lam : float or sequence of float, optional
        A number gives a fit. A sequence, or the default grid, gives a path.
    structures : structure or list of them, optional
        `RowBlocks` of adjacent columns, or `Communities` of named terms and columns. The default
        is ``RowBlocks()``, and a block for each term of several columns. A formula's ``group()``
        always makes a block.
    sparse, dense : bool or float
        That part's weight in the penalty; False leaves it out. True is 1 for ``sparse``. For
        ``dense`` it lets that part take about one standard error of each coefficient.
    **options
        Keywords of `sgl`, such as ``family``, ``weights`` and ``constraints``, other than those
        that shape its penalty.

    Returns
    -------
    StructuredRegressionFit or StructuredRegressionPath

    See Also
    --------
    cv_sson_glm : Choose lambda by cross-validation.

    Examples
    --------
    >>> import numpy as np
    >>> import gstruct as gs
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 50))
    >>> y = 0.5 * X[:, 10:20].sum(axis=1) + 2 * X[:, 33] + rng.standard_normal(200)
    >>> fit = gs.sson_glm(X, y, structures=gs.RowBlocks(10), lam=0.3)
    >>> fit.blocks()["block"].tolist(), fit.components["sparse"].idxmax()
    (['x10 to x19'], 'x33')
    """
    settings, lams = read_glm_options("sson_glm", formula, data, options), check_lams(lam)
    design = read_design(formula, data, settings)
    plain = prepare_model(design, settings, resolve_family(options["family"]))
    solved = solve_model(split_into_parts(options, plain, design), lams, settings)
    warn_of_trouble(solved)
    return StructuredRegressionFit(solved) if is_single(lam) else StructuredRegressionPath(solved)


def read_glm_options(function: str, formula: Any, data: Any, given: GLMKeywords) -> Options:
    check_flag("standardize", given["standardize"])
    options = read_options({**given, "overlap": "latent", "alpha": EVEN})
    if has_partitions(formula, data, options):
        raise TypeError(f"{function}() needs its rows in memory. Call .compute() on Dask input.")
    return options
