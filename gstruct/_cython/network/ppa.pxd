from gstruct._cython.network.certificate cimport Certificate
from gstruct._cython.network.component cimport Component
from gstruct._cython.network.logdet cimport LogDetProx
from gstruct._cython.network.newton_system cimport NewtonSystem
from gstruct._cython.network.penalty_prox cimport PenaltyProx


cdef enum Outcome:
    UNSOLVED
    SOLVED
    CERTIFIED


cdef class Ppa:
    cdef Component component
    cdef PenaltyProx prox
    cdef LogDetProx logdet
    cdef Certificate certificate
    cdef NewtonSystem system
    cdef int n_iter
    cdef double sigma, damping, value, gradient_norm, step_norm
    cdef double[::1] sparse_centre, definite_centre, dual_centre
    cdef double[::1] dual, point, image, gradient, direction

    cdef int run(self, const double* point, int max_iter) except -1 nogil

    cdef int _rescale(self) except -1 nogil
    cdef int _solve_subproblem(self, int max_iter) except -1 nogil
    cdef int _search_line(self) except -1 nogil
    cdef double _model_length(self, double first_slope) except -1 nogil
    cdef int _evaluate(self) except -1 nogil
