"""R-style models with structured sparsity, from a formula to a certified fit."""

from gstruct import datasets
from gstruct._support._persistence import _restore as _restore
from gstruct._support._result import load
from gstruct._support._warnings import ConvergenceWarning
from gstruct.networks._functions import fgl, ggl, glasso
from gstruct.regression._fit import RegressionFit
from gstruct.regression._path import RegressionPath
from gstruct.regression._sgl import sgl, sqrt_sgl
from gstruct.selection._autoregression import VARCV, cv_sson_var
from gstruct.selection._bootstrap import Bootstrap, bootstrap
from gstruct.selection._network_cv import cv_fgl, cv_ggl, cv_glasso
from gstruct.selection._regression import cv_sgl, cv_sqrt_sgl
from gstruct.selection._regression_result import RegressionCV
from gstruct.selection._stability import stability_selection
from gstruct.selection._stability_result import StabilitySelection
from gstruct.selection._stars import Stars, stars
from gstruct.selection._structured_network import cv_sson
from gstruct.selection._structured_regression import StructuredRegressionCV, cv_sson_glm
from gstruct.structured._glm import sson_glm
from gstruct.structured._glm_results import StructuredRegressionFit, StructuredRegressionPath
from gstruct.structured._sson import sson
from gstruct.structured._structures import Communities, Hubs, Lags, RowBlocks, SquareBlocks
from gstruct.structured._var import sson_var
from gstruct.structured._var_fit import VARFit
from gstruct.structured._var_path import VARPath

__version__ = "0.1.0"

__all__ = [
    "VARCV",
    "Bootstrap",
    "Communities",
    "ConvergenceWarning",
    "Hubs",
    "Lags",
    "RegressionCV",
    "RegressionFit",
    "RegressionPath",
    "RowBlocks",
    "SquareBlocks",
    "StabilitySelection",
    "Stars",
    "StructuredRegressionCV",
    "StructuredRegressionFit",
    "StructuredRegressionPath",
    "VARFit",
    "VARPath",
    "bootstrap",
    "cv_fgl",
    "cv_ggl",
    "cv_glasso",
    "cv_sgl",
    "cv_sqrt_sgl",
    "cv_sson",
    "cv_sson_glm",
    "cv_sson_var",
    "datasets",
    "fgl",
    "ggl",
    "glasso",
    "load",
    "sgl",
    "sqrt_sgl",
    "sson",
    "sson_glm",
    "sson_var",
    "stability_selection",
    "stars",
]
