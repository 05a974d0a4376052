"""Pickles that hold versioned plain data and name one function, ``gstruct._restore``.

A pickle refers to a class by its ``kind`` alone, so classes and modules can move.
"""

import dataclasses
import functools
import importlib
from typing import Any

import numpy as np

from gstruct._support._plain_parts import BUILDERS, take_apart

FORMAT_VERSION = 2

State = dict[str, Any]

_CLASSES: dict[str, type["Persistent"]] = {}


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
    if kind in BUILDERS:
        return BUILDERS[kind](**state)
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
    if type(value) in (str, int, float):  # first, since an index may hold millions
        return value
    if type(value) is dict:
        return {_plain(key): _plain(item) for key, item in value.items()}
    if type(value) in (list, tuple, frozenset):
        return type(value)(_plain(item) for item in value)
    if (parts := take_apart(value)) is not None:
        return _Record(*parts)
    return np.asarray(value) if isinstance(value, np.memmap) else value
