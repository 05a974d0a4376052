"""f(z) = ||z - y||.

The model adds proximal terms on the residual and on the dual, so it responds with a shrunken
residual. That is zero when the fit interpolates, and the dual term keeps the model regular there.
"""

# A step far longer than the residual confines the dual to a thin shell, where Newton crawls.
cdef double MAX_STEP_PER_RESIDUAL = 100
cdef double LEAST_RESIDUAL = 1e-4


cdef class SquareRootLoss(Loss):
    cdef const double[::1] y
    cdef double[::1] residual_centre
    cdef double[::1] dual_centre
    cdef double[::1] residual
    cdef double sigma
    cdef double share
    cdef double stiffness

    def __init__(self, y, floor):
        self.y = y
        self.size = len(y)
        self.floor = floor
        self.residual_centre, self.dual_centre, self.residual = np.zeros((3, self.size))

    cdef double value(self, const double[::1] fit) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.size):
            total += (fit[i] - self.y[i]) ** 2
        return sqrt(total)

    cdef void gradient(self, const double[::1] fit, double[::1] out) noexcept nogil:
        cdef double length = max(self.value(fit), self.floor)
        cdef int i
        for i in range(self.size):
            out[i] = (fit[i] - self.y[i]) / length

    cdef double largest_scale(self, const double[::1] dual, double rounding) noexcept nogil:
        return 1 / max(sqrt(dot(self.size, &dual[0], &dual[0])), 1)

    cdef double gap(
        self, const double[::1] fit, const double[::1] dual, double scale
    ) noexcept nogil:
        cdef double along = 0
        cdef int i
        for i in range(self.size):
            along += dual[i] * (fit[i] - self.y[i])
        return max(self.value(fit) - scale * along, 0)

    cdef void recentre(
        self, const double[::1] fit, const double[::1] dual, double sigma
    ) noexcept nogil:
        cdef int i
        self.sigma = min(sigma, MAX_STEP_PER_RESIDUAL * max(self.value(fit), LEAST_RESIDUAL))
        self.share = self.sigma / sigma
        self.stiffness = dual_stiffness(sigma)
        for i in range(self.size):
            self.residual_centre[i] = fit[i] - self.y[i]
            self.dual_centre[i] = dual[i]

    cdef void respond(self, const double[::1] dual, double[::1] out) noexcept nogil:
        cdef int i
        self.shrink(dual)
        for i in range(self.size):
            out[i] = self.y[i] + self.residual[i]
            out[i] += self.stiffness * (dual[i] - self.dual_centre[i])

    cdef void linearise(
        self, const double[::1] dual, double reach, double[::1] response, Curvature out
    ) noexcept nogil:
        cdef double length = self.shrink(dual), stiffness = dual_stiffness(reach)
        reach *= self.share
        cdef double across = length * reach / (length + reach)
        cdef double spike = reach / sqrt(length + reach) / length if length > 0 else 0
        cdef double along = 0, pull
        cdef double extension = max(1 / self.sigma - 1 / reach, 0)
        cdef int i
        out.has_spike = length > 0
        for i in range(self.size):
            out.diagonal[i] = across + stiffness
            out.spike[i] = spike * self.residual[i]
            along += out.spike[i] * extension * (self.residual[i] - self.residual_centre[i])
        for i in range(self.size):
            pull = extension * (self.residual[i] - self.residual_centre[i])
            response[i] += across * pull + along * out.spike[i]

    cdef double movement(self, const double[::1] dual) noexcept nogil:
        cdef double primal = 0, moved = 0
        cdef int i
        self.shrink(dual)
        for i in range(self.size):
            primal += (self.residual[i] - self.residual_centre[i]) ** 2
            moved += (dual[i] - self.dual_centre[i]) ** 2
        return primal / self.sigma + self.stiffness * moved

    cdef double shrink(self, const double[::1] dual) noexcept nogil:
        """Set the residual to the prox of the norm, and return its length."""
        cdef double length, factor
        cdef int i
        for i in range(self.size):
            self.residual[i] = self.residual_centre[i] + self.sigma * dual[i]
        length = sqrt(dot(self.size, &self.residual[0], &self.residual[0]))
        factor = 1 - self.sigma / length if length > self.sigma else 0
        for i in range(self.size):
            self.residual[i] *= factor
        return factor * length
