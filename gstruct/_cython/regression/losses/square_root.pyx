"""f(z) = ||z - y||.

The model adds proximal terms on the residual and on the dual, so its fit has a shrunken
residual. That is zero when the fit interpolates, and the dual term keeps the model regular there.
"""

# A step far longer than the residual confines the dual to a thin shell, where Newton crawls.
cdef double MAX_STEP_PER_RESIDUAL = 100
cdef double LEAST_RESIDUAL = 1e-4  # so that a fit that interpolates can still move


cdef class SquareRootLoss(Loss):
    cdef ConstVector y
    cdef Vector residual_centre, dual_centre, residual
    cdef double sigma, share, stiffness

    def __init__(self, y, floor):
        self.y = y
        self.size = len(y)
        self.floor = floor
        self.residual_centre, self.dual_centre, self.residual = np.zeros((3, self.size))

    cdef double value(self, ConstVector fit) noexcept nogil:
        cdef double total = 0
        for i in range(self.size):
            total += (fit[i] - self.y[i]) ** 2
        return sqrt(total)

    cdef void gradient(self, ConstVector fit, Vector out) noexcept nogil:
        cdef double length = max(self.value(fit), self.floor)
        for i in range(self.size):
            out[i] = (fit[i] - self.y[i]) / length

    cdef double largest_scale(self, ConstVector dual, double rounding) noexcept nogil:
        return 1 / max(sqrt(dot(self.size, &dual[0], &dual[0])), 1)

    cdef double gap(self, ConstVector fit, ConstVector dual, double scale) noexcept nogil:
        cdef double along = 0
        for i in range(self.size):
            along += dual[i] * (fit[i] - self.y[i])
        return max(self.value(fit) - scale * along, 0)

    cdef void recentre(self, ConstVector fit, ConstVector dual, double sigma) noexcept nogil:
        self.sigma = min(sigma, MAX_STEP_PER_RESIDUAL * max(self.value(fit), LEAST_RESIDUAL))
        self.share = self.sigma / sigma
        self.stiffness = dual_stiffness(sigma)
        for i in range(self.size):
            self.residual_centre[i] = fit[i] - self.y[i]
            self.dual_centre[i] = dual[i]

    cdef void invert_gradient(self, ConstVector dual, Vector out) noexcept nogil:
        self.shrink(dual)
        for i in range(self.size):
            out[i] = self.y[i] + self.residual[i]
            out[i] += self.stiffness * (dual[i] - self.dual_centre[i])

    cdef void linearise(
        self, ConstVector dual, double long_sigma, Vector model_fit, Curvature out
    ) noexcept nogil:
        cdef double length = self.shrink(dual), stiffness = dual_stiffness(long_sigma)
        long_sigma *= self.share
        cdef double across = length * long_sigma / (length + long_sigma)
        cdef double spike = long_sigma / sqrt(length + long_sigma) / length if length > 0 else 0
        cdef double along = 0, shift
        cdef double extension = max(1 / self.sigma - 1 / long_sigma, 0)
        out.has_spike = length > 0
        for i in range(self.size):
            out.diagonal[i] = across + stiffness
            out.spike[i] = spike * self.residual[i]
            along += out.spike[i] * extension * (self.residual[i] - self.residual_centre[i])
        for i in range(self.size):
            shift = extension * (self.residual[i] - self.residual_centre[i])
            model_fit[i] += across * shift + along * out.spike[i]

    cdef double proximal_terms(self, ConstVector dual) noexcept nogil:
        cdef double primal = 0, moved = 0
        self.shrink(dual)
        for i in range(self.size):
            primal += (self.residual[i] - self.residual_centre[i]) ** 2
            moved += (dual[i] - self.dual_centre[i]) ** 2
        return primal / self.sigma + self.stiffness * moved

    cdef double shrink(self, ConstVector dual) noexcept nogil:
        """Set the residual to the prox of the norm, and return its length."""
        cdef double length, factor
        for i in range(self.size):
            self.residual[i] = self.residual_centre[i] + self.sigma * dual[i]
        length = sqrt(dot(self.size, &self.residual[0], &self.residual[0]))
        factor = 1 - self.sigma / length if length > self.sigma else 0
        for i in range(self.size):
            self.residual[i] *= factor
        return factor * length
