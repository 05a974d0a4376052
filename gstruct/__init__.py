"""R-style models with structured sparsity, from a formula to a certified fit."""

import importlib
from typing import TYPE_CHECKING, Any

from gstruct import datasets
from gstruct._support._persistence import _restore as _restore
from gstruct._support._result import load
from gstruct._support._warnings import ConvergenceWarning

if TYPE_CHECKING:
    from gstruct.networks._api import fgl, ggl, glasso
    from gstruct.networks._cv import cv_fgl, cv_ggl, cv_glasso
    from gstruct.regression._api import sgl, sqrt_sgl
    from gstruct.regression._cv import cv_sgl, cv_sqrt_sgl
    from gstruct.regression._cv_result import RegressionCV
    from gstruct.regression._fit import RegressionFit
    from gstruct.regression._path import RegressionPath
    from gstruct.selection._bootstrap import Bootstrap, bootstrap
    from gstruct.selection._stability import stability_selection
    from gstruct.selection._stability_result import StabilitySelection
    from gstruct.selection._stars import Stars, stars
    from gstruct.structured.glm._api import sson_glm
    from gstruct.structured.glm._cv import StructuredRegressionCV, cv_sson_glm
    from gstruct.structured.glm._results import StructuredRegressionFit, StructuredRegressionPath
    from gstruct.structured.network._api import sson
    from gstruct.structured.network._cv import cv_sson
    from gstruct.structured.structures._shapes import (
        Communities,
        Hubs,
        Lags,
        RowBlocks,
        SquareBlocks,
    )
    from gstruct.structured.var._api import sson_var
    from gstruct.structured.var._cv import VARCV, cv_sson_var
    from gstruct.structured.var._fit import VARFit
    from gstruct.structured.var._path import VARPath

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
    "fgl": "networks._api",
    "ggl": "networks._api",
    "glasso": "networks._api",
    "RegressionFit": "regression._fit",
    "RegressionPath": "regression._path",
    "sgl": "regression._api",
    "sqrt_sgl": "regression._api",
    "VARCV": "structured.var._cv",
    "cv_sson_var": "structured.var._cv",
    "Bootstrap": "selection._bootstrap",
    "bootstrap": "selection._bootstrap",
    "cv_fgl": "networks._cv",
    "cv_ggl": "networks._cv",
    "cv_glasso": "networks._cv",
    "cv_sgl": "regression._cv",
    "cv_sqrt_sgl": "regression._cv",
    "RegressionCV": "regression._cv_result",
    "stability_selection": "selection._stability",
    "StabilitySelection": "selection._stability_result",
    "Stars": "selection._stars",
    "stars": "selection._stars",
    "cv_sson": "structured.network._cv",
    "StructuredRegressionCV": "structured.glm._cv",
    "cv_sson_glm": "structured.glm._cv",
    "sson_glm": "structured.glm._api",
    "StructuredRegressionFit": "structured.glm._results",
    "StructuredRegressionPath": "structured.glm._results",
    "sson": "structured.network._api",
    "Communities": "structured.structures._shapes",
    "Hubs": "structured.structures._shapes",
    "Lags": "structured.structures._shapes",
    "RowBlocks": "structured.structures._shapes",
    "SquareBlocks": "structured.structures._shapes",
    "sson_var": "structured.var._api",
    "VARFit": "structured.var._fit",
    "VARPath": "structured.var._path",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'gstruct' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(f"gstruct.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
