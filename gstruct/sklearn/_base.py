"""What the linear estimators share. As dataclasses, their fields are their parameters."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from gstruct._support._arrays import Floats

ACCEPTED: dict[str, Any] = {"accept_sparse": ("csc", "csr"), "dtype": np.float64}


def with_names(estimator: BaseEstimator, X: Any) -> Any:
    """Give a validated array its columns' names back, for groups, weights and summaries."""
    names = getattr(estimator, "feature_names_in_", None)
    if names is None:
        return X
    if isinstance(X, np.ndarray):
        return pd.DataFrame(X, columns=names, copy=False)
    columns = X.tocsc()
    arrays = (
        pd.arrays.SparseArray(columns[:, [j]].toarray()[:, 0], fill_value=0.0)
        for j in range(len(names))
    )
    return pd.DataFrame(dict(zip(names, arrays, strict=True)))


@dataclass(repr=False, eq=False)
class LinearModel(BaseEstimator):
    lam: Any = 0.01
    _: KW_ONLY
    alpha: Any = 0.5
    ridge: Any = 0.0
    groups: Any = None
    overlap: str | None = None
    group_weights: Any = None
    l1_weights: Any = None
    adaptive: bool = False
    constraints: Any = None
    standardize: bool | str = True
    fit_intercept: bool = True
    tol: float = 1e-7
    max_iter: int | None = None
    n_jobs: int | None = None
    penalty: str = "l1"  # by this name SelectFromModel knows to keep all that is not zero
    gamma: float | None = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _keywords(self, sample_weight: Any, **renamed: str) -> dict[str, Any]:
        """The parameters under gstruct's names."""
        renamed["fit_intercept"] = "intercept"
        given = {renamed.get(k, k): value for k, value in self.get_params(deep=False).items()}
        # scikit-learn matches weights to rows by position, and gstruct matches a Series by index.
        weights = None if sample_weight is None else np.asarray(sample_weight)
        return {
            **given,
            "weights": None if weights is None or weights.ndim == 0 else weights,
            "penalty": "lasso" if self.penalty == "l1" else self.penalty,
            "progress": False,
        }

    def _keep(self, fit: Any) -> None:
        self.result_, self.coef_, self.intercept_ = fit, fit.coef.copy(), fit.intercept
        self.lam_, self.gap_, self.n_iter_ = fit.lam, fit.gap, fit.n_iter

    def _linear_predictor(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, **ACCEPTED)
        coef = self.coef_.T if len(self.coef_) > 1 else self.coef_.ravel()
        return np.asarray(X @ coef + self.intercept_)
