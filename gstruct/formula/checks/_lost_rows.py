"""Rows dropped for missing values."""

import contextvars
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from gstruct._support._findings import note_lost_rows, warn_of_data
from gstruct.formula._labels import show

# Surveys often lose a tenth of their rows to scattered blanks, which deserves only a note.
MOST_LOST = 0.2
FEW_ROWS = 5  # whose loss anyone can see

_are_times = contextvars.ContextVar("are_times", default=False)


@contextmanager
def reading_times() -> Iterator[None]:
    """The rows that are read here are consecutive times, so their gaps must stay in place."""
    token = _are_times.set(True)
    try:
        yield
    finally:
        _are_times.reset(token)


@dataclass(frozen=True)
class LostRows:
    n_given: int
    n_dropped: int
    lacking: Counter[str]  # the missing values of each variable, or of those that have the most

    @classmethod
    def merge(cls, parts: Sequence["LostRows"]) -> "LostRows":
        lacking = sum((part.lacking for part in parts), Counter[str]())
        return cls(sum(p.n_given for p in parts), sum(p.n_dropped for p in parts), lacking)

    def check(self) -> None:
        if self.n_dropped == 0:
            return
        sentence = f"Dropped for missing values: {self.n_dropped:,} of {self.n_given:,} rows"
        sentence += f" ({list_lacking(self.lacking)})." if self.lacking else "."
        note_lost_rows(sentence)
        if self.n_dropped > max(MOST_LOST * self.n_given, FEW_ROWS):
            dropping = "To accept the loss, call dropna() first."
            if _are_times.get():
                dropping = "Do not call dropna(): lags would then reach across the gaps."
            warn_of_data(
                f"{sentence} The rest may not be typical. To keep more, leave out the columns "
                f"that lack the most, or fill them in. {dropping}"
            )


def list_lacking(lacking: Counter[str]) -> str:
    worst = sorted((-count, name) for name, count in lacking.items() if count)
    listed = ", ".join(f"{show(name)} lacks {-count:,}" for count, name in worst[:3])
    return listed if len(worst) <= 3 else f"{listed}, and others no more"
