from gstruct._cython.heartbeat cimport Heartbeat
from gstruct._cython.regression.curvature cimport Curvature
from gstruct._cython.regression.design cimport Design
from gstruct._cython.regression.jacobian cimport Jacobian

# Rough speeds, in floating-point operations per contiguous entry read from memory.
cdef enum:
    PRODUCT_SPEED = 20
    CHOLESKY_SPEED = 10


cdef class SymmetricSystem:
    cdef Design design
    cdef Heartbeat heartbeat
    cdef Jacobian jacobian
    cdef Curvature curvature
    cdef int order
    cdef int factor_order
    cdef double[::1] factor
    cdef double[:, ::1] work
    cdef double debt
    cdef int distrust
    cdef bint is_fresh

    cdef void multiply(self, const double* vector, double* out) noexcept nogil
    cdef int prepare(self) except -1 nogil
    cdef void precondition(self, const double* vector, double* out) noexcept nogil
    cdef double measure(self, const double* residual) noexcept nogil
    cdef int assemble(self, double* matrix) except -1 nogil
    cdef double assembly_cost(self) except -1 nogil
    cdef double step_cost(self) noexcept nogil
    cdef int solve(self, double* vector, double tolerance) except -1 nogil
    cdef double residual_at(self, Py_ssize_t i) noexcept nogil
    cdef int iterate(self, double* vector, double tolerance, int limit) except -2 nogil
    cdef int factorise(self) except -1 nogil


cdef double[::1] with_room(double[::1] buffer, Py_ssize_t size)
