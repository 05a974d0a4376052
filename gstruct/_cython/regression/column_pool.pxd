cimport cython


@cython.final
cdef class ColumnPool:
    cdef int n_rows
    cdef Py_ssize_t size
    cdef Py_ssize_t capacity
    cdef double* values
    cdef int[::1] slots
    cdef Py_ssize_t[::1] owners
    cdef double[::1] by_slot

    cdef double* find(self, Py_ssize_t column) noexcept nogil
    cdef int keep(self, const Py_ssize_t[::1] columns) except -1
    cdef double* add(self, Py_ssize_t column) noexcept nogil
    cdef void promote(self, const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil
    cdef void correlate(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* vector, double* out
    ) noexcept nogil
    cdef void accumulate(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* coef, double* out
    ) noexcept nogil
    cdef void swap(self, Py_ssize_t first, Py_ssize_t second) noexcept nogil
