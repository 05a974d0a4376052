from gstruct._cython.heartbeat cimport Heartbeat
from gstruct._cython.regression.certificate cimport Certificate
from gstruct._cython.regression.design cimport Design
from gstruct._cython.regression.dual_repair cimport DualRepair
from gstruct._cython.regression.iterate cimport Iterate
from gstruct._cython.regression.losses.base cimport Loss
from gstruct._cython.regression.newton.direction cimport NewtonDirection
from gstruct._cython.regression.penalty cimport Penalty


cdef class Subproblem:
    cdef Design design
    cdef Loss loss
    cdef Penalty penalty
    cdef const Py_ssize_t[::1] columns
    cdef NewtonDirection direction
    cdef double lam
    cdef double sigma
    cdef double start_objective
    cdef Iterate centre
    cdef Iterate trial
    cdef Iterate witness
    cdef DualRepair repair
    cdef double[::1] response
    cdef double[::1] mismatch
    cdef double[::1] rest
    cdef Py_ssize_t[::1] free

    cdef int focus(self, const Py_ssize_t[::1] columns, Penalty penalty) except -1
    cdef void refit(self, Iterate point) noexcept nogil
    cdef void start(self, double lam) noexcept nogil
    cdef double objective(self) noexcept nogil
    cdef double natural_sigma(self) noexcept nogil
    cdef double optimality_error(self, double sigma) noexcept nogil
    cdef void recentre(self, double sigma) noexcept nogil
    cdef void move_dual(self, double length) noexcept nogil
    cdef double residual(self, const double[::1] fit) noexcept nogil
    cdef double movement(self) noexcept nogil
    cdef int find_direction(
        self, double reach, double row_tolerance, double column_tolerance
    ) except -1 nogil
    cdef void leap(self) noexcept nogil
    cdef double derivative(self) noexcept nogil
    cdef bint search_line(self) noexcept nogil
    cdef double infeasibility_cost(self) noexcept nogil
    cdef int prove(self, Certificate* proof) except -1 nogil
