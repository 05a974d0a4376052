"""The caller's names, and how those that a formula uses outlive the call."""

import copy
import datetime
import importlib
import sys
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._persistence import Persistent
from gstruct._support._warnings import find_caller

Scope = Mapping[str, Any]

_SCALARS = (bool, int, float, str, bytes, range, np.generic, datetime.date, datetime.timedelta)
_LIBRARIES = {"numpy", "pandas", "scipy", "patsy", *sys.stdlib_module_names}
_ARRAYS = (np.ndarray, pd.Series, pd.Index, pd.DataFrame)


def caller_scope() -> Scope:
    """The local and global names of the first caller outside this package."""
    frame, _ = find_caller()
    return {} if frame is None else ChainMap(dict(frame.f_locals), frame.f_globals)


@dataclass(eq=False)
class Reference(Persistent, kind="formula.reference"):
    """A module, function or other object of the caller's. Only its name is saved.

    Once loaded, it is imported from ``module`` if it has one, and otherwise looked for among
    the names of whoever predicts.
    """

    name: str
    module: str | None
    attribute: str | None
    target: Any = field(default=None, init=False)

    def resolve(self) -> Any:
        if self.target is not None:
            return self.target
        if self.module is not None:
            try:
                module = importlib.import_module(self.module)
                return module if self.attribute is None else getattr(module, self.attribute)
            except (ImportError, AttributeError):
                pass
        scope = caller_scope()
        if self.name in scope:
            return scope[self.name]
        origin = f" (from the module {self.module!r})" if self.module else ""
        raise ValueError(
            f"The formula uses {self.name!r}{origin}, and a saved result holds no code. Define "
            f"or import {self.name!r} as it was for the fit, then try again."
        )

    @property
    def is_library(self) -> bool:
        """Whether it can be relied on to mean the same next time."""
        return (self.module or "").split(".")[0] in _LIBRARIES

    def __copy__(self) -> "Reference":
        return self

    def __deepcopy__(self, memo: Any) -> "Reference":
        return self


def capture(name: str, value: Any) -> Any:
    """A copy of plain data, so that later changes do not reach the model; else a reference."""
    if _is_data(value):
        return copy.deepcopy(value)
    reference = Reference(name, *_import_path(value))
    reference.target = value
    return reference


def _is_data(value: Any) -> bool:
    if type(value) is dict:
        return all(map(_is_data, value)) and all(map(_is_data, value.values()))
    if type(value) in (list, tuple, set, frozenset):
        return all(map(_is_data, value))
    return value is None or isinstance(value, _SCALARS + _ARRAYS)


def _import_path(value: Any) -> tuple[str | None, str | None]:
    if isinstance(value, ModuleType):
        return value.__name__, None
    # NumPy's and SciPy's ufuncs do not all say where they live.
    for home in (getattr(value, "__module__", None), "numpy", "scipy.special"):
        if isinstance(home, str) and home != "__main__" and home in sys.modules:
            for attribute, item in list(vars(sys.modules[home]).items()):
                if item is value and not attribute.startswith("_"):
                    return home, attribute
    return None, None
