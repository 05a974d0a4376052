from gstruct._cython.network.logdet cimport LogDetProx
from gstruct._cython.network.penalty_prox cimport PenaltyProx


cdef class NewtonSystem:
    cdef PenaltyProx prox
    cdef LogDetProx logdet
    cdef Py_ssize_t size
    cdef double[::1] diagonal, residual, search, product

    cdef int solve(
        self, const double* gradient, double damping, double target, double* direction
    ) except -1 nogil
