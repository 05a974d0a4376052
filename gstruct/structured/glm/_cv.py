"""``cv_sson_glm``."""

import functools
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

from gstruct._support._keywords import with_keywords
from gstruct.regression._cv import validate
from gstruct.regression._cv_result import RegressionCV
from gstruct.regression._keywords import ValidationKeywords
from gstruct.regression.families._lookup import resolve_family
from gstruct.structured.glm._api import INSTEAD, GLMKeywords, read_glm_options
from gstruct.structured.glm._model import split_into_parts
from gstruct.structured.glm._results import StructuredRegressionFit, StructuredRegressionPath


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

    if TYPE_CHECKING:

        @cached_property
        def path(self) -> StructuredRegressionPath: ...
        def best(self, rule: str = "min") -> StructuredRegressionFit: ...


class GLMCVKeywords(GLMKeywords, ValidationKeywords):
    pass


@with_keywords(**INSTEAD)
def cv_sson_glm(
    formula: Any = None, data: Any = None, **options: Unpack[GLMCVKeywords]
) -> StructuredRegressionCV:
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
    settings = read_glm_options("cv_sson_glm", formula, data, options)
    family, reshape = (
        resolve_family(options["family"]),
        functools.partial(split_into_parts, options),
    )
    return validate(formula, data, settings, family, reshape, StructuredRegressionCV)
