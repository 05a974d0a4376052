cimport cython

from gstruct._cython.regression.storage cimport Storage
from gstruct._cython.team cimport Team

# Large work is cut into this many tasks whatever the team's size, so that sums never depend on it.
cdef enum:
    N_SHARES = 4


@cython.final
cdef class SparseStorage(Storage):
    cdef const double[::1] values
    cdef const int[::1] rows
    cdef const Py_ssize_t[::1] starts
    cdef double[:, ::1] partial_sums
    cdef public Team team

    cdef double product(self, Py_ssize_t column, const double* vector) noexcept nogil
    cdef double squared_product(self, Py_ssize_t column, const double* vector) noexcept nogil
    cdef void add(self, Py_ssize_t column, double factor, double* out) noexcept nogil
    cdef void products(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* vector, double* out
    ) noexcept nogil
    cdef void combine(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* factors, double* out
    ) noexcept nogil
    cdef Py_ssize_t count_entries(self, const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil


cdef int shares_for(double work) noexcept nogil
