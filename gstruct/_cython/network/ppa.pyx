"""The regularised proximal point algorithm, with a semismooth Newton method for each step.

The precision has two copies, a sparse one ``X`` under the penalty and a definite one ``Y`` under
the log-determinant, tied by a multiplier ``W`` that tends to the weighted covariance. From the
centres ``X0``, ``Y0`` and ``W0``, one step finds the ``W`` at which

    X = penalty prox of (X0 + W - S),    Y = logdet prox of (Y0 - W),    X - Y + tau (W - W0) = 0.

The last expression is the gradient of a convex function of ``W``. The step length sigma is part of
the component's scale, so it appears in none of the formulas.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy
from libc.stdio cimport printf

from gstruct._cython.network.packed cimport long_dot

cdef double[::1] T = np.array([10, 5, 0.4, 0.01, 1, 30, 4, 1e12, 0, 0.3, 0, 0.])
cdef int MAX_BACKTRACKS = 20
cdef int MAX_MODEL_TRIALS = 20
TUNE = np.asarray(T)
COUNT = np.zeros(4)
cdef double[::1] C = COUNT
# 0 sigma0 1 growth 2 inner 3 cg 4 damping 5 max newton 6 easy 7 max sigma 8 verbose


cdef class Ppa:
    def __init__(self, Certificate certificate, LogDetProx logdet):
        self.certificate, self.logdet = certificate, logdet
        self.component, self.prox = certificate.component, certificate.prox
        self.system = NewtonSystem(self.prox, logdet)
        size = self.component.size
        self.sparse_centre, self.definite_centre, self.dual_centre = np.empty((3, size))
        self.dual, self.point, self.image, self.gradient, self.direction = np.empty((5, size))

    cdef int run(self, const double* point, int max_iter) except -1 nogil:
        """Go on from the penalty's last prox, of ``point``; true once the gap meets ``tol``."""
        cdef size_t n_bytes = self.component.size * sizeof(double)
        cdef const double* x = &self.prox.scaled_x[0, 0]
        cdef const double* linear = &self.component.scaled_linear[0, 0]
        cdef int before, outcome
        cdef Py_ssize_t i
        for i in range(self.component.size):
            self.sparse_centre[i] = self.definite_centre[i] = x[i]
            self.dual_centre[i] = linear[i] + point[i] - x[i]
        self.n_iter, self.sigma = 0, T[0]
        while self.n_iter < max_iter:
            self._rescale()
            before = self.n_iter
            outcome = self._solve_subproblem(min(max_iter, before + <int>T[5]))
            if T[8]:
                printf("sigma %.1e outcome %d newton %d gap %.2e\n", self.sigma, outcome, self.n_iter - before, self.certificate.latest_gap)
            if outcome == CERTIFIED:
                return True
            if outcome == UNSOLVED:
                self.sigma /= 4
                continue
            memcpy(&self.sparse_centre[0], x, n_bytes)
            memcpy(&self.definite_centre[0], &self.image[0], n_bytes)
            memcpy(&self.dual_centre[0], &self.dual[0], n_bytes)
            if self.n_iter - before <= T[6]:
                self.sigma = min(self.sigma * T[1], T[7])
            elif self.n_iter - before <= 2 * T[6]:
                self.sigma = min(self.sigma * 2, T[7])
        return False

    cdef int _rescale(self) except -1 nogil:
        """Fit the scale to the centres and to sigma, and carry the centres over."""
        cdef const double* scale = &self.component.scale[0, 0]
        cdef double* old_scale = &self.direction[0]
        cdef double ratio
        cdef Py_ssize_t i
        memcpy(old_scale, scale, self.component.size * sizeof(double))
        self.component.propose_scale(&self.definite_centre[0], &self.dual_centre[0], self.sigma)
        self.component.adopt_scale()
        for i in range(self.component.size):
            ratio = scale[i] / old_scale[i]
            self.sparse_centre[i] *= ratio
            self.definite_centre[i] *= ratio
            self.dual_centre[i] /= ratio
        self.damping = T[4] / (self.sigma * self.sigma)
        return 0

    cdef int _solve_subproblem(self, int max_iter) except -1 nogil:
        cdef int steps
        memcpy(&self.dual[0], &self.dual_centre[0], self.component.size * sizeof(double))
        if not self._evaluate():
            self.n_iter += 1
            return UNSOLVED
        while self.n_iter < max_iter:
            self.n_iter += 1
            steps = self.system.solve(
                &self.gradient[0], self.damping, T[3] * self.gradient_norm, &self.direction[0]
            )
            C[1] += steps
            if not self._search_line():
                return UNSOLVED
            if self.certificate.check(&self.point[0]):
                return CERTIFIED
            if T[8] > 1:
                printf("     cg %d grad %.2e step %.2e gap %.2e evals %g\n", steps, self.gradient_norm, self.step_norm, self.certificate.latest_gap, C[0])
            if self.gradient_norm <= T[2] * self.step_norm:
                return SOLVED
        return UNSOLVED

    cdef int _search_line(self) except -1 nogil:
        """Move along the direction until the value has surely fallen; false if it never does."""
        cdef Py_ssize_t size = self.component.size, i
        cdef double* direction = &self.direction[0]
        cdef double* dual = &self.dual[0]
        cdef double first_slope = long_dot(size, &self.gradient[0], direction)
        cdef double first_value = self.value, taken = 0, length, slope
        cdef double noise = 1e-13 * (fabs(first_value) + self.component.total_weight)
        cdef int _attempt
        if not first_slope < 0:
            return False
        length = self._model_length(first_slope)
        for _attempt in range(MAX_BACKTRACKS):
            for i in range(size):
                dual[i] += (length - taken) * direction[i]
            taken = length
            if not self._evaluate():
                return False
            slope = long_dot(size, &self.gradient[0], direction)
            if slope <= 0 or self.value <= first_value + 1e-4 * length * first_slope - noise:
                return True
            # Near the solution the values differ by rounding alone, and the slopes must decide.
            if self.value <= first_value + noise and slope <= -0.5 * first_slope:
                return True
            length *= min(max(first_slope / (first_slope - slope), 0.2), 0.7)
        return False

    cdef double _model_length(self, double first_slope) except -1 nogil:
        """The best step up to one, with the penalty exact and the logdet prox taken as linear.

        The penalty's kinks are what cut steps short. Finding them costs no eigendecomposition,
        and a step that ends just past them lets the next Newton system see them.
        """
        cdef Py_ssize_t size = self.component.size, i
        cdef const double* x = &self.prox.scaled_x[0, 0]
        cdef double* direction = &self.direction[0]
        cdef double* trial = &self.gradient[0]
        cdef double constant = first_slope - long_dot(size, x, direction)
        cdef double low = 0, high = 1, length = 1, curvature, slope
        cdef int _attempt
        self.logdet.jacobian(direction, trial)
        curvature = long_dot(size, trial, direction)
        curvature += self.damping * long_dot(size, direction, direction)
        for _attempt in range(MAX_MODEL_TRIALS):
            for i in range(size):
                trial[i] = self.point[i] + length * direction[i]
            self.prox.evaluate(trial)
            slope = constant + length * curvature + long_dot(size, x, direction)
            C[2] += 1
            if slope <= -T[9] * first_slope and (length == 1 or slope >= T[9] * first_slope):
                return length
            if slope > 0:
                high = length
            else:
                low = length
            length = sqrt(low * high) if low > 0 else high / 4
        return high

    cdef int _evaluate(self) except -1 nogil:
        """Both proxes at ``dual``, and the subproblem's value and gradient; false on failure."""
        cdef const double* x = &self.prox.scaled_x[0, 0]
        cdef const double* linear = &self.component.scaled_linear[0, 0]
        cdef double* gradient = &self.gradient[0]
        cdef double* image = &self.image[0]
        cdef double squares = 0, moved = 0, shift
        cdef Py_ssize_t i
        C[0] += 1
        for i in range(self.component.size):
            self.point[i] = self.sparse_centre[i] + (self.dual[i] - linear[i])
            gradient[i] = self.definite_centre[i] - self.dual[i]
        self.prox.evaluate(&self.point[0])
        if not self.logdet.evaluate(gradient, image, False):
            return False
        for i in range(self.component.size):
            shift = self.dual[i] - self.dual_centre[i]
            gradient[i] = x[i] - image[i] + self.damping * shift
            squares += x[i] * x[i] + image[i] * image[i] + self.damping * shift * shift
            moved += (x[i] - self.sparse_centre[i]) ** 2 + self.damping * shift * shift
            moved += (image[i] - self.definite_centre[i]) ** 2
        self.value = squares / 2 + self.logdet.log_determinant()
        self.gradient_norm = sqrt(long_dot(self.component.size, gradient, gradient))
        self.step_norm = sqrt(moved)
        return self.gradient_norm < INFINITY
