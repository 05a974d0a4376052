"""The binomial family with the logit link."""

from libc.math cimport exp, fabs, log, log1p

from gstruct._cython.regression.losses.likelihood cimport LikelihoodLoss, Moments


cdef inline double log_one_plus(double value) noexcept nogil:
    # log is several times faster than log1p, and out here it keeps thirteen digits.
    return log(1 + value) if fabs(value) > 1e-3 else log1p(value)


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
        cdef double total = log_one_plus(exp(-fabs(eta))) + rarer * fabs(eta)
        if 0 < rarer < 1:
            total += rarer * log(rarer) + (1 - rarer) * log_one_plus(-rarer)
        return total
