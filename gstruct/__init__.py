"""R-style models with structured sparsity, from a formula to a certified fit."""

import importlib
from typing import TYPE_CHECKING, Any

from gstruct import datasets
from gstruct._support._persistence import _restore as _restore
from gstruct._support._result import load
from gstruct._support._warnings import ConvergenceWarning

if TYPE_CHECKING:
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

# A model's code is imported when it is first used, since most programs need few of the models.
_HOMES = {
    "fgl": "networks._functions",
    "ggl": "networks._functions",
    "glasso": "networks._functions",
    "RegressionFit": "regression._fit",
    "RegressionPath": "regression._path",
    "sgl": "regression._sgl",
    "sqrt_sgl": "regression._sgl",
    "VARCV": "selection._autoregression",
    "cv_sson_var": "selection._autoregression",
    "Bootstrap": "selection._bootstrap",
    "bootstrap": "selection._bootstrap",
    "cv_fgl": "selection._network_cv",
    "cv_ggl": "selection._network_cv",
    "cv_glasso": "selection._network_cv",
    "cv_sgl": "selection._regression",
    "cv_sqrt_sgl": "selection._regression",
    "RegressionCV": "selection._regression_result",
    "stability_selection": "selection._stability",
    "StabilitySelection": "selection._stability_result",
    "Stars": "selection._stars",
    "stars": "selection._stars",
    "cv_sson": "selection._structured_network",
    "StructuredRegressionCV": "selection._structured_regression",
    "cv_sson_glm": "selection._structured_regression",
    "sson_glm": "structured._glm",
    "StructuredRegressionFit": "structured._glm_results",
    "StructuredRegressionPath": "structured._glm_results",
    "sson": "structured._sson",
    "Communities": "structured._structures",
    "Hubs": "structured._structures",
    "Lags": "structured._structures",
    "RowBlocks": "structured._structures",
    "SquareBlocks": "structured._structures",
    "sson_var": "structured._var",
    "VARFit": "structured._var_fit",
    "VARPath": "structured._var_path",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'gstruct' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(f"gstruct.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
