"""The Poisson family with the log link."""

from libc.math cimport INFINITY, exp, fabs, log, log1p

from gstruct._cython.regression.losses.likelihood cimport LikelihoodLoss, Moments


cdef class PoissonLoss(LikelihoodLoss):
    def __cinit__(self):
        self.largest_mean = INFINITY

    cdef Moments moments(self, double y, double eta) noexcept nogil:
        cdef double mean = exp(eta)
        return Moments(mean - y, mean)

    cdef double divergence(self, double y, double shift, double eta) noexcept nogil:
        cdef double mean = exp(eta), count = y + shift
        cdef double surplus = (y - mean) + shift
        if count <= 0:
            return mean
        if fabs(surplus) < mean / 2:
            return count * log1p(surplus / mean) - surplus
        return count * (log(count) - eta) - surplus
