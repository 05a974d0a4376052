"""The training rows: the one place where a result keeps them."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Matrix
from gstruct._support._fingerprint import guard, is_unchanged
from gstruct._support._persistence import Persistent, State
from gstruct.solvers.regression._merging import Reduced


@dataclass(frozen=True, eq=False)
class TrainingData(Persistent, kind="regression.data"):
    """A large ``X`` stays the user's own array, so it is checked before each later use."""

    X: Matrix | None  # None in a result that was saved after its X had changed
    y: Floats
    weights: Floats | None  # the positive ones have mean one, over the cases
    offset: Floats | None
    index: pd.Index | None
    fingerprint: int | None = field(default=None, repr=False)
    absence: str | None = None  # why there are no rows, if there are none
    reduced: Reduced | None = None  # what stands in for the rows of Dask input
    n_cases: float | None = None  # the sum of the weights as given, if scaling them matters
    frequencies: Floats | None = None  # how many cases each row stands for

    @property
    def row_weights(self) -> Floats | None:
        """The weight of all a row's cases together."""
        if self.frequencies is None:
            return self.weights
        return self.frequencies if self.weights is None else self.frequencies * self.weights

    def emptied(self, absence: str) -> "TrainingData":
        """With no rows. It still tells whether there were weights, frequencies and an offset."""
        if self.absence is not None:
            return self
        weights, offset, frequencies = (
            None if v is None else np.zeros(0)
            for v in (self.weights, self.offset, self.frequencies)
        )
        empty = TrainingData(None, np.zeros(0), weights, offset, None, frequencies=frequencies)
        return replace(empty, absence=absence, n_cases=self.n_cases)

    def check_present(self) -> None:
        if self.absence is not None:
            raise ValueError(f"This needs the training rows, but {self.absence}.")

    def guarded(self) -> "TrainingData":
        X, fingerprint = guard(self.X)
        return replace(self, X=X, fingerprint=fingerprint)

    def matrix(self) -> Matrix:
        self.check_present()
        if not self.is_intact():
            raise ValueError(
                "X was changed in place after this model was fitted, and this needs the original "
                "values. Fit again, or pass a copy of X when you mean to change it."
            )
        return self.X

    def is_intact(self) -> bool:
        return is_unchanged(self.X, self.fingerprint)

    def _to_state(self) -> State:
        state = {**super()._to_state(), "X": self.X if self.is_intact() else None}
        del state["fingerprint"]  # what is read back belongs to nobody else
        return state
