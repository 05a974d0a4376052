"""gstruct's models as scikit-learn estimators, for pipelines and searches."""

try:
    from sklearn.utils.validation import validate_data as _validate_data  # noqa: F401
except ImportError as error:
    raise ImportError(
        "gstruct.sklearn needs scikit-learn 1.6 or later, which the rest of gstruct does not. "
        "Install it with: pip install 'scikit-learn>=1.6'"
    ) from error

from gstruct.sklearn._classification import SparseGroupLogisticRegression
from gstruct.sklearn._covariance import GraphicalLasso
from gstruct.sklearn._regression import SparseGroupLasso, SparseGroupLassoCV, SqrtSparseGroupLasso

__all__ = [
    "GraphicalLasso",
    "SparseGroupLasso",
    "SparseGroupLassoCV",
    "SparseGroupLogisticRegression",
    "SqrtSparseGroupLasso",
]
