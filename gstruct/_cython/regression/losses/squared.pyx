"""f(z) = ||z - y||^2 / 2, which is its own model."""


cdef class SquaredLoss(Loss):
    cdef ConstVector y

    def __init__(self, y, floor):
        self.y = y
        self.size = len(y)
        self.floor = floor
        self.is_smooth = self.is_quadratic = True

    cdef void differentiate(self, ConstVector fit, Vector slopes, Vector variances) noexcept nogil:
        self.gradient(fit, slopes)
        variances[:] = 1

    cdef void gradient(self, ConstVector fit, Vector out) noexcept nogil:
        for i in range(self.size):
            out[i] = fit[i] - self.y[i]

    cdef double gap(self, ConstVector fit, ConstVector dual, double scale) noexcept nogil:
        cdef double total = 0
        for i in range(self.size):
            total += (fit[i] - self.y[i] - scale * dual[i]) ** 2
        return total / 2

    cdef void invert_gradient(self, ConstVector dual, Vector out) noexcept nogil:
        for i in range(self.size):
            out[i] = self.y[i] + dual[i]

    cdef void linearise(
        self, ConstVector dual, double long_sigma, Vector model_fit, Curvature out
    ) noexcept nogil:
        for i in range(self.size):
            out.diagonal[i] = 1
