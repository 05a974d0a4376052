"""The classifier."""

from typing import Any, Self

import numpy as np
from scipy.special import expit, log_expit
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_number
from gstruct.regression._api import sgl
from gstruct.sklearn._base import ACCEPTED, LinearModel, with_names


class SparseGroupLogisticRegression(ClassifierMixin, LinearModel):
    """Logistic regression for two classes, as `gstruct.sgl` fits it with ``family="binomial"``.

    The parameters are those of `SparseGroupLasso`. For more classes, wrap it in scikit-learn's
    ``OneVsRestClassifier``.

    Attributes
    ----------
    classes_ : ndarray
        In sorted order. The model is for the chance of the second.
    coef_ : ndarray of shape (1, n_features)
    intercept_ : ndarray of shape (1,)
    lam_, gap_, n_iter_, result_
        As for `SparseGroupLasso`.

    Examples
    --------
    >>> from gstruct.sklearn import SparseGroupLogisticRegression
    >>> model = SparseGroupLogisticRegression(0.1).fit([[0], [1], [2], [3]], list("aabb"))
    >>> model.predict([[-1], [4]]).tolist()
    ['a', 'b']
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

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
        if len(classes) > 2:
            raise ValueError(
                f"Only binary classification is supported. y has {len(classes)} classes, so wrap "
                "this estimator in OneVsRestClassifier."
            )
        self._keep(sgl(with_names(self, X), y, family="binomial", **self._keywords(sample_weight)))
        self.coef_, self.intercept_ = self.coef_[None], np.array([self.intercept_])
        self.classes_ = classes
        return self

    def decision_function(self, X: Any) -> Floats:
        """The log-odds of the second class.

        Examples
        --------
        >>> from gstruct.sklearn import SparseGroupLogisticRegression
        >>> model = SparseGroupLogisticRegression(9).fit([[0], [1], [2]], [0, 1, 1])
        >>> model.decision_function([[0]]).round(3)
        array([0.693])
        """
        return self._linear_predictor(X)

    def predict(self, X: Any) -> np.ndarray:
        """The likelier class.

        Examples
        --------
        >>> from gstruct.sklearn import SparseGroupLogisticRegression
        >>> SparseGroupLogisticRegression().fit([[0], [1]], [0, 1]).predict([[2]]).tolist()
        [1]
        """
        is_second = self.decision_function(X) > 0
        return np.asarray(self.classes_[is_second.astype(np.intp)])

    def predict_proba(self, X: Any) -> Floats:
        """A column for the chance of each class.

        Examples
        --------
        >>> from gstruct.sklearn import SparseGroupLogisticRegression
        >>> model = SparseGroupLogisticRegression(9).fit([[0], [1], [2]], [0, 1, 1])
        >>> model.predict_proba([[0]]).round(2)
        array([[0.33, 0.67]])
        """
        return np.asarray(expit(np.outer(self.decision_function(X), [-1, 1])))

    def predict_log_proba(self, X: Any) -> Floats:
        """The logarithm of `predict_proba`, accurate where a chance is tiny.

        Examples
        --------
        >>> from gstruct.sklearn import SparseGroupLogisticRegression
        >>> model = SparseGroupLogisticRegression(9).fit([[0], [1]], [0, 1])
        >>> model.predict_log_proba([[0]]).round(2)
        array([[-0.69, -0.69]])
        """
        return np.asarray(log_expit(np.outer(self.decision_function(X), [-1, 1])))
