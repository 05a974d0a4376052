"""The binomial family with the logit link."""

from libc.math cimport exp, fabs, log, log1p

from gstruct._cython.regression.losses.likelihood cimport LikelihoodLoss, Moments


cdef class BinomialLoss(LikelihoodLoss):
    def __cinit__(self):
        self.largest_mean = 1

    cdef Moments moments(self, double y, double eta) noexcept nogil:
        cdef double odds = exp(-fabs(eta))
        cdef double rarer = odds / (1 + odds)
        return Moments((1 - y) - rarer if eta > 0 else rarer - y, rarer * (1 - rarer))

    cdef double divergence(self, double y, double shift, double eta) noexcept nogil:
        # Working with the rarer outcome keeps the digits of a probability close to one.
        cdef double rarer = (1 - y) - shift if eta > 0 else y + shift
        cdef double total = log1p(exp(-fabs(eta))) + rarer * fabs(eta)
        if 0 < rarer < 1:
            total += rarer * log(rarer) + (1 - rarer) * log1p(-rarer)
        return total
