from gstruct._cython.regression.newton.gram cimport ColumnList, Gram
from gstruct._cython.regression.newton.system cimport SymmetricSystem


cdef class ColumnSystem(SymmetricSystem):
    cdef Gram gram
    cdef ColumnList factored
    cdef const double[::1] metric
    cdef double[::1] image
    cdef double[::1] squares
    cdef double[::1] masked
    cdef Py_ssize_t[::1] unknown
    cdef Py_ssize_t n_new
