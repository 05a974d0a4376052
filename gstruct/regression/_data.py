"""The training rows: the one place where a result keeps them."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Matrix
from gstruct._support._fingerprint import guard, is_unchanged
from gstruct._support._persistence import Persistent, State
from gstruct.regression.families._base import Family
from gstruct.solvers.regression._merging import Reduced


def count_cases(weights: Floats | None, family: Family) -> int | None:
    """The sum of weights that look like trials or frequencies, where scaling them matters.

    It does not for a Gaussian response, whose estimated variance takes up the scale.
    """
    if weights is None or family.estimates_variance:
        return None
    are_counts = 1 < weights.max() < 2**53 and (weights == np.round(weights)).all()
    return int(weights.sum()) if are_counts else None


@dataclass(frozen=True, eq=False)
class TrainingData(Persistent, kind="regression.data"):
    """A large ``X`` stays the user's own array, so it is checked before each later use."""

    X: Matrix | None  # None in a result that was saved after its X had changed
    y: Floats
    weights: Floats | None  # the positive ones have mean one
    offset: Floats | None
    index: pd.Index | None
    fingerprint: int | None = field(default=None, repr=False)
    absence: str | None = None  # why there are no rows, if there are none
    reduced: Reduced | None = None  # what stands in for the rows of Dask input
    n_cases: int | None = None  # the sum of the weights as given, if they may be counts

    def emptied(self, absence: str) -> "TrainingData":
        """With no rows. It still tells whether there were weights and an offset."""
        if self.absence is not None:
            return self
        weights, offset = (None if v is None else np.zeros(0) for v in (self.weights, self.offset))
        return TrainingData(
            None, np.zeros(0), weights, offset, None, absence=absence, n_cases=self.n_cases
        )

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
