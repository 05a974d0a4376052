"""Weighted cross-products of sparse columns, visiting only the pairs that share a row."""

from gstruct._cython.regression.storage cimport SparseStorage

import numpy as np


cdef bint is_plain_sparse(
    Design design, const Py_ssize_t* columns, Py_ssize_t count
) noexcept nogil:
    """Whether these columns of A are sparse but for their centres, after any border."""
    cdef Py_ssize_t k
    if not design.is_sparse or design.n_rows > design.data.n_rows:
        return False
    for k in range(count):
        if design.explicit[columns[k]] and columns[k] >= design.border.shape[1]:
            return False
    return True


cdef int sparse_gram(
    Design design, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out
) except -1:
    """Write the lower triangle for all but the border's columns, and return how many those are.

    ``weights`` may be NULL.
    """
    cdef SparseStorage X = design.sparse_data
    cdef Py_ssize_t first = 0, i, k, entry, other
    cdef Py_ssize_t[::1] ends = np.zeros(X.n_rows + 1, dtype=np.intp)
    cdef double[::1] row_weights = np.square(design.row_factors), sums = np.zeros(count)
    cdef double weighted, total = 0
    cdef double* column
    while first < count and columns[first] < design.border.shape[1]:
        first += 1
    with nogil:
        for k in range(first, count):
            for entry in range(
                X.starts[design.sources[columns[k]]], X.starts[design.sources[columns[k]] + 1]
            ):
                ends[X.rows[entry] + 1] += 1
        for i in range(X.n_rows):
            ends[i + 1] += ends[i]
            row_weights[i] *= weights[i] if weights != NULL else 1
            total += row_weights[i]
    # The columns are turned into rows one by one, from the last, so that each meets the later ones.
    cdef Py_ssize_t[::1] starts = np.array(ends)
    cdef int[::1] places = np.empty(ends[X.n_rows], dtype=np.intc)
    cdef double[::1] values = np.empty(ends[X.n_rows])
    with nogil:
        for k in range(count - 1, first - 1, -1):
            column = out + k * count
            for other in range(k, count):
                column[other] = 0
            for entry in range(
                X.starts[design.sources[columns[k]]], X.starts[design.sources[columns[k]] + 1]
            ):
                i = X.rows[entry]
                places[ends[i]], values[ends[i]] = k, X.values[entry]
                ends[i] += 1
                weighted = row_weights[i] * X.values[entry]
                sums[k] += weighted
                for other in range(starts[i], ends[i]):
                    column[places[other]] += weighted * values[other]
            centre_and_scale(design, columns, k, count, sums, total, column)
    return first


cdef void centre_and_scale(
    Design design, const Py_ssize_t* columns, Py_ssize_t k, Py_ssize_t count,
    const double[::1] sums, double total, double* column,
) noexcept nogil:
    cdef double centre = design.centres[columns[k]], factor = design.column_factors[columns[k]]
    cdef Py_ssize_t i
    for i in range(k, count):
        column[i] -= centre * sums[i] + design.centres[columns[i]] * (sums[k] - centre * total)
        column[i] *= factor * design.column_factors[columns[i]]
