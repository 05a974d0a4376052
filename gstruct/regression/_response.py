"""The response as the numbers that its family needs."""

from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct.formula._labels import show, show_some
from gstruct.formula.frames._columns import as_numbers
from gstruct.regression.families._base import Family


def code_response(
    response: pd.Series, name: str, family: Family, event: Any
) -> tuple[Floats, list[Any] | None]:
    """The numbers, and for a binomial response the values that 0 and 1 stand for."""
    what = f"The response {show(name)}"
    if family.name == "binomial":
        return _code_classes(response, what, event)
    if event is not None:
        raise ValueError(f"event= needs family='binomial'; the family is {family.name!r}.")
    try:
        y = np.array(as_numbers(response, what))
    except ValueError as error:
        if response.nunique() != 2:
            raise
        raise ValueError(f"{error} For a two-class response, use family='binomial'.") from None
    if family.name == "poisson" and (y < 0).any():
        row = int(np.argmax(y < 0))
        raise ValueError(
            f"{what} must not be negative for the Poisson family; got {y[row]:g} in row "
            f"{show(response.index[row])}."
        )
    return y, None


def check_varies(y: Floats, weights: Floats | None, family: Family) -> None:
    """Refuse rows on which even the intercept has no finite estimate."""
    used = y if weights is None else y[weights > 0]
    if not used.size:
        raise ValueError("No row with a positive weight is left to fit.")
    if family.name == "binomial" and (used.max() == 0 or used.min() == 1):
        raise ValueError("The rows to fit hold only one class of the response; both are needed.")
    if family.name == "poisson" and not used.any():
        raise ValueError("The response is zero in every row to fit, so no rate can be estimated.")


def _code_classes(response: pd.Series, what: str, event: Any) -> tuple[Floats, list[Any]]:
    codes, found = pd.factorize(response, sort=True)
    levels = found.tolist()
    is_share = response.dtype.kind == "f" and levels[0] >= 0 and levels[-1] <= 1
    if is_share and levels != [0, 1] and event is None:
        return response.to_numpy(np.float64, copy=True), [0, 1]
    if len(levels) == 1:
        raise ValueError(f"{what} has only one class, {show(levels[0])}; both are needed.")
    if len(levels) > 2:
        raise ValueError(
            f"{what} has {len(levels):,} values ({show_some(levels)}), but the binomial family "
            "needs two classes, or proportions from 0 to 1."
        )
    if event is None or event == levels[1]:
        return codes.astype(np.float64), levels
    if event != levels[0]:
        raise ValueError(f"event={show(event)} is not one of the classes, {show_some(levels)}.")
    return 1.0 - codes, levels[::-1]
