"""From a result to the resampler of its model."""

from typing import Any

from gstruct.networks._cv_result import NetworkCV
from gstruct.networks._fit import GaussianFit
from gstruct.networks._path import GaussianPath
from gstruct.networks._resampler import NetworkResampler
from gstruct.regression._cv_result import RegressionCV
from gstruct.regression._fit import RegressionFit
from gstruct.regression._path import RegressionPath
from gstruct.regression._resampler import RegressionResampler
from gstruct.selection._resampling import Resampler
from gstruct.structured.network._cv import StructuredResampler
from gstruct.structured.network._fit import StructuredNetworkFit
from gstruct.structured.network._path import StructuredNetworkPath
from gstruct.structured.var._cv import VARCV
from gstruct.structured.var._fit import VARFit
from gstruct.structured.var._path import VARPath

CROSS_VALIDATIONS = (RegressionCV, NetworkCV)


def resampler_of(result: Any, function: str, *, compare_presence: bool = False) -> Resampler:
    """For a fit or a path. ``function`` is the caller's name, for errors."""
    if isinstance(result, RegressionFit | RegressionPath):
        return RegressionResampler(result._solved, is_path=isinstance(result, RegressionPath))
    if isinstance(result, GaussianPath):
        points = [(lam1, lam2) for lam1, lam2 in result._points.tolist()]
        structured = isinstance(result, StructuredNetworkPath)
        kind = StructuredResampler if structured else NetworkResampler
        return kind(result._posed.model, points, compare_presence=compare_presence)
    if isinstance(result, StructuredNetworkFit):
        estimate: Any = result._estimate
        return StructuredResampler(result._model, [(result.lam, 0.0)], estimate)
    if isinstance(result, GaussianFit):
        if result._class is not None:
            raise ValueError(f"Give {function}() the whole joint fit, not one of its classes.")
        points = [(result.lam1, result.lam2)]
        return NetworkResampler(
            result._model, points, result._estimate, compare_presence=compare_presence
        )
    if isinstance(result, VARFit | VARPath | VARCV):
        raise TypeError(
            f"{function}() draws rows independently, which would break a time series, so it "
            "cannot take the result of sson_var. To choose its penalty, use cv_sson_var."
        )
    raise TypeError(
        f"{function}() takes the result of sgl, sqrt_sgl, glasso, ggl, fgl, sson or sson_glm, or "
        f"of their cross-validation, as in {function}(gs.sgl(formula, data, lam=0.1)); got "
        f"{type(result).__name__}."
    )
