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
# While no mean is further from the dual point's, over its variance, a bound is near the gap.
cdef double NEAR_MEANS = 0.75


cdef class LikelihoodLoss(Loss):
    """``roots`` are the square roots of the weights, and ``unit`` is a typical variance."""

    cdef ConstVector y, roots, inverse_roots, shares, offset
    cdef ConstVector room_below, room_above  # how far a mean can be from y
    cdef double unit, largest_mean, damping
    cdef Vector centre, slope, variance, eta, shifts, terms
    cdef Elementwise scratch  # for the family's own use

    def __init__(self, y, roots, offset, unit, floor):
        self.y, self.roots = y, roots
        self.room_below, self.room_above = y, self.largest_mean - y
        self.inverse_roots = np.divide(1, roots, out=np.zeros(len(y)), where=roots > 0)
        self.shares = roots * roots / unit
        self.offset = np.where(roots > 0, offset, 0)
        self.unit, self.floor = unit, floor
        self.size = len(y)
        self.is_smooth, self.damping = True, 1
        self.centre, self.slope, self.variance = np.zeros((3, self.size))
        self.eta, self.shifts, self.terms = np.empty((3, self.size))
        self.scratch = Elementwise(self.size)

    cdef void moments(self, double* errors, double* variances) noexcept nogil:
        """The means at ``eta`` less ``y``, and the variances."""

    cdef void divergences(self, double* shifts, double* out) noexcept nogil:
        """The Kullback-Leibler divergences of the laws at ``eta`` from those of mean
        ``y + shifts``. The shifts may be overwritten.
        """

    cdef void predict(self, ConstVector fit) noexcept nogil:
        cdef const double* inverse_roots = &self.inverse_roots[0]
        cdef const double* offset = &self.offset[0]
        cdef double* eta = &self.eta[0]
        for i in range(self.size):
            eta[i] = fit[i] * inverse_roots[i] + offset[i]

    cdef void differentiate(self, ConstVector fit, Vector slopes, Vector variances) noexcept nogil:
        """The gradient and the Hessian's diagonal, which is one for a row of no weight."""
        cdef const double* roots = &self.roots[0]
        cdef double per_unit = 1 / self.unit
        self.predict(fit)
        self.moments(&slopes[0], &variances[0])
        for i in range(self.size):
            slopes[i] *= roots[i] * per_unit
            variances[i] = variances[i] * per_unit if roots[i] > 0 else 1

    cdef void fill_terms(self, ConstVector fit, ConstVector dual, double scale) noexcept nogil:
        """Put each row's unweighted part of ``gap`` in ``terms``."""
        cdef const double* below = &self.room_below[0]
        cdef const double* above = &self.room_above[0]
        cdef const double* inverse_roots = &self.inverse_roots[0]
        cdef double* shifts = &self.shifts[0]
        cdef double factor = scale * self.unit
        self.predict(fit)
        for i in range(self.size):
            shifts[i] = clamp(factor * dual[i] * inverse_roots[i], -below[i], above[i])
        self.divergences(shifts, &self.terms[0])

    cdef double weighted_sum(self, const double* terms) noexcept nogil:
        cdef double total = dot(self.size, &self.shares[0], terms)
        return 0 if total < 0 else total

    cdef void gradient(self, ConstVector fit, Vector out) noexcept nogil:
        self.differentiate(fit, out[:self.size], self.terms)

    cdef double largest_scale(self, ConstVector dual, double rounding) noexcept nogil:
        cdef double scale = 1, factor, down, up
        for i in range(self.size):
            factor = self.unit * self.inverse_roots[i]
            down, up = factor * (-dual[i] - rounding), factor * (dual[i] - rounding)
            if scale * down > self.room_below[i]:
                scale = self.room_below[i] / down
            if scale * up > self.room_above[i]:
                scale = self.room_above[i] / up
        return scale

    cdef double gap(self, ConstVector fit, ConstVector dual, double scale) noexcept nogil:
        cdef double bound = self.bound_gap(fit, dual, scale) if scale > 0 else INFINITY
        if bound < INFINITY:
            return bound
        self.fill_terms(fit, dual, scale)
        return self.weighted_sum(&self.terms[0])

    cdef double bound_gap(self, ConstVector fit, ConstVector dual, double scale) noexcept nogil:
        """A bound that needs no logarithms, or infinity where it would be loose.

        A variance changes no faster than its mean. So two means ``d`` apart, of which one has the
        variance ``v``, diverge by at most ``d^2 / (2 (v - |d|))``.
        """
        cdef const double* inverse_roots = &self.inverse_roots[0]
        cdef double* shifts = &self.shifts[0]
        cdef double* terms = &self.terms[0]
        cdef double near = NEAR_MEANS, distance, term
        self.differentiate(fit, self.shifts, self.terms)
        for i in range(self.size):
            shifts[i] = fabs(scale * dual[i] - shifts[i]) if inverse_roots[i] > 0 else 0
        for i in range(self.size):
            distance = shifts[i] * inverse_roots[i]
            term = shifts[i] / (terms[i] - distance)
            terms[i] = term if distance < near * terms[i] else INFINITY
        return dot(self.size, shifts, terms) / 2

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

    cdef void find_moves(self, ConstVector fit, double* out) noexcept nogil:
        """How far each row is from the centre, as the loss sees it."""
        for i in range(self.size):
            out[i] = fit[i] - self.centre[i]

    cdef bint accepts(self, ConstVector fit, double proximal_terms) noexcept nogil:
        """The objective falls if the loss bends by less than twice what the model allowed."""
        cdef double allowed = proximal_terms, bent = 0, move, modelled
        self.fill_terms(fit, self.slope, 1)
        self.find_moves(fit, &self.shifts[0])
        for i in range(self.size):
            if self.roots[i] > 0:
                move = self.shifts[i]
                modelled = self.variance[i] * move * move
                allowed += modelled
                if fabs(move) <= SAFE_MOVE * self.roots[i]:
                    bent += 0.6 * modelled
                else:
                    bent += self.shares[i] * self.terms[i]
        if bent <= 0.9 * allowed:
            self.damping = max(self.damping / 4, 1)
            return True
        self.damping *= 4
        return False
