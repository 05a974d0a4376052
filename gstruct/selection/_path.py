"""What the paths of all the models share: the choice of a fit by a criterion."""

from typing import Any, ClassVar

from gstruct._support._checks import check_number, check_option
from gstruct._support._result import Result
from gstruct._support._warnings import warn


class Path(Result):
    """Fits at several penalties. A subclass has ``table``, ``at``, ``select`` and ``summary``."""

    _criteria: ClassVar[tuple[str, ...]] = ("aic", "bic", "ebic")

    def _least(self, criterion: str, gamma: float, max_df: Any) -> tuple[Any, tuple[str, ...]]:
        """The fit with the least criterion, and what the user must be told about that choice."""
        raise NotImplementedError

    def _select(self, criterion: Any, gamma: Any, max_df: Any = None) -> Any:
        name = criterion.lower() if isinstance(criterion, str) else criterion
        name = check_option("criterion", name, self._criteria)
        fit, cautions = self._least(name, check_number("gamma", gamma), max_df)
        for caution in cautions:
            warn(caution)
        return fit
