"""``cv_sson_glm``."""

from dataclasses import dataclass
from typing import Any

from gstruct._support._seeds import Seed, resolve_seed
from gstruct.regression._cv import OWN_KEYWORDS, Plan, validate
from gstruct.regression._cv_result import RegressionCV
from gstruct.structured.glm._api import read_options
from gstruct.structured.glm._model import PartKeywords
from gstruct.structured.glm._results import StructuredRegressionPath
from gstruct.structured.structures._latent import EVEN


@dataclass(frozen=True, eq=False, repr=False)
class StructuredRegressionCV(RegressionCV, kind="selection.structured_regression"):
    """A `RegressionCV` from `cv_sson_glm`, whose fits have ``components``.

    Examples
    --------
    >>> import gstruct as gs
    >>> cv = gs.cv_sson_glm("bwt ~ . - low", gs.datasets.load_birthwt(), n_lam=20, seed=0)
    >>> len(cv.table)
    20
    """

    _path_class = StructuredRegressionPath


def cv_sson_glm(
    formula: Any = None,
    data: Any = None,
    *,
    structures: Any = None,
    sparse: bool | float = True,
    dense: bool | float = False,
    folds: Any = 10,
    fold_groups: Any = None,
    seed: Seed = None,
    loss: str | None = None,
    **options: Any,
) -> Any:
    """Choose the lambda of `sson_glm` by cross-validation.

    Parameters
    ----------
    formula, data, structures, sparse, dense
        As for `sson_glm`. The parts keep the same weights in every fold.
    folds, fold_groups, seed, loss
        As for `cv_sgl`.
    **options
        Any other keyword of `sson_glm`.

    Returns
    -------
    StructuredRegressionCV

    Examples
    --------
    >>> import gstruct as gs
    >>> births = gs.datasets.load_birthwt()
    >>> cv = gs.cv_sson_glm("low ~ . - bwt", births, family="binomial", n_lam=20, seed=0)
    >>> "sparse" in cv.best().components
    True
    """
    settings = read_options("cv_sson_glm", formula, data, options, OWN_KEYWORDS)
    plan = Plan(
        [EVEN],
        folds,
        fold_groups,
        resolve_seed(seed),
        loss,
        sqrt=False,
        reshape=PartKeywords(structures, sparse, dense).apply,
        result_class=StructuredRegressionCV,
    )
    return validate(formula, data, settings, plan)
