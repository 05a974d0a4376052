"""Warnings that point at the user's own line."""

import contextvars
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_is_muted = contextvars.ContextVar("is_muted", default=False)


class ConvergenceWarning(UserWarning):
    """A fit stopped before its duality gap reached ``tol``.

    Examples
    --------
    Turn every such fit into an error:

    >>> import warnings
    >>> import gstruct as gs
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", gs.ConvergenceWarning)
    """

    __module__ = "gstruct"


class DataWarning(UserWarning):
    """The data can be fitted, but something in them may make the result mislead.

    The message names the columns, the evidence and the remedy. It stands again in the notes of
    the result's summary, even if the warning is filtered.

    Examples
    --------
    Once you have judged them, silence these warnings and keep all others:

    >>> import warnings
    >>> import gstruct as gs
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", gs.DataWarning)
    """

    __module__ = "gstruct"


def is_muted() -> bool:
    return _is_muted.get()


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first caller outside this package."""
    if not _is_muted.get():
        warnings.warn(message, category, stacklevel=find_caller()[1])


@contextmanager
def muted() -> Iterator[None]:
    """Drop this thread's calls of ``warn``. Python's filters would drop every thread's."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


def find_caller() -> tuple[FrameType | None, int]:
    """The first frame outside this package, and its ``stacklevel`` for whoever asks."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "gstruct":
        frame = frame.f_back
        level += 1
    return frame, level
