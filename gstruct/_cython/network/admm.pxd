from gstruct._cython.network.anderson cimport Anderson
from gstruct._cython.network.certificate cimport Certificate
from gstruct._cython.network.component cimport Component
from gstruct._cython.network.logdet cimport LogDetProx
from gstruct._cython.network.penalty_prox cimport PenaltyProx


cdef class Admm:
    cdef Component component
    cdef PenaltyProx prox
    cdef LogDetProx logdet
    cdef Certificate certificate
    cdef Anderson anderson
    cdef int n_iter, n_chunks
    cdef double[::1] point, image, argument, anchor, anchor_image, residual
    cdef double[:, ::1] partial_sums
    cdef double norm, best_norm, drift, staleness, gap_ratio
    cdef int best_iter, rescaled_iter, checked_iter
    cdef bint exact, decomposed
    cdef double step

    cdef int start(self, double* primal, double* dual) except -1 nogil
    cdef int run(self, int max_iter) except -1 nogil

    cdef int _certify(self) except -1 nogil
    cdef int _rescale(self) except -1 nogil
    cdef int _evaluate_logdet(self) except -1 nogil
    cdef int _measure(self) except -1 nogil
    cdef void _reflect_chunk(self, int chunk) noexcept nogil
    cdef void _measure_chunk(self, int chunk) noexcept nogil
