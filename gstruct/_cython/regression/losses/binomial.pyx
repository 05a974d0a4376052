"""The binomial family with the logit link."""


cdef class BinomialLoss(LikelihoodLoss):
    """Working with the rarer outcome keeps the digits of a probability close to one."""

    def __cinit__(self):
        self.largest_mean = 1

    cdef void moments(self, double* errors, double* variances) noexcept nogil:
        cdef const double* y = &self.y[0]
        cdef const double* eta = &self.eta[0]
        cdef const double* odds = self.odds_of_rarer()
        cdef double rarer
        for i in range(self.size):
            rarer = odds[i] / (1 + odds[i])
            errors[i] = (1 - y[i]) - rarer if eta[i] > 0 else rarer - y[i]
            variances[i] = rarer * (1 - rarer)

    cdef void divergences(self, double* shifts, double* out) noexcept nogil:
        cdef const double* y = &self.y[0]
        cdef const double* eta = &self.eta[0]
        cdef double* logs = self.odds_of_rarer()
        cdef double* rarer = shifts
        cdef int n = self.size
        self.scratch.take_log_one_plus()
        for i in range(n):
            rarer[i] = (1 - y[i]) - shifts[i] if eta[i] > 0 else y[i] + shifts[i]
        for i in range(n):
            out[i] = logs[i] + rarer[i] * fabs(eta[i])
            logs[i] = rarer[i] * (1 - rarer[i])
        if dot(n, logs, logs) == 0:
            return  # certain outcomes have no entropy
        memcpy(logs, rarer, n * sizeof(double))
        self.scratch.take_log()
        for i in range(n):
            out[i] += rarer[i] * logs[i]
            logs[i] = -rarer[i]
        self.scratch.take_log_one_plus()
        for i in range(n):
            out[i] += (1 - rarer[i]) * logs[i]

    cdef double* odds_of_rarer(self) noexcept nogil:
        """They are left in the scratch."""
        cdef const double* eta = &self.eta[0]
        cdef double* odds = self.scratch.values
        for i in range(self.size):
            odds[i] = -fabs(eta[i])
        self.scratch.exponentiate()
        return odds
