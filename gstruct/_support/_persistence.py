"""Pickles that hold versioned plain data and name one function, ``gstruct._restore``.

A pickle refers to a class by its ``kind`` alone, so classes and modules can move. pandas and
SciPy objects are stored as their parts, because their own pickles change between releases.
"""

import dataclasses
import functools
import importlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

FORMAT_VERSION = 2

State = dict[str, Any]

_CLASSES: dict[str, type["Persistent"]] = {}
_BUILDERS: dict[str, Callable[[State], Any]] = {}  # of other libraries' objects


class Persistent:
    """Base of whatever a result holds: ``class Fit(Persistent, kind="regression.fit")``.

    A kind and its state's keys are part of the saved format. By default the state is the
    dataclass's fields.
    """

    _kind: str

    def __init_subclass__(cls, kind: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if kind is not None:
            cls._kind = kind
            _CLASSES[kind] = cls

    def _to_state(self) -> State:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.init}

    @classmethod
    def _from_state(cls, state: State) -> Any:
        for name in state.keys() - cls.__dataclass_fields__:  # type: ignore[attr-defined]
            raise _unknown(f"{name!r} in a {cls._kind!r}")
        return cls(**state)

    @classmethod
    def _upgrade(cls, state: State, version: int) -> State:
        """A state that was saved in an older format, as the present one has it."""
        return state

    def __reduce__(self) -> tuple[Any, ...]:
        return _Record(self._kind, self._to_state()).__reduce__()

    def __copy__(self) -> Any:
        return self._from_state(self._to_state())


def check_version(what: str, version: int) -> None:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{what} was saved by a newer gstruct, in format {version}; this one reads formats up "
            f"to {FORMAT_VERSION}. Upgrade gstruct to open it."
        )


@functools.cache
def classes_by_kind() -> dict[str, type[Persistent]]:
    """A class is known once its module is imported, and the public names lead to them all."""
    package = importlib.import_module("gstruct")
    for name in package.__all__:
        getattr(package, name)
    return _CLASSES


def _restore(kind: str, version: int, state: State) -> Any:
    check_version("This result", version)
    if kind in _BUILDERS:
        return _BUILDERS[kind](state)
    if (cls := classes_by_kind().get(kind)) is None:
        raise _unknown(repr(kind))
    if version < FORMAT_VERSION:
        state = cls._upgrade(state, version)
    return cls._from_state(state)


def _unknown(what: str) -> ValueError:
    return ValueError(
        f"This result was saved by a newer gstruct: this one knows no {what}. Upgrade gstruct to "
        "open it."
    )


_restore.__module__ = "gstruct"


@dataclasses.dataclass
class _Record:
    """Unpickles as the object of this kind."""

    kind: str
    state: State

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.kind, FORMAT_VERSION, _plain(self.state))


def _plain(value: Any) -> Any:
    if type(value) is dict:
        return {_plain(key): _plain(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_plain(item) for item in value)
    if isinstance(value, np.ndarray) and value.dtype == object:
        return _Record("objects", {"items": value.ravel().tolist(), "shape": value.shape})
    if isinstance(value, np.memmap):
        return np.asarray(value)
    if type(value).__module__.startswith(("pandas", "scipy.sparse")):
        return _take_apart(value)
    return value


def _take_apart(value: Any) -> Any:
    match value:
        case pd.DataFrame():
            series = [value.iloc[:, j].array for j in range(value.shape[1])]
            return _Record("frame", {"data": series, "index": value.index, "names": value.columns})
        case pd.Series():
            return _Record(
                "series", {"data": value.array, "index": value.index, "name": value.name}
            )
        case pd.RangeIndex():
            ends = {"start": value.start, "stop": value.stop, "step": value.step}
            return _Record("range", {**ends, "name": value.name})
        case pd.MultiIndex():
            levels = [value.get_level_values(k) for k in range(value.nlevels)]
            return _Record("multi_index", {"arrays": levels, "names": list(value.names)})
        case pd.Index():
            return _Record("index", {"data": value.array, "name": value.name})
        case pd.Categorical():
            parts = {"codes": value.codes, "categories": value.categories, "ordered": value.ordered}
            return _Record("categorical", parts)
        case pd.api.extensions.ExtensionArray():
            return _take_apart_column(value)
        case pd.Timestamp():
            zone = None if value.tz is None else str(value.tz)
            return _Record("timestamp", {"utc": value.to_datetime64(), "zone": zone})
        case pd.Timedelta():
            return _Record("timedelta", {"value": value.to_timedelta64()})
        case pd.Period():
            return _Record("period", {"ordinal": value.ordinal, "freq": value.freqstr})
        case pd.Interval():
            ends = {"left": value.left, "right": value.right}
            return _Record("interval", {**ends, "closed": value.closed})
    if sp.issparse(value):
        layout = "csc" if value.format == "csc" else "csr"
        packed = value.asformat(layout)
        arrays = (packed.data, packed.indices, packed.indptr)
        return _Record(layout, {"arrays": arrays, "shape": value.shape})
    return value


def _take_apart_column(column: Any) -> Any:
    if isinstance(column, pd.arrays.NumpyExtensionArray | pd.arrays.TimedeltaArray) or (
        isinstance(column, pd.arrays.DatetimeArray) and column.tz is None
    ):
        return _plain(np.asarray(column))
    items = [None if gap else item for item, gap in zip(column, column.isna(), strict=True)]
    return _Record("column", {"data": items, "dtype": str(column.dtype)})


def _build_objects(state: State) -> np.ndarray:
    items = state["items"]
    return np.fromiter(items, dtype=object, count=len(items)).reshape(state["shape"])


def _build_frame(state: State) -> pd.DataFrame:
    columns = {j: pd.Series(data, dtype=data.dtype) for j, data in enumerate(state["data"])}
    frame = pd.DataFrame(columns, index=range(len(state["index"])))
    return frame.set_axis(state["index"], axis=0).set_axis(state["names"], axis=1)


def _build_timestamp(state: State) -> pd.Timestamp:
    moment = pd.Timestamp(state["utc"])
    return moment if state["zone"] is None else moment.tz_localize("UTC").tz_convert(state["zone"])


_BUILDERS.update(
    objects=_build_objects,
    frame=_build_frame,
    # Without the dtype, pandas would infer a new one for objects.
    series=lambda state: pd.Series(**state, dtype=state["data"].dtype),
    range=lambda state: pd.RangeIndex(**state),
    multi_index=lambda state: pd.MultiIndex.from_arrays(**state),
    index=lambda state: pd.Index(**state, dtype=state["data"].dtype, tupleize_cols=False),
    categorical=lambda state: pd.Categorical.from_codes(**state),
    column=lambda state: pd.array(**state),
    timestamp=_build_timestamp,
    timedelta=lambda state: pd.Timedelta(**state),
    period=lambda state: pd.Period(**state),
    interval=lambda state: pd.Interval(**state),
    csr=lambda state: sp.csr_array(state["arrays"], shape=state["shape"]),
    csc=lambda state: sp.csc_array(state["arrays"], shape=state["shape"]),
)
