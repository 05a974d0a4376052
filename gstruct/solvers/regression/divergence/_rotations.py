"""The divergence by orthogonal factorisations, which are slow but safe on any columns.

The directions in which the penalty is flat count in full, and the rest count like a ridge
regression on what those leave unexplained.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.linalg import lapack

from gstruct._support._arrays import Floats, Indices
from gstruct.solvers.regression._columns import CHUNK_ENTRIES, Source, chunks
from gstruct.solvers.regression.divergence._curvature import Curvature

RANK_TOLERANCE = 1e-9  # a direction this much shorter than its columns is rounding
# A constraint row is a row of data with this weight, which takes one degree of freedom to fit.
CONSTRAINT_WEIGHT = 1e5
MAX_NORM_TO_SQUARE = 1e4  # beyond it, products lose digits that the slower SVD keeps
QR_PANEL = 32


def divergence_by_rotations(
    source: Source, curvature: Curvature, weights: Floats | None, flat_row: Floats | None
) -> float:
    """``flat_row`` is a unit vector over the rows, along which the loss does not bend."""
    columns, design = curvature.columns, source.scaled.design
    norms, n_limits = source.norms[columns], design.n_rows - len(source.roots)
    read, height = _reader(source, columns, weights, flat_row)
    ridges, directions = curvature.on(columns)
    # Each flat column and each group's direction, at unit nominal size.
    lines = sp.hstack([sp.eye_array(len(columns), format="csc")[:, ridges == 0], directions], "csr")
    sizes = np.sqrt(lines.power(2).T @ norms**2)
    line_ridges = np.append(np.zeros(np.count_nonzero(ridges == 0)), curvature.direction_ridges)
    along, limits = np.zeros((height, len(sizes))), np.empty((n_limits, len(columns)))
    bent = np.zeros((height, 0))
    for span in chunks(len(columns), height):
        block = read(span)
        limits[:, span] = block[height - n_limits :]
        block[height - n_limits :] *= CONSTRAINT_WEIGHT
        along += block @ lines[span]
        bends = ridges[span] > 0
        bent = np.hstack([_narrowed(bent), block[:, bends] / np.sqrt(ridges[span][bends])])
    is_flat = line_ridges == 0
    bent = np.hstack([bent, along[:, ~is_flat] / np.sqrt(line_ridges[~is_flat])])
    basis = _span(along[:, is_flat] / sizes[is_flat])
    bent -= basis @ (basis.T @ bent)
    return basis.shape[1] + _ridge_trace(bent) - _span(limits / norms).shape[1]


def _reader(
    source: Source, columns: Indices, weights: Floats | None, flat_row: Floats | None
) -> tuple[Callable[[slice], Floats], int]:
    """A function that gives some of the weighted columns over the constraints, and their height."""
    design, n = source.scaled.design, len(source.roots)

    def read(span: slice) -> Floats:
        block = design.dense_columns(columns[span])
        if weights is not None:
            block[:n] *= np.sqrt(weights)[:, None]
        if flat_row is not None:
            block[:n] -= np.outer(flat_row, flat_row @ block[:n])
        return block

    if not source.is_sparse or n <= len(columns) or n * len(columns) <= CHUNK_ENTRIES:
        return read, design.n_rows
    # A triangular factor stands in for the many rows. Its first column is the flat row's.
    lead = int(flat_row is not None)
    factor = np.zeros((lead + len(columns),) * 2, order="F")
    for rows, chunk in source.row_chunks(columns):
        if weights is not None:
            chunk *= np.sqrt(weights[rows, None])
        if flat_row is not None:
            chunk = np.column_stack([flat_row[rows], chunk])
        factor = lapack.dtpqrt(0, min(len(factor), QR_PANEL), factor, chunk, overwrite_a=True)[0]
    short = factor[lead:, lead:]
    if design.n_rows > n:
        spans = chunks(len(columns), n)
        limits = [design.dense_columns(columns[span])[n:].copy() for span in spans]
        short = np.vstack([short, np.hstack(limits)])
    return lambda span: short[:, span], len(short)


def _narrowed(columns: Floats) -> Floats:
    """With the same outer products, and no more columns than rows."""
    height, width = columns.shape
    if width <= 2 * height:
        return columns
    return scipy.linalg.qr(columns.T, mode="r", check_finite=False)[0][:height].T


def _span(columns: Floats) -> Floats:
    """An orthonormal basis of columns whose nominal size is one."""
    if columns.size == 0:
        return np.zeros((len(columns), 0))
    q, r, _ = scipy.linalg.qr(columns, mode="economic", pivoting=True, check_finite=False)
    return q[:, np.abs(np.diag(r)) > RANK_TOLERANCE]


def _ridge_trace(columns: Floats) -> float:
    """``sum(s^2 / (1 + s^2))`` over the singular values."""
    if columns.size == 0:
        return 0.0
    side = columns if len(columns) < columns.shape[1] else columns.T
    if np.linalg.norm(side) > MAX_NORM_TO_SQUARE:
        squares = scipy.linalg.svdvals(side, check_finite=False) ** 2
        return float(np.sum(squares / (1 + squares)))
    factor = scipy.linalg.cholesky(side @ side.T + np.eye(len(side)), check_finite=False)
    return len(side) - float(np.square(lapack.dtrtri(factor)[0]).sum())
