"""Functions of a packed symmetric matrix, for a loop that is written in Python."""

import numpy as np

from libc.math cimport M_SQRT1_2, NAN
from scipy.linalg cimport cython_lapack

from gstruct._cython.blas cimport real
from gstruct._cython.network.eigen cimport Eigenbasis, work_size
from gstruct._cython.network.packed cimport factorise, unpack


cdef class Spectrum:
    cdef Eigenbasis basis
    cdef double[::1] work

    def __init__(self, int n):
        self.basis, self.work = Eigenbasis(n), np.empty(work_size(n))

    def decompose(self, const double[::1] packed, bint single):
        """The eigenvalues, rising, or NaN on failure. Off-diagonal entries come times sqrt(2)."""
        cdef bint done
        with nogil:
            done = self.basis.decompose(&packed[0], single, &self.work[0])
        return np.array(self.basis.values) if done else np.full(self.basis.n, NAN)

    def compose(self, const double[::1] values):
        """The last matrix, with these non-negative eigenvalues in place of its own."""
        cdef double[::1] out = np.empty(<Py_ssize_t>self.basis.n * (self.basis.n + 1) // 2)
        with nogil:
            self.basis.compose(&values[0], &out[0], &self.work[0])
        return np.asarray(out)

    def positive_pairs(self, const double[::1] packed, bint single):
        """The positive eigenvalues and their vectors as rows, quickly if they are few; or None."""
        if single:
            return _positive_pairs[float](self.basis.n, packed, np.float32, 0)
        return _positive_pairs[double](self.basis.n, packed, np.float64, 0)

    def log_determinant(self, const double[::1] entries):
        """Of the matrix with these plain entries; NaN unless it is positive definite."""
        cdef double value
        with nogil:
            unpack(self.basis.n, &entries[0], 1.0, &self.work[0])
            if not factorise(self.basis.n, &self.work[0], &value):
                value = NAN
        return value


cdef _positive_pairs(int n, const double[::1] packed, dtype, real low):
    cdef real[:, ::1] matrix = np.empty((n, n), dtype), vectors = np.empty((n, n), dtype)
    cdef real[::1] values = np.empty(n, dtype), work = np.empty(64 * n, dtype)
    cdef int[::1] integers = np.empty(12 * n, np.intc)
    cdef real high = 1 + 2 * np.sqrt(np.dot(packed, packed))
    cdef int found
    with nogil:
        unpack(n, &packed[0], M_SQRT1_2, &matrix[0, 0])
        found = _syevr(
            n, &matrix[0, 0], low, high, &values[0], &vectors[0, 0], &work[0], 64 * n, &integers[0]
        )
    return None if found < 0 else (np.asarray(values)[:found], np.asarray(vectors)[:found])


cdef inline int _syevr(
    int n, real* A, real low, real high, real* values, real* vectors, real* work, int n_work,
    int* integers,
) noexcept nogil:
    """Count the eigenpairs in (low, high], or -1 on failure. Needs 12 n integers; destroys A."""
    cdef int info = 0, found = 0, unused = 1, n_integers = 10 * n
    cdef real accuracy = 0
    if real is float:
        cython_lapack.ssyevr(
            "V", "V", "L", &n, A, &n, &low, &high, &unused, &unused, &accuracy, &found, values,
            vectors, &n, integers + n_integers, work, &n_work, integers, &n_integers, &info,
        )
    else:
        cython_lapack.dsyevr(
            "V", "V", "L", &n, A, &n, &low, &high, &unused, &unused, &accuracy, &found, values,
            vectors, &n, integers + n_integers, work, &n_work, integers, &n_integers, &info,
        )
    return found if info == 0 else -1
