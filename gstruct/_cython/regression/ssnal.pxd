from gstruct._cython.heartbeat cimport Heartbeat
from gstruct._cython.regression.certificate cimport Certificate
from gstruct._cython.regression.iterate cimport Iterate
from gstruct._cython.regression.penalty cimport Penalty
from gstruct._cython.regression.subproblem cimport Subproblem


cdef class Ssnal:
    cdef Subproblem problem
    cdef Heartbeat heartbeat
    cdef Iterate best
    cdef Iterate fallback
    cdef Certificate proof
    cdef double tol
    cdef double sigma
    cdef double least_error
    cdef int steps
    cdef int max_steps

    cdef int focus(self, const Py_ssize_t[::1] columns, Penalty penalty) except -1
    cdef int solve(self, double tol, int max_steps, bint polish) except -1 nogil
    cdef bint is_finished(self) noexcept nogil
    cdef int record(self) except -1 nogil
    cdef int record_centre(self) except -1 nogil
    cdef int count_step(self) except -1 nogil
    cdef bint leap(self) except -1 nogil
    cdef int take_proximal_step(self) except -1 nogil
    cdef int solve_subproblem(self) except -2 nogil
