"""Running one expression on some rows, with what its transforms have learnt."""

import functools
import operator
import re
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats
from gstruct.formula._labels import clip, show
from gstruct.formula.frames._columns import Variable, as_numbers, as_variable, recast
from gstruct.formula.syntax._code import Code
from gstruct.formula.syntax._r_spellings import advise_on_failure
from gstruct.formula.transforms._functions import (
    BS,
    Declared,
    Transform,
    UserTransform,
    is_rowwise,
    own_version,
)
from gstruct.formula.transforms._splines import State


class Evaluation:
    """One run of an expression.

    Given ``fitted``, the transforms learn from those rows and fill ``states``. Otherwise they
    take their states from it, in the order in which they are called.
    """

    def __init__(self, index: pd.Index, states: list[State], fitted: Flags | None = None) -> None:
        self.index = index
        self.states = states
        self.fitted = fitted
        self.declared: Declared | None = None
        self.known_rowwise = True
        self.notes: list[str] = []
        self._replay = iter(states)

    def run(self, code: Code, names: dict[str, Any]) -> Variable:
        hooks = {
            "_call_": self._intercept,
            "_summand_": _as_summand,
            "_factor_": _as_factor,
            "_and_": functools.partial(self._join, operator.and_),
            "_or_": functools.partial(self._join, operator.or_),
        }
        try:
            with np.errstate(all="ignore"):
                result = eval(code.compiled, {**names, **hooks})
            if isinstance(result, Declared):
                self.declared, result = result, result.data
            variable = as_variable(result, "it")
        except Exception as error:
            reason = re.sub(r"^_?(learn_\w+|declare)\(\)", "it", str(error)).rstrip(".")
            reason = clip(reason, 300) or type(error).__name__
            advice = advise_on_failure(reason)
            raise ValueError(f"Cannot compute {show(code.name)}: {reason}.{advice}") from error
        return self._on_rows(variable, isinstance(result, pd.Series | pd.DataFrame), code)

    def _on_rows(self, variable: Variable, labelled: bool, code: Code) -> Variable:
        if len(variable) != len(self.index):
            raise ValueError(
                f"{show(code.name)} gives {len(variable):,} values for {len(self.index):,} rows."
            )
        # A result that was sorted or grouped on the way still belongs to its own rows.
        moved = labelled and not variable.index.equals(self.index)
        if moved and self.index.is_unique and variable.index.isin(self.index).all():
            return variable.reindex(self.index)
        return variable

    def _intercept(self, function: Any) -> Any:
        function = own_version(function)
        self.known_rowwise &= is_rowwise(function)
        if isinstance(function, Transform):
            return functools.partial(self._transform, function)
        if isinstance(function, UserTransform):
            return functools.partial(self._user_transform, function)
        return function

    def _join(self, operation: Any, *sides: Any) -> Any:
        """A mask, as in ``flags & 4``, is plainly meant for the bits. A second column is not."""
        kinds = [_kind_of(side) for side in sides]
        whole = [side for side, kind in zip(sides, kinds, strict=True) if kind in ("i", "u")]
        if all(kinds) and any(((side < 0) | (side > 1)).any() for side in whole):
            self.notes.append(
                "joins whole numbers bit by bit, so 2 & 1 is 0. To take all but 0 as true, as R "
                "does, write (x != 0). If the bits are meant, use np.bitwise_and or np.bitwise_or."
            )
        return operation(*sides)

    def _transform(self, transform: Transform, *arguments: Any, **options: Any) -> Variable:
        if not arguments:
            raise ValueError("its first argument must be a variable")
        count = transform.n_inputs or len(arguments)
        inputs = [as_numbers(as_variable(x, "its input"), "its input") for x in arguments[:count]]
        joined = np.column_stack(inputs)
        finite = np.isfinite(joined).all(axis=1)
        if self.fitted is None:
            state = next(self._replay)
        else:
            usable = finite & self.fitted
            if not usable.any():
                raise ValueError("its input has no finite values")
            state = transform.learn(*(x[usable] for x in inputs), *arguments[count:], **options)
            self.states.append(state)
        if transform is BS:
            self._note_extrapolation(inputs[0][finite if self.fitted is None else usable], state)
        if finite.all():
            result = transform.apply(*inputs, **state)
        else:
            filled = [np.nan_to_num(x, posinf=0, neginf=0) for x in inputs]
            result = transform.apply(*filled, **state)
            result[~finite] = np.inf
            result[np.isnan(joined).any(axis=1)] = np.nan
        container = pd.Series if result.ndim == 1 else pd.DataFrame
        return container(result, index=self.index)

    def _user_transform(self, transform: UserTransform, *arguments: Any, **options: Any) -> Any:
        if self.fitted is None:
            return transform.restore(next(self._replay))(*arguments, **options)
        rows = self.fitted
        kept = [x[rows] if getattr(x, "shape", ())[:1] == rows.shape else x for x in arguments]
        self.states.append(transform.learn(*kept, **options))
        return transform.restore(self.states[-1])(*arguments, **options)

    def _note_extrapolation(self, x: Floats, state: State) -> None:
        lower, upper = state["knots"][[0, -1]]
        beyond = x[(x < lower) | (x > upper)]
        if beyond.size:
            self.notes.append(
                f"is extrapolated for {beyond.size:,} of the rows: {beyond[0]:g} is beyond the "
                f"spline's range, {lower:g} to {upper:g}, where it can be far off."
            )


def _as_summand(value: Any) -> Any:
    """Booleans add as 0 and 1, where NumPy would take their logical or."""
    return recast(value, np.int64) if _kind_of(value) == "b" else value


def _as_factor(value: Any) -> Any:
    """Integers multiply as floats, where NumPy would overflow in silence."""
    return recast(value, np.float64) if _kind_of(value) in ("i", "u") else value


def _kind_of(value: Any) -> str:
    return value.dtype.kind if isinstance(value, pd.Series | np.ndarray) else ""
