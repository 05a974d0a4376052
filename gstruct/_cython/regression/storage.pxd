cdef class Storage:
    cdef readonly int n_rows
    cdef readonly Py_ssize_t n_columns
    cdef readonly Py_ssize_t n_stored
    cdef object known_vector
    cdef object known_product

    cdef void read(self, Py_ssize_t column, double* out) noexcept nogil
    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t last, const double[:, ::1] vectors, double[:, ::1] out
    ) noexcept nogil
    cdef void add_sums(
        self, const double[::1] weights, const double[::1] origin, const double[::1] vector,
        double[:, ::1] out,
    ) noexcept nogil
    cdef object recall(self, vectors)


cdef class DenseStorage(Storage):
    cdef const double[:, :] values
    cdef bint by_column
    cdef int stride
