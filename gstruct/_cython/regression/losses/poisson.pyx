"""The Poisson family with the log link."""


cdef class PoissonLoss(LikelihoodLoss):
    cdef ConstVector anchors, log_anchors  # the counts, and a typical one in place of a zero
    cdef Elementwise near, far

    def __init__(self, y, roots, offset, unit, floor):
        self.largest_mean = INFINITY
        LikelihoodLoss.__init__(self, y, roots, offset, unit, floor)
        self.anchors = np.where(y > 0, y, unit)
        self.log_anchors = np.log(self.anchors)
        self.near, self.far = Elementwise(len(y)), Elementwise(len(y))

    cdef double value(self, ConstVector fit) noexcept nogil:
        """From each mean's ratio to its count, so that large counts lose no digits."""
        cdef const double* y = &self.y[0]
        cdef const double* anchors = &self.anchors[0]
        cdef const double* log_anchors = &self.log_anchors[0]
        cdef double* log_ratios = &self.eta[0]
        cdef double* terms = self.scratch.values
        self.predict(fit)
        for i in range(self.size):
            log_ratios[i] = terms[i] = log_ratios[i] - log_anchors[i]
        self.scratch.exponentiate_less_one()
        for i in range(self.size):
            terms[i] = anchors[i] * terms[i] - y[i] * log_ratios[i] + (anchors[i] - y[i])
        return self.weighted_sum(terms)

    cdef void moments(self, double* errors, double* variances) noexcept nogil:
        cdef const double* y = &self.y[0]
        cdef const double* means = self.means()
        for i in range(self.size):
            errors[i], variances[i] = means[i] - y[i], means[i]

    cdef void divergences(self, double* shifts, double* out) noexcept nogil:
        """``count * log(count / mean) - surplus``, where the surplus is the count less the mean."""
        cdef const double* means = self.means()
        cdef double* near = self.near.values
        cdef double* far = self.far.values
        cdef double surplus, log_ratio
        for i in range(self.size):
            near[i] = min(((self.y[i] - means[i]) + shifts[i]) / means[i], 1)
            far[i] = self.y[i] + shifts[i]
        self.near.take_log_one_plus()
        self.far.take_log()
        for i in range(self.size):
            surplus = (self.y[i] - means[i]) + shifts[i]
            log_ratio = near[i] if fabs(surplus) < means[i] / 2 else far[i] - self.eta[i]
            out[i] = (self.y[i] + shifts[i]) * log_ratio - surplus

    cdef double* means(self) noexcept nogil:
        """They are left in the scratch."""
        memcpy(self.scratch.values, &self.eta[0], self.size * sizeof(double))
        self.scratch.exponentiate()
        return self.scratch.values
