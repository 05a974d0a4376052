"""f(z) = sum_i w_i (half the deviance of y_i at z_i / sqrt(w_i) + offset_i) / unit.

The model is the second-order expansion at the centre, as in iteratively reweighted least
squares. It is damped whenever a step outruns it. A family supplies two scalar functions.
"""

from libc.math cimport fabs

from gstruct._cython.regression.curvature cimport Curvature

import numpy as np

# Limits on the model's curvature, which keep a badly fitted row's step finite.
cdef double LEAST_VARIANCE = 1e-20
cdef double LEAST_VARIANCE_PER_ERROR = 1e-4
# A predictor that moves no further changes its variance by under a factor of two.
cdef double SAFE_MOVE = 0.5


cdef class LikelihoodLoss(Loss):
    """``roots`` are the square roots of the weights, and ``unit`` is a typical variance."""

    def __init__(self, y, roots, offset, unit, floor):
        self.y = y
        self.roots = roots
        self.offset = offset
        self.unit = unit
        self.floor = floor
        self.size = len(y)
        self.damping = 1
        self.centre, self.slope, self.variance = np.zeros((3, self.size))

    def curvature_at(self, const double[::1] fit):
        """The diagonal of the Hessian."""
        cdef double[::1] curvature = np.empty(self.size)
        cdef int i
        for i in range(self.size):
            curvature[i] = self.moments_at(i, fit[i]).variance / self.unit
        return np.asarray(curvature)

    cdef Moments moments(self, double y, double eta) noexcept nogil:
        """The mean at ``eta`` less ``y``, and the variance."""

    cdef double divergence(self, double y, double shift, double eta) noexcept nogil:
        """The Kullback-Leibler divergence of the law at ``eta`` from that of mean ``y + shift``."""

    cdef double predictor(self, int i, double fit) noexcept nogil:
        return fit / self.roots[i] + self.offset[i]

    cdef Moments moments_at(self, int i, double fit) noexcept nogil:
        if self.roots[i] == 0:
            return Moments(0, self.unit)
        return self.moments(self.y[i], self.predictor(i, fit))

    cdef double value(self, const double[::1] fit) noexcept nogil:
        return self.gap(fit, fit, 0)

    cdef void gradient(self, const double[::1] fit, double[::1] out) noexcept nogil:
        cdef int i
        for i in range(self.size):
            out[i] = self.roots[i] * self.moments_at(i, fit[i]).error / self.unit

    cdef double largest_scale(self, const double[::1] dual, double rounding) noexcept nogil:
        cdef double scale = 1, room, need
        cdef int i
        for i in range(self.size):
            need = fabs(dual[i]) - rounding
            if need > 0 and self.roots[i] > 0:
                room = self.largest_mean - self.y[i] if dual[i] > 0 else self.y[i]
                scale = min(scale, room * self.roots[i] / (self.unit * need))
        return scale

    cdef double gap(
        self, const double[::1] fit, const double[::1] dual, double scale
    ) noexcept nogil:
        cdef double total = 0, shift
        cdef int i
        for i in range(self.size):
            if self.roots[i] > 0:
                shift = scale * self.unit * dual[i] / self.roots[i]
                shift = min(max(shift, -self.y[i]), self.largest_mean - self.y[i])
                total += self.roots[i] ** 2 * self.divergence(
                    self.y[i], shift, self.predictor(i, fit[i])
                )
        return max(total, 0) / self.unit if total == total else total

    cdef void recentre(
        self, const double[::1] fit, const double[::1] dual, double sigma
    ) noexcept nogil:
        cdef Moments row
        cdef double variance
        cdef int i
        for i in range(self.size):
            row = self.moments_at(i, fit[i])
            variance = max(row.variance, LEAST_VARIANCE_PER_ERROR * fabs(row.error))
            self.centre[i] = fit[i]
            self.slope[i] = self.roots[i] * row.error / self.unit
            self.variance[i] = self.damping * max(variance / self.unit, LEAST_VARIANCE)

    cdef void respond(self, const double[::1] dual, double[::1] out) noexcept nogil:
        cdef int i
        for i in range(self.size):
            out[i] = self.centre[i] + (dual[i] - self.slope[i]) / self.variance[i]

    cdef void linearise(
        self, const double[::1] dual, double reach, double[::1] response, Curvature out
    ) noexcept nogil:
        cdef int i
        for i in range(self.size):
            out.diagonal[i] = 1 / self.variance[i]

    cdef bint accepts(self, const double[::1] fit, double movement) noexcept nogil:
        """The objective falls if the loss bends by less than twice what the model allowed."""
        cdef double allowed = movement, bent = 0, move, modelled
        cdef int i
        for i in range(self.size):
            if self.roots[i] == 0:
                continue
            move = fit[i] - self.centre[i]
            modelled = self.variance[i] * move * move
            allowed += modelled
            if fabs(move) <= SAFE_MOVE * self.roots[i]:
                bent += 0.6 * modelled
            else:
                bent += self.roots[i] ** 2 / self.unit * self.divergence(
                    self.y[i], self.slope[i] * self.unit / self.roots[i], self.predictor(i, fit[i])
                )
        if bent <= 0.9 * allowed:
            self.damping = max(self.damping / 4, 1)
            return True
        self.damping *= 4
        return False
