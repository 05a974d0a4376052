"""What the checks find in one call's data: warned of once, and kept for the result's summary."""

import contextvars
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from gstruct._support._warnings import DataWarning, is_muted, warn


@dataclass
class _Findings:
    messages: list[str] = field(default_factory=list)
    lost_rows: str | None = None  # how many were dropped, and for which columns


_current: contextvars.ContextVar[_Findings | None] = contextvars.ContextVar("found", default=None)


@contextmanager
def gathering_findings() -> Iterator[None]:
    """Any error about the data may be due to rows that were dropped, so it mentions them."""
    found = _Findings()
    token = _current.set(found)
    try:
        yield
    except ValueError as error:
        if found.lost_rows and len(error.args) == 1:
            error.args = (f"{error} {found.lost_rows}",)
        raise
    finally:
        _current.reset(token)


def warn_of_data(message: str) -> None:
    """Outside a fit, as in a prediction, this only warns."""
    found = _current.get() or _Findings()
    if not is_muted() and message not in found.messages:
        found.messages.append(message)
        warn(message, DataWarning)


def note_lost_rows(sentence: str) -> None:
    if (found := _current.get()) is not None:
        found.lost_rows = sentence


def list_findings() -> tuple[str, ...]:
    """The notes for a model that is made now, once its data have been checked."""
    found = _current.get() or _Findings()
    lost = found.lost_rows
    if lost is None or any(lost in message for message in found.messages):
        return tuple(found.messages)
    return (*found.messages, lost)
