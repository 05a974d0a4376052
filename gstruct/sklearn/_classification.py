"""The classifier."""

from typing import Any, Self

import numpy as np
from scipy.special import log_expit, log_softmax, softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_number
from gstruct.regression._api import sgl
from gstruct.regression.families._lookup import family_for_classes
from gstruct.sklearn._base import ACCEPTED, LinearModel, with_names


class SparseGroupLogisticRegression(ClassifierMixin, LinearModel):
    """Logistic regression, as `gstruct.sgl` fits it: binomial, or multinomial for more classes.

    The parameters are those of `SparseGroupLasso`.

    Attributes
    ----------
    classes_ : ndarray
        In sorted order. With two, the model is for the chance of the second.
    coef_ : ndarray of shape (1, n_features), or (n_classes, n_features) for more than two
    intercept_ : ndarray of shape (1,) or (n_classes,)
    lam_, gap_, n_iter_, result_
        As for `SparseGroupLasso`.

    Examples
    --------
    >>> from gstruct.sklearn import SparseGroupLogisticRegression
    >>> model = SparseGroupLogisticRegression(0.1).fit([[0], [1], [2], [3]], list("aabb"))
    >>> model.predict([[-1], [4]]).tolist()
    ['a', 'b']
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit to an array, DataFrame or sparse matrix. Weights count like repeated rows.

        Examples
        --------
        >>> from gstruct.sklearn import SparseGroupLogisticRegression
        >>> SparseGroupLogisticRegression().fit([[0], [1], [2]], [5, 3, 5]).classes_.tolist()
        [3, 5]
        """
        check_number("lam", self.lam)
        X, y = validate_data(self, X, y, **ACCEPTED)
        check_classification_targets(y)
        classes = np.unique(y)
        family = family_for_classes(len(classes))
        self._keep(sgl(with_names(self, X), y, family=family, **self._keywords(sample_weight)))
        self.coef_, self.intercept_ = np.atleast_2d(self.coef_.T), np.atleast_1d(self.intercept_)
        self.classes_ = classes
        return self

    def decision_function(self, X: Any) -> Floats:
        """The log-odds of the second of two classes, or a column for each of more.

        Examples
        --------
        >>> from gstruct.sklearn import SparseGroupLogisticRegression
        >>> model = SparseGroupLogisticRegression(9).fit([[0], [1], [2]], [0, 1, 1])
        >>> model.decision_function([[0]]).round(3)
        array([0.693])
        """
        return self._linear_predictor(X)

    def predict(self, X: Any) -> np.ndarray:
        """The likeliest class.

        Examples
        --------
        >>> from gstruct.sklearn import SparseGroupLogisticRegression
        >>> SparseGroupLogisticRegression().fit([[0], [1]], [0, 1]).predict([[2]]).tolist()
        [1]
        """
        likeliest = self._scores(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def predict_proba(self, X: Any) -> Floats:
        """A column for the chance of each class.

        Examples
        --------
        >>> from gstruct.sklearn import SparseGroupLogisticRegression
        >>> model = SparseGroupLogisticRegression(9).fit([[0], [1], [2]], [0, 1, 1])
        >>> model.predict_proba([[0]]).round(2)
        array([[0.33, 0.67]])
        """
        return np.asarray(softmax(self._scores(X), axis=1))

    def predict_log_proba(self, X: Any) -> Floats:
        """The logarithm of `predict_proba`, accurate where a chance is tiny.

        Examples
        --------
        >>> from gstruct.sklearn import SparseGroupLogisticRegression
        >>> model = SparseGroupLogisticRegression(9).fit([[0], [1]], [0, 1])
        >>> model.predict_log_proba([[0]]).round(2)
        array([[-0.69, -0.69]])
        """
        scores = self._scores(X)
        if scores.shape[1] == 2:  # which keeps the digits of a chance near one
            return np.asarray(log_expit(np.outer(scores[:, 1], [-1, 1])))
        return np.asarray(log_softmax(scores, axis=1))

    def _scores(self, X: Any) -> Floats:
        """A column for each class, the log of its chance but for a constant."""
        scores = self.decision_function(X)
        return scores if scores.ndim == 2 else np.outer(scores, [0, 1])
