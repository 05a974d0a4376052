"""R-style models with structured sparsity, from a formula to a certified fit."""

from gstruct import datasets
from gstruct._support._persistence import _restore as _restore
from gstruct._support._warnings import ConvergenceWarning

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "datasets",
]
