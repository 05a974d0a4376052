"""The functions that every formula may call."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from gstruct._support._arrays import Floats
from gstruct.formula.frames._columns import as_column, as_numbers, as_variable
from gstruct.formula.transforms._splines import (
    State,
    apply_bs,
    apply_ns,
    apply_poly,
    learn_bs,
    learn_cubic,
    learn_ns,
    learn_poly,
    learn_te,
)


@dataclass(frozen=True)
class Transform:
    """A function that learns plain data from the fitted rows, and applies it to any rows."""

    learn: Callable[..., State]
    apply: Callable[..., Floats]
    n_inputs: int | None = 1  # how many leading arguments have a value per row; None for all


@dataclass(frozen=True)
class Declared:
    """What ``C()`` returns: values that are a factor whatever their type."""

    data: Any
    contrast: Any = None
    levels: Any = None


def _declare(data: Any, contrast: Any = None, levels: Any = None) -> Declared:
    if isinstance(data, Declared):
        contrast = data.contrast if contrast is None else contrast
        return Declared(data.data, contrast, data.levels if levels is None else levels)
    return Declared(data, contrast, levels)


def _learn_scale(x: Floats, center: bool = True, rescale: bool = True, ddof: int = 0) -> State:
    varies = np.ptp(x, axis=0) > 0
    spread = np.where(varies, x.std(axis=0, ddof=ddof), 1.0) if rescale else 1.0
    return {"mean": np.where(varies, x.mean(axis=0), x[0]) if center else 0.0, "spread": spread}


def _learn_center(x: Floats) -> State:
    return _learn_scale(x, rescale=False)


def _apply_scale(x: Floats, mean: Floats, spread: Floats) -> Floats:
    return (x - mean) / spread


def _log(x: Any, base: Any = None, **options: Any) -> Any:
    """NumPy would take a second argument for the place to put its answer."""
    return np.log(x, **options) if base is None else np.log(x, **options) / np.log(base)


def _combine(*parts: Any) -> list[Any]:
    """R's ``c``."""
    lists = (part if pd.api.types.is_list_like(part) else [part] for part in parts)
    return [item for items in lists for item in items]


def _bind_columns(*parts: Any, **named: Any) -> Floats:
    """R's ``cbind``. Whoever needs the columns' names reads them from the formula."""
    variables = [as_variable(part, "each argument") for part in (*parts, *named.values())]
    return np.column_stack([as_numbers(variable, "each argument") for variable in variables])


def _survival(time: Any, time2: Any = None, event: Any = None) -> Floats:
    """R's ``Surv``: a time and an event, or a start, a stop and an event."""
    parts = [part for part in (time, time2, event) if part is not None]
    if len(parts) == 1:
        raise ValueError("it needs an event too, as in Surv(time, status == 1)")
    return _bind_columns(*parts)


def _label_strata(*parts: Any) -> pd.Series:
    """R's ``strata``: a label for each combination of values."""
    columns = [as_column(part, "each argument") for part in parts]
    texts = [column.map(_as_text).to_numpy(object) for column in columns]
    return pd.Series([", ".join(row) for row in zip(*texts, strict=True)], columns[0].index)


def _as_text(value: Any) -> str:
    """A whole number reads the same if a gap in its column has made it a float."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


BS = Transform(learn_bs, apply_bs)
NS = Transform(learn_ns, apply_ns)
_SCALE = Transform(_learn_scale, _apply_scale)
_CONTRASTS = ("Treatment", "Sum", "Poly", "Helmert", "Diff", "ContrastMatrix")
_ELEMENTWISE = ("log", "log2", "log10", "log1p", "exp", "sqrt", "sin", "cos")

BUILT_IN: dict[str, Any] = {
    "np": np,
    "pd": pd,
    "TRUE": True,
    "FALSE": False,
    "c": _combine,
    "cbind": _bind_columns,
    "Surv": _survival,
    "strata": _label_strata,
    "I": patsy.builtins.I,
    "C": _declare,
    "factor": _declare,
    "center": Transform(_learn_center, _apply_scale),
    "standardize": _SCALE,
    "scale": _SCALE,
    "bs": BS,
    "ns": NS,
    "cr": Transform(functools.partial(learn_cubic, False), patsy.cr),
    "cc": Transform(functools.partial(learn_cubic, True), patsy.cc),
    "te": Transform(learn_te, patsy.te, None),
    "poly": Transform(learn_poly, apply_poly),
    **{name: getattr(patsy.builtins, name) for name in _CONTRASTS},
    **{name: getattr(np, name) for name in _ELEMENTWISE},
}
_IN_PLACE_OF_PATSY = {
    id(getattr(patsy.builtins, name)): BUILT_IN[name]
    for name in ("C", "center", "standardize", "bs", "cr", "cc", "te")
}
_ROWWISE = (
    _log,
    *(BUILT_IN[name] for name in ("I", "C", "c", "cbind", "Surv", "strata", *_CONTRASTS)),
)


def own_version(function: Any) -> Any:
    """This package's counterpart of NumPy's log, or of patsy's functions with unsaved state."""
    if function is np.log:
        return _log
    if id(function) in _IN_PLACE_OF_PATSY:
        return _IN_PLACE_OF_PATSY[id(function)]
    stateful = getattr(function, "__patsy_stateful_transform__", None)
    return function if stateful is None else UserTransform(stateful)


@dataclass(frozen=True)
class UserTransform:
    """A class given to ``patsy.stateful_transform``. Its attributes are its state."""

    kind: type

    def learn(self, *arguments: Any, **options: Any) -> State:
        instance = self.kind()
        instance.memorize_chunk(*arguments, **options)
        instance.memorize_finish()
        return dict(vars(instance))

    def restore(self, state: State) -> Any:
        instance = self.kind()
        vars(instance).update(state)
        return instance.transform


def is_rowwise(function: Any) -> bool:
    """Whether it is known that each row of the result depends on that row alone."""
    return isinstance(function, np.ufunc | Transform) or any(
        function is known for known in _ROWWISE
    )
