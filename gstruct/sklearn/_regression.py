"""The regressors."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.model_selection import check_cv
from sklearn.utils.validation import validate_data

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_number, check_option
from gstruct.regression._api import sgl, sqrt_sgl
from gstruct.regression._cv import cv_sgl
from gstruct.sklearn._base import ACCEPTED, LinearModel, with_names


class _Regressor(RegressorMixin, LinearModel):
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit to an array, DataFrame or sparse matrix. Weights count like repeated rows.

        Examples
        --------
        >>> from gstruct.sklearn import SparseGroupLasso
        >>> SparseGroupLasso(lam=0).fit([[0], [1], [2]], [1, 3, 5]).coef_.round(6)
        array([2.])
        """
        X, y = validate_data(self, X, y, y_numeric=True, **ACCEPTED)
        self._keep(self._solve(with_names(self, X), y, sample_weight))
        return self

    def predict(self, X: Any) -> Floats:
        """The fitted mean of each row.

        Examples
        --------
        >>> from gstruct.sklearn import SparseGroupLasso
        >>> SparseGroupLasso(lam=0).fit([[0], [1], [2]], [1, 3, 5]).predict([[3]]).round(6)
        array([7.])
        """
        return self._linear_predictor(X)

    def _solve(self, X: Any, y: Floats, sample_weight: Any) -> Any:
        raise NotImplementedError


class SparseGroupLasso(_Regressor):
    """The sparse group lasso at one lambda, as `gstruct.sgl` fits it.

    Parameters
    ----------
    lam : float, default 0.01
        The level of the penalty, which scikit-learn's own models call ``alpha``.
    alpha : float, default 0.5
        From 0, the group lasso, to 1, the lasso.
    groups, overlap, group_weights, l1_weights, adaptive, constraints, standardize
        As for `gstruct.sgl`. They name columns by position, or by name if X is a DataFrame.
    fit_intercept : bool, default True
    tol, max_iter, n_jobs
        As for `gstruct.sgl`.

    Attributes
    ----------
    coef_ : ndarray
    intercept_, lam_, gap_ : float
    n_iter_ : int
    result_ : gstruct.RegressionFit
        With the summary, tables and plots.

    Examples
    --------
    >>> import gstruct as gs
    >>> from gstruct.sklearn import SparseGroupLasso
    >>> births = gs.datasets.load_birthwt()
    >>> model = SparseGroupLasso(50, groups={"illness": ["ht", "ui"]})
    >>> (model.fit(births[["ht", "ui", "ftv"]], births["bwt"]).coef_ != 0).tolist()
    [True, True, False]
    """

    def _solve(self, X: Any, y: Floats, sample_weight: Any) -> Any:
        check_number("lam", self.lam)
        return sgl(X, y, **self._keywords(sample_weight))


@dataclass(repr=False, eq=False)
class SqrtSparseGroupLasso(_Regressor):
    """The square-root sparse group lasso at one lambda, as `gstruct.sqrt_sgl` fits it.

    Parameters
    ----------
    lam : float or "auto", default 0.1
        "auto" takes the level at which noise would select nothing, with chance ``quantile``.
    quantile : float, default 0.95
    random_state : int, RandomState or None, default 0
        For the simulation behind "auto".
    **others
        As for `SparseGroupLasso`.

    Attributes
    ----------
    sigma_ : float
        The estimated noise level. The other attributes are those of `SparseGroupLasso`.

    Examples
    --------
    >>> import gstruct as gs
    >>> from gstruct.sklearn import SqrtSparseGroupLasso
    >>> births = gs.datasets.load_birthwt()
    >>> model = SqrtSparseGroupLasso("auto").fit(births[["lwt", "smoke", "ui"]], births["bwt"])
    >>> 650 < model.sigma_ < 750
    True
    """

    lam: Any = 0.1
    _: KW_ONLY
    quantile: float = 0.95
    random_state: Any = 0

    def _solve(self, X: Any, y: Floats, sample_weight: Any) -> Any:
        if not isinstance(self.lam, str):
            check_number("lam", self.lam)
        keywords = self._keywords(sample_weight, random_state="seed")
        if isinstance(self.random_state, np.random.RandomState):
            keywords["seed"] = int(self.random_state.randint(2**31 - 1))
        fit = sqrt_sgl(X, y, **keywords)
        self.sigma_ = fit.sigma
        return fit


@dataclass(repr=False, eq=False)
class SparseGroupLassoCV(_Regressor):
    """The sparse group lasso at the lambda that `gstruct.cv_sgl` chooses.

    Parameters
    ----------
    lam : sequence of float, optional
        The candidates. By default ``n_lam`` of them, down to ``lam_min_ratio`` of the largest.
    alpha : float or sequence of float, default 0.5
    cv : int, splitter or (train, test) pairs, default 5
        As everywhere in scikit-learn, a count gives folds of consecutive rows, with no shuffling.
    rule : {"min", "1se"}
    n_lam, lam_min_ratio
        As for `gstruct.sgl`.
    **others
        As for `SparseGroupLasso`.

    Attributes
    ----------
    lam_, alpha_ : float
        The choice.
    n_iter_ : int
        The Newton steps along the whole path on all the rows.
    cv_result_ : gstruct.RegressionCV
        With the table of losses and its plot. The other attributes are those of
        `SparseGroupLasso`.

    Examples
    --------
    >>> import gstruct as gs
    >>> from gstruct.sklearn import SparseGroupLassoCV
    >>> births = gs.datasets.load_birthwt().sample(frac=1, random_state=0)
    >>> model = SparseGroupLassoCV().fit(births.drop(columns=["bwt", "low", "race"]), births["bwt"])
    >>> model.lam_ == model.cv_result_.lam_min
    True
    """

    lam: Any = None
    _: KW_ONLY
    cv: Any = 5
    rule: str = "min"
    n_lam: int = 100
    lam_min_ratio: float | None = None

    def _solve(self, X: Any, y: Floats, sample_weight: Any) -> Any:
        keywords = self._keywords(sample_weight)
        rule = check_option("rule", keywords.pop("rule"), ("min", "1se"))
        folds = list(check_cv(keywords.pop("cv")).split(X, y))
        self.cv_result_ = cv_sgl(X, y, folds=folds, **keywords)
        return self.cv_result_.best(rule)

    def _keep(self, fit: Any) -> None:
        super()._keep(fit)
        self.alpha_ = fit.alpha
        self.n_iter_ = int(self.cv_result_.path._solved.solution.n_iter.sum())
