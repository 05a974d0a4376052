"""R-style models with structured sparsity, from a formula to a certified fit."""

import ast
import importlib
from pathlib import Path
from typing import Any

from gstruct import datasets as datasets
from gstruct._support._persistence import _restore as _restore

__version__ = "0.1.0"

# The stub lists the public names. Each is imported when first used, since few programs use all.
_HOMES = {
    name.name: line.module
    for line in ast.parse(Path(__file__).with_name("__init__.pyi").read_bytes()).body
    if isinstance(line, ast.ImportFrom)
    for name in line.names
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gstruct' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
