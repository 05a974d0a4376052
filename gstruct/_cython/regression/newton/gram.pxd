from gstruct._cython.heartbeat cimport Heartbeat
from gstruct._cython.regression.curvature cimport Curvature
from gstruct._cython.regression.design cimport Design


cdef class ColumnList:
    cdef Py_ssize_t size
    cdef Py_ssize_t[::1] columns
    cdef Py_ssize_t[::1] places

    cdef int remember(self, const Py_ssize_t* columns, Py_ssize_t count) except -1 nogil
    cdef Py_ssize_t locate(self, const Py_ssize_t* columns, Py_ssize_t count) except -1 nogil


cdef class Gram:
    cdef Design design
    cdef Heartbeat heartbeat
    cdef ColumnList known
    cdef double[::1] products
    cdef double[::1] block

    cdef double cost(
        self, const Py_ssize_t* columns, Py_ssize_t count, Curvature curvature
    ) except -1 nogil
    cdef int write(
        self, const Py_ssize_t* columns, Py_ssize_t count, Curvature curvature, double* out
    ) except -1 nogil
    cdef double update_cost(
        self, const Py_ssize_t* columns, Py_ssize_t count, Curvature curvature
    ) except -1 nogil
    cdef double fresh_cost(self, const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil
    cdef int update(self, const Py_ssize_t* columns, Py_ssize_t count, double* out) except -1 nogil
    cdef int compute(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out
    ) except -1 nogil
