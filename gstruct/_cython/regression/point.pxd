cimport cython

from gstruct._cython.regression.iterate cimport Iterate


@cython.final
cdef class Point:
    cdef readonly double lam
    cdef readonly object columns
    cdef readonly object values
    cdef readonly object fit
    cdef readonly object dual
    cdef readonly double loss
    cdef readonly double objective
    cdef readonly double gap
    cdef readonly int n_steps

    cdef void scatter(self, const Py_ssize_t[::1] columns, double[::1] out)


cdef Point point_from(Iterate iterate, const Py_ssize_t[::1] columns, double lam, int n_steps)
cdef void extrapolate(
    Point older, Point newer, double lam, const Py_ssize_t[::1] columns, Iterate out
)
