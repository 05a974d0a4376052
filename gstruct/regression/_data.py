"""The training rows: the one place where a result keeps them."""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Matrix
from gstruct._support._persistence import Persistent, State

COPIED_BYTES = 2**20
SUMMED_BYTES = 2**26
SAMPLE_SIZE = 2**16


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

    def emptied(self, absence: str) -> "TrainingData":
        """With no rows. It still tells whether there were weights and an offset."""
        weights, offset = (None if v is None else np.zeros(0) for v in (self.weights, self.offset))
        return TrainingData(None, np.zeros(0), weights, offset, None, absence=absence)

    def check_present(self) -> None:
        if self.absence is not None:
            raise ValueError(f"This needs the training rows, but {self.absence}.")

    def guarded(self) -> "TrainingData":
        if sum(part.nbytes for part in _parts(self.X)) > COPIED_BYTES:
            return replace(self, fingerprint=_fingerprint(self.X))
        return replace(self, X=_copy(self.X))

    def matrix(self) -> Matrix:
        self.check_present()
        if not self.is_intact():
            raise ValueError(
                "X was changed in place after this model was fitted, and this needs the original "
                "values. Fit again, or pass a copy of X when you mean to change it."
            )
        return self.X

    def is_intact(self) -> bool:
        if self.X is None:
            return False
        return self.fingerprint is None or self.fingerprint == _fingerprint(self.X)

    def _to_state(self) -> State:
        state = {**super()._to_state(), "X": self.X if self.is_intact() else None}
        del state["fingerprint"]  # what is read back belongs to nobody else
        return state


def _parts(X: Matrix) -> list[np.ndarray]:
    return [X.data, X.indices, X.indptr] if sp.issparse(X) else [X]


def _copy(X: Matrix) -> Matrix:
    return X.copy() if sp.issparse(X) else np.array(X, order="K")


def _fingerprint(X: Matrix) -> int:
    """A checksum of a sample, and of the column sums too where a pass over X costs nothing.

    A dense sample meets every row and column, so any edit of a whole one shows.
    """
    checksum = 0
    for part in _parts(X):
        if part.ndim == 1:
            sample = part[:: max(len(part) // SAMPLE_SIZE, 1)]
        else:
            steps = np.arange(max(part.shape))
            sample = part[steps % part.shape[0], steps % part.shape[1]]
        checksum = zlib.crc32(sample.tobytes(), checksum)
        if part.nbytes <= SUMMED_BYTES:
            checksum = zlib.crc32(part.sum(axis=0).tobytes(), checksum)
    return checksum
