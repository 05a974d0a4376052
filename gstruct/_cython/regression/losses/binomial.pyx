"""The binomial family with the logit link."""


cdef class BinomialLoss(LikelihoodLoss):
    """Working with the rarer outcome keeps the digits of a probability close to one."""

    def __cinit__(self):
        self.largest_mean = 1

    cdef void moments(self, Vector errors, Vector variances) noexcept nogil:
        cdef ConstVector y = self.y, eta = self.eta
        cdef double rarer
        self.odds_of_rarer(variances)
        for i in range(self.size):
            rarer = variances[i] / (1 + variances[i])
            errors[i] = (1 - y[i]) - rarer if eta[i] > 0 else rarer - y[i]
            variances[i] = rarer * (1 - rarer)

    cdef void divergences(self, Vector shifts, Vector out) noexcept nogil:
        cdef ConstVector y = self.y, eta = self.eta
        cdef Vector rarer = shifts, logs = self.scratch
        cdef bint is_certain = True
        self.odds_of_rarer(out)
        take_log_one_plus(out)
        for i in range(self.size):
            rarer[i] = (1 - y[i]) - shifts[i] if eta[i] > 0 else y[i] + shifts[i]
            out[i] += rarer[i] * fabs(eta[i])
        for i in range(self.size):
            is_certain &= rarer[i] * (1 - rarer[i]) == 0
            logs[i] = rarer[i]
        if is_certain:
            return
        take_log(logs)
        for i in range(self.size):
            out[i] += rarer[i] * logs[i]
            logs[i] = -rarer[i]
        take_log_one_plus(logs)
        for i in range(self.size):
            out[i] += (1 - rarer[i]) * logs[i]

    cdef void odds_of_rarer(self, Vector out) noexcept nogil:
        for i in range(self.size):
            out[i] = -fabs(self.eta[i])
        exponentiate(out)
