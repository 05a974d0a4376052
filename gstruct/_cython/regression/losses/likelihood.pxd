from gstruct._cython.regression.losses.base cimport Loss


cdef class LikelihoodLoss(Loss):
    cdef const double[::1] y
    cdef const double[::1] roots
    cdef const double[::1] inverse_roots
    cdef const double[::1] offset
    cdef double unit
    cdef double largest_mean
    cdef double damping
    cdef double[::1] centre
    cdef double[::1] slope
    cdef double[::1] variance
    cdef double[::1] eta
    cdef double[::1] shifts
    cdef double[::1] terms
    # For the family's own use.
    cdef double[::1] scratch
    cdef double[::1] second_scratch

    cdef void moments(self, double[::1] errors, double[::1] variances) noexcept nogil
    cdef void divergences(self, double[::1] shifts, double[::1] out) noexcept nogil
    cdef void predict(self, const double[::1] fit) noexcept nogil
    cdef void differentiate(
        self, const double[::1] fit, double[::1] slopes, double[::1] variances
    ) noexcept nogil
    cdef void diverge(
        self, const double[::1] fit, const double[::1] dual, double scale
    ) noexcept nogil
