"""The covariance estimator."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import validate_data

from gstruct._support._checks import check_number
from gstruct.networks._api import glasso
from gstruct.sklearn._base import with_names


@dataclass(repr=False, eq=False)
class GraphicalLasso(EmpiricalCovariance):
    """A sparse precision matrix, as `gstruct.glasso` fits it.

    ``score``, ``mahalanobis`` and ``error_norm`` are those of scikit-learn's covariance
    estimators, so a search over ``lam`` maximises the held-out likelihood.

    Parameters
    ----------
    lam : float, default 0.01
        The level of the penalty, which scikit-learn's own estimator calls ``alpha``.
    ddof : int, default 1
        The sample covariance has the divisor ``n - ddof``. scikit-learn's own uses 0.
    standardize, edge_weights, penalize_diagonal, solver, tol, max_iter, n_jobs
        As for `gstruct.glasso`.

    Attributes
    ----------
    precision_, covariance_, location_ : ndarray
    gap_ : float
    n_iter_ : int
    result_ : network fit
        With the edges, summary and plots.

    Examples
    --------
    >>> import gstruct as gs
    >>> from gstruct.sklearn import GraphicalLasso
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
    >>> GraphicalLasso(0.15).fit(data).precision_.shape
    (12, 12)
    """

    lam: float = 0.01
    _: KW_ONLY
    standardize: bool = False
    ddof: int = 1
    edge_weights: Any = None
    penalize_diagonal: bool = False
    solver: str = "auto"
    tol: float = 1e-7
    max_iter: int | None = None
    n_jobs: int | None = None
    store_precision: ClassVar[bool] = True  # the base class reads it

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit to an array or a DataFrame with a row per observation. ``y`` is ignored.

        Examples
        --------
        >>> from gstruct.sklearn import GraphicalLasso
        >>> GraphicalLasso().fit([[0, 1], [1, 0], [2, 5]]).location_
        array([1., 2.])
        """
        check_number("lam", self.lam)
        X = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        fit = glasso(with_names(self, X), **self.get_params(deep=False), progress=False)
        self.precision_, self.covariance_ = fit.precision.copy(), fit.covariance.copy()
        self.result_, self.location_ = fit, X.mean(axis=0)
        self.gap_, self.n_iter_ = fit.gap, fit.n_iter
        return self
