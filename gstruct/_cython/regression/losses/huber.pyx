"""f(z) = sum_i h_i(z_i - y_i), where h_i is half the square up to ``limits[i]``, then straight.

The model adds a proximal term on the fit, without which a row beyond its limit has no curvature.
"""

cdef double OUTLIER_WEIGHT = 1e-12  # in place of zero, by which a Newton system would divide
cdef double FIT_STIFFNESS = 0.1  # over sigma. More conditions the steps, and shortens them
cdef double LARGEST_OF_MANY = 3  # random changes in the slopes, over their typical size


cdef class HuberLoss(Loss):
    cdef ConstVector y, limits
    cdef Vector centre  # of the residuals
    cdef double stiffness

    def __init__(self, y, limits, floor):
        self.y, self.limits, self.floor = y, limits, floor
        self.size = len(y)
        self.is_smooth = self.has_kinks = True
        self.centre = np.zeros(self.size)

    cdef inline double confined(self, Py_ssize_t i, double value) noexcept nogil:
        return clamp(value, -self.limits[i], self.limits[i])

    cdef void gradient(self, ConstVector fit, Vector out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = self.confined(i, fit[i] - self.y[i])

    cdef void differentiate(self, ConstVector fit, Vector slopes, Vector variances) noexcept nogil:
        self.gradient(fit, slopes)
        for i in range(self.size):
            variances[i] = 1 if fabs(fit[i] - self.y[i]) <= self.limits[i] else OUTLIER_WEIGHT

    cdef double largest_scale(self, ConstVector dual, double rounding) noexcept nogil:
        cdef double scale = 1
        for i in range(self.size):
            if self.limits[i] > 0 and scale * fabs(dual[i]) > self.limits[i]:
                scale = self.limits[i] / fabs(dual[i])
        return scale

    cdef double gap(self, ConstVector fit, ConstVector dual, double scale) noexcept nogil:
        cdef double total = 0, residual, slope, shift
        cdef Py_ssize_t i
        for i in range(self.size):
            residual = fit[i] - self.y[i]
            slope = self.confined(i, residual)
            shift = slope - self.confined(i, scale * dual[i])
            total += shift * (shift / 2 + (residual - slope))
        return total

    cdef double confine(self, ConstVector fit, Vector dual, double price) noexcept nogil:
        cdef double cut = 0, kept
        cdef Py_ssize_t i
        for i in range(self.size):
            kept = self.confined(i, dual[i])
            cut += (dual[i] - kept) ** 2
            dual[i] = kept
        return self.gap(fit, dual, 1) + price * LARGEST_OF_MANY * sqrt(cut / self.size)

    cdef void recentre(self, ConstVector fit, ConstVector dual, double sigma) noexcept nogil:
        self.stiffness = FIT_STIFFNESS / sigma
        for i in range(self.size):
            self.centre[i] = fit[i] - self.y[i]

    cdef inline double move(self, Py_ssize_t i, double dual) noexcept nogil:
        """From the centre to the residual at which the model's slope is ``dual``."""
        cdef double inside = (dual - self.centre[i]) / (1 + self.stiffness)
        if fabs(self.centre[i] + inside) <= self.limits[i]:
            return inside
        return (dual - self.confined(i, self.centre[i] + inside)) / self.stiffness

    cdef void invert_gradient(self, ConstVector dual, Vector out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = self.y[i] + self.centre[i] + self.move(i, dual[i])

    cdef void linearise(
        self, ConstVector dual, double long_sigma, Vector model_fit, Curvature out
    ) noexcept nogil:
        cdef double stiffness = min(FIT_STIFFNESS / long_sigma, self.stiffness), move
        cdef Py_ssize_t i
        for i in range(self.size):
            move = self.move(i, dual[i])
            out.diagonal[i] = 1 / (stiffness + (fabs(self.centre[i] + move) <= self.limits[i]))
            model_fit[i] += out.diagonal[i] * (self.stiffness - stiffness) * move

    cdef double proximal_terms(self, ConstVector dual) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            total += self.move(i, dual[i]) ** 2
        return self.stiffness * total
