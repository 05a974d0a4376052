"""The Poisson family with the log link."""


cdef class PoissonLoss(LikelihoodLoss):
    def __cinit__(self):
        self.largest_mean = INFINITY

    cdef void moments(self, Vector errors, Vector variances) noexcept nogil:
        copy_vector(self.eta, variances)
        exponentiate(variances)
        for i in range(self.size):
            errors[i] = variances[i] - self.y[i]

    cdef void divergences(self, Vector shifts, Vector out) noexcept nogil:
        """``count * log(count / mean) - surplus``, where the surplus is the count less the mean."""
        cdef Vector means = self.scratch, near = out, far = self.second_scratch
        cdef double surplus, log_ratio
        copy_vector(self.eta, means)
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
