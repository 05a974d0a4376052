cdef class Storage:
    cdef readonly int n_rows
    cdef readonly Py_ssize_t n_columns
    cdef readonly Py_ssize_t n_stored

    cdef void read(self, Py_ssize_t column, double* out) noexcept nogil
    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t last, const double[:, ::1] vectors, double[:, ::1] out
    ) noexcept nogil
    cdef void sum_powers(
        self, const double[::1] weights, const double[::1] origin, double[:, ::1] out
    ) noexcept nogil


cdef class DenseStorage(Storage):
    cdef const double[:, :] values
    cdef bint by_column
    cdef int stride


cdef class SparseStorage(Storage):
    cdef const double[::1] values
    cdef const int[::1] rows
    cdef const Py_ssize_t[::1] starts

    cdef double product(self, Py_ssize_t column, const double* vector) noexcept nogil
    cdef double squared_product(self, Py_ssize_t column, const double* vector) noexcept nogil
    cdef void add(self, Py_ssize_t column, double factor, double* out) noexcept nogil
