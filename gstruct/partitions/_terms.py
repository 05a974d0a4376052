"""Which of a formula's terms can be computed one partition at a time, and what they learn."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from gstruct._support._arrays import Floats
from gstruct.formula._labels import show
from gstruct.formula.frames._columns import Variable, as_numbers, as_variable, is_numeric
from gstruct.formula.transforms._evaluation import Evaluation
from gstruct.formula.transforms._expressions import Expression, agree
from gstruct.formula.transforms._functions import BS, BUILT_IN, NS, Transform
from gstruct.partitions._partitions import Partition

_SCALINGS = (BUILT_IN["center"], BUILT_IN["scale"])
_SPLINES = (BS, NS, BUILT_IN["cr"], BUILT_IN["cc"])


@dataclass(frozen=True, eq=False)
class Extent:
    """All that a scaling or a spline needs to know of its input, by column."""

    count: int
    mean: Floats
    squares: Floats  # about the mean
    least: Floats
    greatest: Floats

    @classmethod
    def of(cls, x: Floats) -> "Extent":
        return cls(len(x), x.mean(axis=0), len(x) * x.var(axis=0), x.min(axis=0), x.max(axis=0))

    @classmethod
    def merge(cls, parts: Sequence["Extent"]) -> "Extent":
        count = sum(part.count for part in parts)
        mean = np.sum([part.count / count * part.mean for part in parts], axis=0)
        squares = [part.squares + part.count * (part.mean - mean) ** 2 for part in parts]
        least, greatest = [part.least for part in parts], [part.greatest for part in parts]
        return cls(count, mean, np.sum(squares, 0), np.min(least, 0), np.max(greatest, 0))


def check_term(expression: Expression, sample: Partition, *, is_factor: bool) -> bool:
    """Refuse what cannot be learnt, and tell whether there is anything to learn."""
    if not (expression.rowwise and _is_same_apart(expression, sample)):
        _refuse(expression, "a row's value depends on the other rows", "center() or scale()")
    if not expression.states:
        return False
    call = _Recorder.of(expression, sample)
    if len(expression.states) > 1 or call.transform is None or is_factor:
        _refuse(expression, "it learns from the rows in more than one step")
    if call.transform in _SCALINGS:
        return True
    state, settings = expression.states[0], call.settings()
    if call.transform in _SPLINES:
        n_at_ends = 2 * (state.get("degree", 3) + 1)
        no_inner = call.transform in (BS, NS) and len(state["knots"]) == n_at_ends
        if settings["knots"] is None and not no_inner:
            _refuse(expression, "its knots are quantiles of all the rows", "knots=")
        if call.transform is NS:
            return settings["boundary"] is None
        if not isinstance(settings.get("constraints"), str):
            return settings["lower_bound"] is None or settings["upper_bound"] is None
    if not settings.get("raw"):
        advice = "raw=True" if "raw" in settings else None
        _refuse(expression, "its basis depends on all the rows", advice)
    return False


def measure_input(expression: Expression, complete: Partition) -> Extent:
    return Extent.of(_Recorder.of(expression, complete).x)


def relearn(expression: Expression, sample: Partition, extent: Extent) -> None:
    """Give the expression's transform the state that all the rows would."""
    call = _Recorder.of(expression, sample)
    assert call.transform is not None
    settings = call.settings()
    if call.transform in _SPLINES:
        state = call.transform.learn(np.array([extent.least, extent.greatest]), **settings)
    else:
        varies = extent.greatest > extent.least
        spread = np.sqrt(extent.squares / (extent.count - settings.get("ddof", 0)))
        mean = np.where(varies, extent.mean, extent.least)
        state = {
            "mean": mean if settings.get("center", True) else 0.0,
            "spread": np.where(varies, spread, 1.0) if settings.get("rescale") else 1.0,
        }
    expression.states = [state]
    if expression.probe is not None:
        inputs, _ = expression.probe
        expression.probe = (inputs, expression.replay(inputs))


def _refuse(expression: Expression, reason: str, instead: str | None = None) -> NoReturn:
    advice = f"Use {instead}, or make" if instead else "Make"
    raise ValueError(
        f"{show(expression.code.name)} cannot be computed one Dask partition at a time: {reason}. "
        f"{advice} it a column before fitting."
    )


def _is_same_apart(expression: Expression, sample: Partition) -> bool:
    """Whether the rows at either end of an input keep their values without the others."""
    whole = expression.compute(sample.table).values
    for name in expression.inputs:
        column = sample.table[name]
        order = np.argsort(column.to_numpy()) if is_numeric(column) else np.arange(len(column))
        for rows in map(np.sort, np.array_split(order, 3)[::2]):
            if rows.size and not agree(
                expression.compute(sample.take(rows).table).values, whole.iloc[rows]
            ):
                return False
    return True


class _Recorder(Evaluation):
    """Runs an expression, and remembers how its built-in transform was called."""

    transform: Transform | None = None
    x: Floats

    @classmethod
    def of(cls, expression: Expression, complete: Partition) -> "_Recorder":
        recorder = cls(complete.table.index, expression.states)
        expression.run(recorder, {name: complete.table[name] for name in expression.inputs})
        return recorder

    def settings(self) -> dict[str, Any]:
        """Every argument of the transform but its input, by name."""
        assert self.transform is not None
        bound = inspect.signature(self.transform.learn).bind(*self._arguments, **self._options)
        bound.apply_defaults()
        return dict(list(bound.arguments.items())[1:])

    def _transform(self, transform: Transform, *arguments: Any, **options: Any) -> Variable:
        self.transform, self._arguments, self._options = transform, arguments, options
        self.x = as_numbers(as_variable(arguments[0], "its input"), "its input")
        return super()._transform(transform, *arguments, **options)
