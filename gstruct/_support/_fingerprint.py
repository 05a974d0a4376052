"""Keeping a matrix that the user may change later: by a copy if small, else by a checksum."""

import zlib

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Matrix

COPIED_BYTES = 2**20
SUMMED_BYTES = 2**26
SAMPLE_SIZE = 2**16


def guard(X: Matrix) -> tuple[Matrix, int | None]:
    """The matrix to keep, and its fingerprint if it is still the user's own."""
    if sum(part.nbytes for part in _parts(X)) > COPIED_BYTES:
        return X, _fingerprint(X)
    return X.copy() if sp.issparse(X) else np.array(X, order="K"), None


def is_unchanged(X: Matrix | None, fingerprint: int | None) -> bool:
    return X is not None and (fingerprint is None or fingerprint == _fingerprint(X))


def _parts(X: Matrix) -> list[np.ndarray]:
    return [X.data, X.indices, X.indptr] if sp.issparse(X) else [X]


def _fingerprint(X: Matrix) -> int:
    """A checksum of a sample, and of the column sums too where a pass over X costs nothing.

    A dense sample meets every row and column, so any edit of a whole one shows.
    """
    checksum = 0
    for part in _parts(X):
        if part.ndim == 1:
            sample = part[:: max(len(part) // SAMPLE_SIZE, 1)]
        else:
            sample = _diagonals(part if part.shape[0] <= part.shape[1] else part.T)
        checksum = zlib.crc32(sample.tobytes(), checksum)
        if part.nbytes <= SUMMED_BYTES:
            checksum = zlib.crc32(part.sum(axis=0).tobytes(), checksum)
    return checksum


def _diagonals(wide: np.ndarray) -> np.ndarray:
    """Entry ``[j % n, j]`` of every column, read through views."""
    n, p = wide.shape
    squares = np.lib.stride_tricks.sliding_window_view(wide, n, axis=1)[:, ::n]
    return np.append(squares.diagonal(axis1=0, axis2=2), wide[:, p - p % n :].diagonal())
