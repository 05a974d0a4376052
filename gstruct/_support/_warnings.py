"""Warnings that point at the user's own line."""

import sys
import warnings
from types import FrameType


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


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "gstruct":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
