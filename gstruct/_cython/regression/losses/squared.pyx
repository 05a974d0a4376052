"""f(z) = ||z - y||^2 / 2, which is its own model."""


cdef class SquaredLoss(Loss):
    cdef const double[::1] y

    def __init__(self, y, floor):
        self.y = y
        self.size = len(y)
        self.floor = floor

    cdef double value(self, const double[::1] fit) noexcept nogil:
        return self.gap(fit, fit, 0)

    cdef void gradient(self, const double[::1] fit, double[::1] out) noexcept nogil:
        cdef int i
        for i in range(self.size):
            out[i] = fit[i] - self.y[i]

    cdef double gap(
        self, const double[::1] fit, const double[::1] dual, double scale
    ) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.size):
            total += (fit[i] - self.y[i] - scale * dual[i]) ** 2
        return total / 2

    cdef void respond(self, const double[::1] dual, double[::1] out) noexcept nogil:
        cdef int i
        for i in range(self.size):
            out[i] = self.y[i] + dual[i]

    cdef void linearise(
        self, const double[::1] dual, double reach, double[::1] response, Curvature out
    ) noexcept nogil:
        cdef int i
        for i in range(self.size):
            out.diagonal[i] = 1
