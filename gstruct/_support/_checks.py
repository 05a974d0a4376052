"""Checks of scalar arguments, with errors that name the argument."""

import difflib
import math
import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeGuard, TypeVar

import numpy as np

Option = TypeVar("Option")


def suggest(name: Hashable, known: Iterable[Hashable]) -> str:
    """A sentence offering the nearest known name, or nothing when none is near."""
    nearest = difflib.get_close_matches(str(name), [str(other) for other in known], n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def is_mapping(value: Any) -> TypeGuard[Mapping[Any, Any]]:
    """SciPy's ``dok_array`` is a dict too, but stands for a matrix."""
    return isinstance(value, Mapping) and not hasattr(value, "toarray")


def check_option(name: str, value: Any, options: Sequence[Option]) -> Option:
    for option in options:
        if isinstance(value, type(option)) and value == option:
            return option
    listed = ", ".join(repr(option) for option in options)
    raise ValueError(f"{name} must be one of {listed}; got {value!r}.")


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number; got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}; got {value}.")
    return int(value)


def check_number(
    name: str, value: Any, low: float = 0.0, high: float = math.inf, *, strict: bool = False
) -> float:
    """A finite number from ``low`` to ``high``; ``strict`` leaves out both ends."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    number = float(value)
    inside = low < number < high if strict else low <= number <= high
    if inside and math.isfinite(number):
        return number
    if math.isinf(high):
        wanted = f"finite and {'above' if strict else 'at least'} {low:g}"
    else:
        wanted = f"{'strictly ' if strict else ''}between {low:g} and {high:g}"
    raise ValueError(f"{name} must be {wanted}; got {number:g}.")
