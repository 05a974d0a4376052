"""The Poisson family with the log link."""


cdef class PoissonLoss(LikelihoodLoss):
    def __cinit__(self):
        self.largest_mean = INFINITY

    cdef void moments(self, double[::1] errors, double[::1] variances) noexcept nogil:
        cdef int i
        copy(self.eta, variances)
        exponentiate(variances)
        for i in range(self.size):
            errors[i] = variances[i] - self.y[i]

    cdef void divergences(self, double[::1] shifts, double[::1] out) noexcept nogil:
        """``count * log(count / mean) - surplus``, where the surplus is the count less the mean."""
        cdef double[::1] means = self.scratch, near = out, far = self.second_scratch
        cdef double surplus, log_ratio
        cdef int i
        copy(self.eta, means)
        exponentiate(means)
        for i in range(self.size):
            near[i] = min(((self.y[i] - means[i]) + shifts[i]) / means[i], 1)
            far[i] = self.y[i] + shifts[i]
        take_log_one_plus(near)
        take_log(far)
        for i in range(self.size):
            surplus = (self.y[i] - means[i]) + shifts[i]
            log_ratio = near[i] if fabs(surplus) < means[i] / 2 else far[i] - self.eta[i]
            out[i] = (self.y[i] + shifts[i]) * log_ratio - surplus
