from gstruct._cython.network.component cimport Component
from gstruct._cython.network.penalty_prox cimport PenaltyProx


cdef class Certificate:
    cdef Component component
    cdef PenaltyProx prox
    cdef double tol
    cdef double[:, ::1] primal, dual  # the best so far, in the data's units
    cdef double primal_value, dual_value, rounding
    cdef double latest_gap  # of the last pair offered, which need not be the best
    cdef double[:, ::1] candidate, work
    cdef double[:, ::1] values
    cdef const double* offered_primal
    cdef const double* offered_dual

    cdef void reset(self) noexcept nogil
    cdef double gap(self) noexcept nogil
    cdef int check(self, const double* point) except -1 nogil
    cdef int offer(self, const double* primal, const double* dual) except -1 nogil
    cdef int repair(self, double* point) except -1 nogil

    cdef double _primal_class(self, int k, double* matrix) noexcept nogil
    cdef double _dual_class(self, int k, double* matrix) noexcept nogil
    cdef void _value_class(self, int index, int worker) noexcept nogil
