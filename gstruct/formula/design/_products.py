"""Coded variables, and their row-wise products as dense or sparse columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix


@dataclass(frozen=True, eq=False)
class CodedFactor:
    """A factor's columns, not yet built. Without a contrast they indicate its last levels."""

    codes: Indices  # each row's level
    n_levels: int
    width: int
    contrast: Matrix | None  # a row for each level

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.codes), self.width

    def toarray(self) -> Matrix:
        if self.contrast is None:
            return self.codes[:, np.newaxis] == np.arange(self.n_levels - self.width, self.n_levels)
        rows = self.contrast[self.codes]
        return rows.toarray() if sp.issparse(rows) else rows

    def tocsr(self) -> sp.csr_array:
        if self.contrast is not None:
            return sp.csr_array(self.contrast)[self.codes]
        dtype = index_type(max(self.shape))
        columns = (self.codes - (self.n_levels - self.width)).astype(dtype)
        has_entry = columns >= 0
        starts = np.zeros(len(columns) + 1, dtype=dtype)
        np.cumsum(has_entry, out=starts[1:])
        return sp.csr_array((np.ones(starts[-1]), columns[has_entry], starts), shape=self.shape)

    def count_by_row(self) -> Floats | int:
        """At most how many columns are non-zero in each row."""
        if self.contrast is None:
            return min(self.width, 1)
        return np.asarray((self.contrast != 0).sum(axis=1), dtype=np.float64)[self.codes]


Coded: TypeAlias = CodedFactor | Floats


def index_type(largest: int) -> np.dtype[np.signedinteger]:
    return np.dtype(np.int32 if largest < 2**31 else np.int64)


def has_factor(parts: Sequence[Coded]) -> bool:
    return any(isinstance(part, CodedFactor) for part in parts)


def count_entries(parts: Sequence[Coded]) -> int:
    """At most how many entries of the product are non-zero."""
    by_row: Floats | float = 1.0
    for part in parts:
        by_row = by_row * (part.count_by_row() if isinstance(part, CodedFactor) else part.shape[1])
    return int(by_row * parts[0].shape[0] if isinstance(by_row, float) else by_row.sum())


def dense_product(parts: Sequence[Coded]) -> Floats:
    """All products of one column from each part, with the first varying fastest."""
    product, *others = (part.toarray() if isinstance(part, CodedFactor) else part for part in parts)
    for matrix in others:
        with np.errstate(over="ignore"):
            pairs = matrix[:, :, np.newaxis] * product[:, np.newaxis, :]
        _check_finite(pairs)
        product = pairs.reshape(len(matrix), matrix.shape[1] * product.shape[1])
    return product


def sparse_product(parts: Sequence[Coded]) -> sp.csc_array:
    """The same columns, in time and memory that go by their non-zero entries."""
    product = _as_csr(parts[0])
    for part in parts[1:]:
        product = _cross(product, _as_csr(part))
    return product.tocsc()


def _as_csr(part: Coded) -> sp.csr_array:
    if isinstance(part, CodedFactor):
        return part.tocsr()
    n_rows, width = part.shape
    arrays = part.flatten(), np.tile(np.arange(width), n_rows), width * np.arange(n_rows + 1)
    matrix = sp.csr_array(arrays, shape=part.shape)
    matrix.eliminate_zeros()
    return matrix


def _cross(first: sp.csr_array, second: sp.csr_array) -> sp.csr_array:
    """Each entry of the second scales a copy of its row of the first, and shifts its columns."""
    n_rows, width = first.shape
    copies = first[np.repeat(np.arange(n_rows), np.diff(second.indptr))]
    lengths = np.diff(copies.indptr)
    with np.errstate(over="ignore"):
        copies.data *= np.repeat(second.data, lengths)
    _check_finite(copies.data)
    columns = np.repeat(second.indices.astype(np.int64) * width, lengths)
    columns += copies.indices
    arrays = copies.data, columns, copies.indptr[second.indptr]
    return sp.csr_array(arrays, shape=(n_rows, width * second.shape[1]))


def _check_finite(products: Floats) -> None:
    if not np.isfinite(products).all():
        raise ValueError("An interaction overflows to infinity. Rescale its variables.")
