from gstruct._cython.regression.curvature cimport Curvature
from gstruct._cython.regression.design cimport Design
from gstruct._cython.regression.jacobian cimport Jacobian
from gstruct._cython.regression.newton.columns cimport ColumnSystem
from gstruct._cython.regression.newton.rows cimport RowSystem


cdef class NewtonDirection:
    cdef Design design
    cdef const Py_ssize_t[::1] columns
    cdef Jacobian jacobian
    cdef Curvature curvature
    cdef RowSystem by_rows
    cdef ColumnSystem by_columns
    cdef double[::1] pull
    cdef double[::1] dual
    cdef double[::1] slope
    cdef double[::1] fit
    cdef double[::1] primal
    cdef double[::1] scratch

    cdef int focus(self, const Py_ssize_t[::1] columns, const double[::1] metric) except -1
    cdef int solve(
        self, const double[::1] x, const double[::1] response, double row_tolerance,
        double column_tolerance,
    ) except -1 nogil
    cdef bint is_stiff(self) noexcept nogil
    cdef int solve_by_rows(
        self, const double[::1] x, const double[::1] response, double tolerance
    ) except -1 nogil
    cdef int solve_by_columns(
        self, const double[::1] x, const double[::1] response, double tolerance
    ) except -1 nogil
    cdef void add_fit(self, const double[::1] x, const double* change, double* out) noexcept nogil
