"""Blocks of columns joined into a design: dense or sparse by its size, or else refused."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._memory import check_memory, fits_in_memory
from gstruct.formula._labels import show
from gstruct.formula.design._products import (
    Coded,
    count_entries,
    dense_product,
    has_factor,
    index_type,
    sparse_product,
)

# Up to this many entries a dense design is the quicker, however many of them are zero. That takes
# in every design that the check for leaks searches, which reads only dense ones.
SMALL_ENTRIES = 2**18
# A sparse entry costs a solver several times what a dense one does.
MAX_DENSITY = 0.2

NAME_BYTES = 200  # about, for a column's name and the tables that find it
DENSE_BYTES, SPARSE_BYTES = 8, 12  # for an entry
WORKING_BYTES = 64  # about, for each entry of a sparse product while it is built


class Block(NamedTuple):
    """The row-wise product of some parts, and where its columns go."""

    run: int  # its number in the encoding
    places: slice | Indices
    parts: Sequence[Coded]

    @property
    def width(self) -> int:
        return math.prod(part.shape[1] for part in self.parts)


def assemble(
    blocks: Sequence[Block],
    shape: tuple[int, int],
    name_term: Callable[[int], str],
) -> Matrix:
    """The blocks come in the order of their columns, and any other column is zero."""
    n_rows, n_columns = shape
    if n_rows * n_columns <= SMALL_ENTRIES:
        return _join_dense(blocks, shape)
    dense_entries = [n_rows * block.width for block in blocks]
    entries = [count_entries(block.parts) for block in blocks]
    name_bytes = NAME_BYTES * n_columns
    dense_bytes = name_bytes + _count_dense_bytes(blocks, shape)
    sparse_bytes = name_bytes + _count_sparse_bytes(blocks, entries)
    is_quicker = sum(entries) <= MAX_DENSITY * n_rows * n_columns
    is_needed = sparse_bytes < dense_bytes and not fits_in_memory(dense_bytes)
    if is_quicker or is_needed:
        _check_size(sparse_bytes, blocks, entries, shape, name_term)
        return _join_sparse(blocks, shape, sum(entries))
    _check_size(dense_bytes, blocks, dense_entries, shape, name_term)
    return _join_dense(blocks, shape)


def _count_dense_bytes(blocks: Sequence[Block], shape: tuple[int, int]) -> int:
    """A product is built apart before it is copied in."""
    products = (block for block in blocks if len(block.parts) > 1 or has_factor(block.parts))
    widest = max((block.width for block in products), default=0)
    return DENSE_BYTES * shape[0] * (shape[1] + widest)


def _count_sparse_bytes(blocks: Sequence[Block], entries: Sequence[int]) -> int:
    working = [0]
    for block, count in zip(blocks, entries, strict=True):
        if has_factor(block.parts):
            working.append(WORKING_BYTES * count)
        elif len(block.parts) > 1:
            working.append(DENSE_BYTES * count)
    return SPARSE_BYTES * sum(entries) + max(working)


def _check_size(
    n_bytes: int,
    blocks: Sequence[Block],
    entries: Sequence[int],
    shape: tuple[int, int],
    name_term: Callable[[int], str],
) -> None:
    """A short formula can ask for billions of columns, since levels multiply."""
    if fits_in_memory(n_bytes):
        return
    sizes, widths = Counter[str](), Counter[str]()
    for block, count in zip(blocks, entries, strict=True):
        term = name_term(block.run)
        sizes[term] += DENSE_BYTES * count + NAME_BYTES * block.width
        widths[term] += block.width
    term = sizes.most_common(1)[0][0]
    check_memory(
        n_bytes,
        f"A design of {shape[0]:,} rows and {shape[1]:,} columns",
        f"Its largest term is {show(term)}, with {widths[term]:,} of the columns. Cross fewer "
        "variables, merge rare levels, or use fewer rows.",
    )


def _join_dense(blocks: Sequence[Block], shape: tuple[int, int]) -> Floats:
    X = np.zeros(shape, order="F")
    for block in blocks:
        X[:, block.places] = dense_product(block.parts)
    return X


def _join_sparse(blocks: Sequence[Block], shape: tuple[int, int], most: int) -> sp.csc_array:
    """``most`` bounds the number of entries. Each block is written straight into its place."""
    n_rows, n_columns = shape
    dtype = index_type(max(most, *shape))
    values, rows = np.empty(most), np.empty(most, dtype=dtype)
    starts = np.zeros(n_columns + 1, dtype=dtype)
    counts, stop = starts[1:], 0
    for block in blocks:
        if has_factor(block.parts):
            product = sparse_product(block.parts)
            start, stop = stop, stop + product.nnz
            values[start:stop], rows[start:stop] = product.data, product.indices
            counts[block.places] = np.diff(product.indptr)
        else:
            start, stop = stop, stop + n_rows * block.width
            values[start:stop].reshape(-1, n_rows)[:] = dense_product(block.parts).T
            rows[start:stop].reshape(-1, n_rows)[:] = np.arange(n_rows, dtype=dtype)
            counts[block.places] = n_rows
    np.cumsum(starts, out=starts)
    X = sp.csc_array((values[:stop], rows[:stop], starts), shape=shape)
    X.eliminate_zeros()
    return X
