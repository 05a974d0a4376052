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
    cdef double[::1] point, argument, image, residual  # Z, V, Y and the step in Z
    cdef double[::1] anchor, anchor_image  # V0 and Y0
    cdef double[:, ::1] partial_sums
    cdef double norm, best_norm, reviewed_norm  # of the residual
    cdef double drift  # from the anchor to Y
    cdef double staleness  # from the last decomposition to the anchor
    cdef double gap_ratio  # the gap over the squared norm, at the last check
    cdef int rescaled_iter, checked_iter
    cdef bint exact  # every iteration decomposes, in double precision
    cdef bint decomposed  # this iteration did

    cdef int start(self, const double* primal, const double* dual) except -1 nogil
    cdef int run(self, int max_iter, bint stop_if_slow) except -1 nogil

    cdef int _certify(self) except -1 nogil
    cdef int _move_anchor(self) except -1 nogil
    cdef int _rescale(self) except -1 nogil
    cdef int _evaluate_logdet(self) except -1 nogil
    cdef int _measure(self) except -1 nogil
    cdef void _reflect_chunk(self, int chunk) noexcept nogil
    cdef void _measure_chunk(self, int chunk) noexcept nogil
