"""f(z) = sum_i w_i (half the deviance of y_i at z_i / sqrt(w_i) + offset_i) / unit.

The model is the second-order expansion at the centre, as in iteratively reweighted least
squares. It is damped whenever a step outruns it. A family supplies two functions of the
predictor ``eta``.
"""

# Limits on the model's curvature, which keep a badly fitted row's step finite.
cdef double LEAST_VARIANCE = 1e-20
cdef double LEAST_VARIANCE_PER_ERROR = 1e-4
# A predictor that moves no further changes its variance by under a factor of two.
cdef double SAFE_MOVE = 0.5


cdef class LikelihoodLoss(Loss):
    """``roots`` are the square roots of the weights, and ``unit`` is a typical variance."""

    cdef ConstVector y, roots, inverse_roots, offset
    cdef double unit, largest_mean, damping
    cdef Vector centre, slope, variance, eta, shifts, terms
    # For the family's own use.
    cdef Vector scratch, second_scratch

    def __init__(self, y, roots, offset, unit, floor):
        self.y, self.roots = y, roots
        self.inverse_roots = np.divide(1, roots, out=np.zeros(len(y)), where=roots > 0)
        self.offset = np.where(roots > 0, offset, 0)
        self.unit, self.floor = unit, floor
        self.size = len(y)
        self.damping = 1
        self.centre, self.slope, self.variance = np.zeros((3, self.size))
        self.eta, self.shifts, self.terms = np.empty((3, self.size))
        self.scratch, self.second_scratch = np.empty((2, self.size))

    def curvature_at(self, ConstVector fit):
        """The diagonal of the Hessian."""
        curvature = np.empty(self.size)
        self.differentiate(fit, self.terms, curvature)
        return curvature

    cdef void moments(self, Vector errors, Vector variances) noexcept nogil:
        """The means at ``eta`` less ``y``, and the variances."""

    cdef void divergences(self, Vector shifts, Vector out) noexcept nogil:
        """The Kullback-Leibler divergences of the laws at ``eta`` from those of mean
        ``y + shifts``. The shifts may be overwritten.
        """

    cdef void predict(self, ConstVector fit) noexcept nogil:
        for i in range(self.size):
            self.eta[i] = fit[i] * self.inverse_roots[i] + self.offset[i]

    cdef void differentiate(self, ConstVector fit, Vector slopes, Vector variances) noexcept nogil:
        """The gradient and the Hessian's diagonal, which is one for a row of no weight."""
        self.predict(fit)
        self.moments(slopes, variances)
        for i in range(self.size):
            slopes[i] *= self.roots[i] / self.unit
            variances[i] = variances[i] / self.unit if self.roots[i] > 0 else 1

    cdef void fill_terms(self, ConstVector fit, ConstVector dual, double scale) noexcept nogil:
        """Put each row's part of ``gap`` in ``terms``."""
        cdef double shift
        self.predict(fit)
        for i in range(self.size):
            shift = scale * self.unit * dual[i] * self.inverse_roots[i]
            self.shifts[i] = min(max(shift, -self.y[i]), self.largest_mean - self.y[i])
        self.divergences(self.shifts, self.terms)
        for i in range(self.size):
            self.terms[i] *= self.roots[i] * self.roots[i] / self.unit

    cdef void gradient(self, ConstVector fit, Vector out) noexcept nogil:
        self.differentiate(fit, out[:self.size], self.terms)

    cdef double largest_scale(self, ConstVector dual, double rounding) noexcept nogil:
        cdef double scale = 1, room, need
        for i in range(self.size):
            need = self.unit * (fabs(dual[i]) - rounding) * self.inverse_roots[i]
            room = self.largest_mean - self.y[i] if dual[i] > 0 else self.y[i]
            if scale * need > room:
                scale = room / need
        return scale

    cdef double gap(self, ConstVector fit, ConstVector dual, double scale) noexcept nogil:
        cdef double total = 0
        self.fill_terms(fit, dual, scale)
        for i in range(self.size):
            total += self.terms[i]
        return 0 if total < 0 else total

    cdef void recentre(self, ConstVector fit, ConstVector dual, double sigma) noexcept nogil:
        cdef double least
        self.differentiate(fit, self.slope, self.variance)
        for i in range(self.size):
            least = LEAST_VARIANCE_PER_ERROR * fabs(self.slope[i]) * self.inverse_roots[i]
            self.centre[i] = fit[i]
            self.variance[i] = self.damping * max(self.variance[i], least, LEAST_VARIANCE)

    cdef void invert_gradient(self, ConstVector dual, Vector out) noexcept nogil:
        for i in range(self.size):
            out[i] = self.centre[i] + (dual[i] - self.slope[i]) / self.variance[i]

    cdef void linearise(
        self, ConstVector dual, double long_sigma, Vector model_fit, Curvature out
    ) noexcept nogil:
        for i in range(self.size):
            out.diagonal[i] = 1 / self.variance[i]

    cdef bint accepts(self, ConstVector fit, double proximal_terms) noexcept nogil:
        """The objective falls if the loss bends by less than twice what the model allowed."""
        cdef double allowed = proximal_terms, bent = 0, move, modelled
        self.fill_terms(fit, self.slope, 1)
        for i in range(self.size):
            if self.roots[i] > 0:
                move = fit[i] - self.centre[i]
                modelled = self.variance[i] * move * move
                allowed += modelled
                bent += 0.6 * modelled if fabs(move) <= SAFE_MOVE * self.roots[i] else self.terms[i]
        if bent <= 0.9 * allowed:
            self.damping = max(self.damping / 4, 1)
            return True
        self.damping *= 4
        return False
