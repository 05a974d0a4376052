from gstruct._cython.regression.curvature cimport Curvature
from gstruct._cython.regression.design cimport Design
from gstruct._cython.regression.iterate cimport Iterate
from gstruct._cython.regression.newton.gram cimport Gram
from gstruct._cython.regression.penalty cimport Penalty


cdef class DualRepair:
    cdef Design design
    cdef Gram gram
    cdef Py_ssize_t[::1] positions
    cdef Py_ssize_t[::1] columns
    cdef double[::1] products
    cdef double[::1] amounts
    cdef double[::1] change

    cdef int apply(
        self, Iterate point, const Py_ssize_t[::1] columns, Penalty penalty, Curvature curvature
    ) except -1 nogil
