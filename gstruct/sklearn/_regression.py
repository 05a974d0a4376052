"""The regressors."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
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
    ridge : float, default 0
        The squared term's share of the penalty. ``alpha=1, ridge=r`` is ``ElasticNet``'s
        ``l1_ratio=1 - r``.
    groups, overlap, group_weights, l1_weights, adaptive, constraints, standardize
        As for `gstruct.sgl`. They name columns by position, or by name if X is a DataFrame.
    fit_intercept : bool, default True
    penalty : {"l1", "mcp", "scad"}, default "l1"
    gamma, tol, max_iter, n_jobs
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
    ridge : float or sequence of float, default 0
    cv : int, splitter or (train, test) pairs, default 5
        As everywhere in scikit-learn, a count gives folds of consecutive rows, with no shuffling.
    rule : {"min", "1se"}
    n_lam, lam_min_ratio
        As for `gstruct.sgl`.
    **others
        As for `SparseGroupLasso`.

    Attributes
    ----------
    lam_, alpha_, ridge_ : float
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Cross-validate and fit. ``params`` go to the splitter, as ``groups`` of rows do.

        Examples
        --------
        >>> from sklearn.model_selection import LeaveOneGroupOut
        >>> import gstruct as gs
        >>> from gstruct.sklearn import SparseGroupLassoCV
        >>> births = gs.datasets.load_birthwt()
        >>> model = SparseGroupLassoCV([40], cv=LeaveOneGroupOut())
        >>> model = model.fit(births[["lwt", "ui"]], births["bwt"], groups=births["race"])
        >>> model.cv_result_.fold_losses.shape
        (1, 3)
        """
        rule = check_option("rule", self.rule, ("min", "1se"))
        if "groups" in params and not self.get_metadata_routing().consumes("fit", ["groups"]):
            raise ValueError(
                f"fit(groups=...) names groups of rows, which cv={self.cv!r} does not use. Pass "
                "cv=GroupKFold() for those; groups of columns go to the constructor."
            )
        X, y = validate_data(self, X, y, y_numeric=True, **ACCEPTED)
        routed = process_routing(self, "fit", **params)
        folds = list(check_cv(self.cv).split(X, y, **routed.splitter.split))
        keywords = self._keywords(sample_weight)
        del keywords["cv"], keywords["rule"]
        self.cv_result_ = cv_sgl(with_names(self, X), y, folds=folds, **keywords)
        self._keep(self.cv_result_.best(rule))
        self.alpha_, self.ridge_ = self.result_.alpha, self.result_.ridge
        self.n_iter_ = int(self.cv_result_.path._solved.solution.n_iter.sum())
        return self

    def get_metadata_routing(self) -> Any:
        """Tell scikit-learn's pipelines and searches what the splitter asks for.

        Examples
        --------
        >>> from sklearn.model_selection import GroupKFold
        >>> from gstruct.sklearn import SparseGroupLassoCV
        >>> SparseGroupLassoCV(cv=GroupKFold()).get_metadata_routing().consumes("fit", ["groups"])
        {'groups'}
        """
        to_split = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=self).add_self_request(self)
        return router.add(splitter=self.cv, method_mapping=to_split)
