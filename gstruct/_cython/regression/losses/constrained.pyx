"""Another loss on the first rows of the fit, with the remaining rows held at targets.

Their dual variables are the constraints' multipliers. An inequality is an equality with a
bounded slack column, so it needs nothing here.
"""

# No sum is more exact than this share of the size of its terms.
cdef double SUM_ROUNDING = 4e-15
# A violation that changes by less than this share in a step is stuck, because the active columns
# barely enter its row. That row's multiplier is then let move further.
cdef double STUCK_CHANGE = 0.2
# Its share of the stiffness falls fast and recovers slowly, at a cost in conditioning.
cdef double SHARE_FALL = 10, SHARE_RISE = 2, LEAST_SHARE = 1e-24


cdef class ConstrainedLoss(Loss):
    cdef Loss inner
    cdef ConstVector targets, tolerances
    cdef Vector multiplier_centre, violations, shares
    cdef double stiffness

    def __init__(self, Loss inner, targets, tolerances):
        self.inner = inner
        self.size = inner.size + len(targets)
        self.floor = inner.floor
        # Padded, so that one index serves these and the fit.
        self.targets = np.concatenate([np.zeros(inner.size), targets])
        self.tolerances = np.concatenate([np.zeros(inner.size), tolerances])
        self.multiplier_centre, self.violations = np.zeros((2, self.size))
        self.shares = np.ones(self.size)

    cdef double value(self, ConstVector fit) noexcept nogil:
        return self.inner.value(fit)

    cdef void gradient(self, ConstVector fit, Vector out) noexcept nogil:
        for i in range(self.inner.size, self.size):
            out[i] = 0
        self.inner.gradient(fit, out)

    cdef double largest_scale(self, ConstVector dual, double rounding) noexcept nogil:
        return self.inner.largest_scale(dual, rounding)

    cdef double gap(self, ConstVector fit, ConstVector dual, double scale) noexcept nogil:
        cdef double total = self.inner.gap(fit, dual, scale)
        for i in range(self.inner.size, self.size):
            total += scale * fabs(dual[i] * (fit[i] - self.targets[i]))
        return total

    cdef bint is_feasible(self, ConstVector fit, double magnitude) noexcept nogil:
        for i in range(self.inner.size, self.size):
            if not fabs(fit[i] - self.targets[i]) <= self.tolerances[i] + SUM_ROUNDING * magnitude:
                return False
        return True

    cdef void recentre(self, ConstVector fit, ConstVector dual, double sigma) noexcept nogil:
        self.inner.recentre(fit, dual, sigma)
        self.stiffness = dual_stiffness(sigma)
        for i in range(self.inner.size, self.size):
            self.multiplier_centre[i] = dual[i]
            self.violations[i] = fit[i] - self.targets[i]

    cdef void invert_gradient(self, ConstVector dual, Vector out) noexcept nogil:
        self.inner.invert_gradient(dual, out)
        for i in range(self.inner.size, self.size):
            out[i] = self.stiffness * self.shares[i] * (dual[i] - self.multiplier_centre[i])
            out[i] += self.targets[i]

    cdef void linearise(
        self, ConstVector dual, double long_sigma, Vector model_fit, Curvature out
    ) noexcept nogil:
        self.inner.linearise(dual, long_sigma, model_fit, out)
        for i in range(self.inner.size, self.size):
            out.diagonal[i] = dual_stiffness(long_sigma) * self.shares[i]

    cdef double proximal_terms(self, ConstVector dual) noexcept nogil:
        cdef double total = self.inner.proximal_terms(dual)
        for i in range(self.inner.size, self.size):
            total += self.stiffness * self.shares[i] * (dual[i] - self.multiplier_centre[i]) ** 2
        return total

    cdef bint accepts(self, ConstVector fit, double proximal_terms) noexcept nogil:
        cdef double violation
        cdef bint stuck
        if not self.inner.accepts(fit, proximal_terms):
            return False
        for i in range(self.inner.size, self.size):
            violation = fit[i] - self.targets[i]
            stuck = fabs(violation - self.violations[i]) < STUCK_CHANGE * fabs(violation)
            if stuck and fabs(violation) > self.tolerances[i]:
                self.shares[i] = max(self.shares[i] / SHARE_FALL, LEAST_SHARE)
            else:
                self.shares[i] = min(self.shares[i] * SHARE_RISE, 1)
        return True
