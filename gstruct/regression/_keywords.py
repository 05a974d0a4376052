"""The keywords that the regression functions share."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from gstruct._support._checks import check_count, check_flag, check_number
from gstruct._support._keywords import check_keywords
from gstruct._support._threads import count_jobs


@dataclass(frozen=True, eq=False)
class Options:
    """``sgl`` documents these. The formula layer checks those that describe the data."""

    X: Any = None
    y: Any = None
    groups: Any = None
    overlap: str | None = None
    lam: Any = None
    alpha: float = 0.5
    family: Any = "gaussian"
    event: Any = None
    n_lam: int = 100
    lam_min_ratio: float | None = None
    group_weights: Any = None
    l1_weights: Any = None
    adaptive: bool = False
    weights: Any = None
    offset: Any = None
    constraints: Any = None
    standardize: bool = True
    intercept: bool = True
    contrasts: str = "treatment"
    missing: str = "drop"
    tol: float = 1e-7
    max_iter: int | None = None
    n_jobs: int | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        check_number("alpha", self.alpha, 0, 1)
        check_number("tol", self.tol, 0, 1, strict=True)
        check_count("n_lam", self.n_lam)
        check_flag("adaptive", self.adaptive)
        check_flag("standardize", self.standardize)
        count_jobs(self.n_jobs)
        if self.lam_min_ratio is not None:
            check_number("lam_min_ratio", self.lam_min_ratio, 0, 1, strict=True)
        if self.max_iter is not None:
            check_count("max_iter", self.max_iter)
        if self.progress is not None:
            check_flag("progress", self.progress)

    @classmethod
    def of(cls, function: str, keywords: Mapping[str, Any], own: tuple[str, ...]) -> "Options":
        """From the keywords that ``function`` has left after taking its ``own``."""
        check_keywords(function, keywords, [*(field.name for field in fields(cls)), *own])
        return cls(**keywords)

    def inputs(self, formula: Any, data: Any) -> tuple[Any, Any]:
        """The first two arguments, whichever names they came under."""
        if (formula is None) == (self.X is None) or not (data is None or self.y is None):
            raise TypeError("Give a formula and then its data, or X and then y.")
        return self.X if formula is None else formula, self.y if data is None else data
