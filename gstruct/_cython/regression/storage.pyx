"""The user's matrix as it lies in memory, read in place."""

from libc.string cimport memcpy, memset

from gstruct._cython.blas cimport dot, gemm, gemv

import numpy as np

cdef enum:
    CHUNK = 512


cdef class Storage:
    cdef void read(self, Py_ssize_t column, double* out) noexcept nogil:
        """out = X[:, column]"""

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t last, const double[:, ::1] vectors, double[:, ::1] out
    ) noexcept nogil:
        """out[:, first:last] = vectors @ X[:, first:last]"""

    cdef void sum_powers(
        self, const double[::1] weights, const double[::1] origin, double[:, ::1] out
    ) noexcept nogil:
        """out[k] += weights @ (X - origin) ** (k + 1), for k of 0 and 1"""

    def shifted_moments(self, const double[::1] weights, const double[::1] origin):
        """The first two weighted moments of every column about ``origin``, in one pass."""
        moments = np.zeros((2, self.n_columns))
        cdef double[:, ::1] out = moments
        with nogil:
            self.sum_powers(weights, origin, out)
        return moments


cdef class DenseStorage(Storage):
    """An array whose rows or whose columns are contiguous."""

    def __init__(self, values):
        self.values = values
        self.n_rows, self.n_columns = values.shape
        self.n_stored = values.size
        self.by_column = values.flags.f_contiguous
        self.stride = max(self.n_rows if self.by_column else self.n_columns, 1)
        if not (self.by_column or values.flags.c_contiguous):
            raise ValueError("Dense storage needs a contiguous array.")

    cdef void read(self, Py_ssize_t column, double* out) noexcept nogil:
        cdef int i
        if self.by_column:
            memcpy(out, &self.values[0, column], self.n_rows * sizeof(double))
        else:
            for i in range(self.n_rows):
                out[i] = self.values[i, column]

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t last, const double[:, ::1] vectors, double[:, ::1] out
    ) noexcept nogil:
        cdef const double* block = &self.values[0, first]
        cdef int n = self.n_rows
        cdef int width = last - first
        if vectors.shape[0] > 1:
            gemm(
                self.by_column, False, width, vectors.shape[0], n, 1, block, self.stride,
                &vectors[0, 0], vectors.shape[1], 0, &out[0, first], out.shape[1],
            )
        elif self.by_column:
            gemv(True, n, width, 1, block, self.stride, &vectors[0, 0], 0, &out[0, first])
        else:
            gemv(False, width, n, 1, block, self.stride, &vectors[0, 0], 0, &out[0, first])

    cdef void sum_powers(
        self, const double[::1] weights, const double[::1] origin, double[:, ::1] out
    ) noexcept nogil:
        cdef Py_ssize_t first = 0, length, i, j, k
        cdef double[CHUNK] shifted, weighted
        cdef const double* entries
        if not self.by_column:
            for i in range(self.n_rows if self.n_columns else 0):
                add_powers(
                    self.n_columns, &self.values[i, 0], weights[i], &origin[0], &out[0, 0],
                    &out[1, 0],
                )
            return
        # Sums go through BLAS, because the compiler may not reorder one into vector form.
        for j in range(self.n_columns):
            for k in range((self.n_rows + CHUNK - 1) // CHUNK):
                first = k * CHUNK
                length = min(self.n_rows - first, CHUNK)
                entries = &self.values[first, j]
                for i in range(length):
                    shifted[i] = entries[i] - origin[j]
                    weighted[i] = shifted[i] * weights[first + i]
                out[0, j] += dot(length, shifted, &weights[first])
                out[1, j] += dot(length, shifted, weighted)


cdef void add_powers(
    Py_ssize_t p, const double* row, double weight, const double* origin, double* first,
    double* second,
) noexcept nogil:
    cdef double shifted
    cdef Py_ssize_t j
    for j in range(p):
        shifted = row[j] - origin[j]
        first[j] += weight * shifted
        second[j] += weight * shifted * shifted


cdef class SparseStorage(Storage):
    """A compressed sparse column array without duplicate entries."""

    def __init__(self, matrix):
        self.values = np.ascontiguousarray(matrix.data, dtype=np.float64)
        self.rows = np.ascontiguousarray(matrix.indices, dtype=np.intc)
        self.starts = np.ascontiguousarray(matrix.indptr, dtype=np.intp)
        self.n_rows, self.n_columns = matrix.shape
        self.n_stored = matrix.nnz

    cdef void read(self, Py_ssize_t column, double* out) noexcept nogil:
        memset(out, 0, self.n_rows * sizeof(double))
        self.add(column, 1, out)

    cdef double product(self, Py_ssize_t column, const double* vector) noexcept nogil:
        """X[:, column] @ vector"""
        cdef Py_ssize_t first = self.starts[column], last = self.starts[column + 1], k
        cdef double even = 0, odd = 0
        for k in range(first, last - 1, 2):
            even += self.values[k] * vector[self.rows[k]]
            odd += self.values[k + 1] * vector[self.rows[k + 1]]
        if (last - first) % 2:
            even += self.values[last - 1] * vector[self.rows[last - 1]]
        return even + odd

    cdef double squared_product(self, Py_ssize_t column, const double* vector) noexcept nogil:
        """X[:, column] ** 2 @ vector"""
        cdef double total = 0
        cdef Py_ssize_t k
        for k in range(self.starts[column], self.starts[column + 1]):
            total += self.values[k] * self.values[k] * vector[self.rows[k]]
        return total

    cdef void add(self, Py_ssize_t column, double factor, double* out) noexcept nogil:
        """out += factor * X[:, column]"""
        cdef Py_ssize_t k
        for k in range(self.starts[column], self.starts[column + 1]):
            out[self.rows[k]] += factor * self.values[k]

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t last, const double[:, ::1] vectors, double[:, ::1] out
    ) noexcept nogil:
        cdef Py_ssize_t j, k
        for j in range(first, last):
            for k in range(vectors.shape[0]):
                out[k, j] = self.product(j, &vectors[k, 0])

    cdef void sum_powers(
        self, const double[::1] weights, const double[::1] origin, double[:, ::1] out
    ) noexcept nogil:
        cdef double total_weight = 0, unstored_weight, weight, shifted
        cdef Py_ssize_t counted_rows = 0, unstored_rows, i, j, k
        for i in range(self.n_rows):
            total_weight += weights[i]
            counted_rows += weights[i] > 0
        for j in range(self.n_columns):
            unstored_weight = total_weight
            unstored_rows = counted_rows
            for k in range(self.starts[j], self.starts[j + 1]):
                weight = weights[self.rows[k]]
                shifted = self.values[k] - origin[j]
                out[0, j] += weight * shifted
                out[1, j] += weight * shifted * shifted
                unstored_weight -= weight
                unstored_rows -= weight > 0
            # In a full column the leftover weight is rounding, which a large origin would magnify.
            if unstored_rows > 0:
                out[0, j] -= unstored_weight * origin[j]
                out[1, j] += unstored_weight * origin[j] * origin[j]
