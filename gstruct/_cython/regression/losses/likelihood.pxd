from gstruct._cython.regression.losses.base cimport Loss


cdef struct Moments:
    double error
    double variance


cdef class LikelihoodLoss(Loss):
    cdef const double[::1] y
    cdef const double[::1] roots
    cdef const double[::1] offset
    cdef double unit
    cdef double largest_mean
    cdef double damping
    cdef double[::1] centre
    cdef double[::1] slope
    cdef double[::1] variance

    cdef Moments moments(self, double y, double eta) noexcept nogil
    cdef double divergence(self, double y, double shift, double eta) noexcept nogil
    cdef double predictor(self, int i, double fit) noexcept nogil
    cdef Moments moments_at(self, int i, double fit) noexcept nogil
