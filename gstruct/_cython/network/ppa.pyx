"""The regularised proximal point algorithm, with a semismooth Newton method for each step.

The precision has two copies, a sparse one ``X`` under the penalty and a definite one ``Y`` under
the log-determinant, tied by a multiplier ``W`` that tends to the weighted covariance. From the
centres ``X0``, ``Y0`` and ``W0``, one step finds the ``W`` at which

    X = penalty prox of (X0 + W - S),    Y = logdet prox of (Y0 - W),    X - Y + tau (W - W0) = 0.

The last expression is the gradient of a convex function of ``W``. The step length sigma is part of
the component's scale, so it appears in none of the formulas.
"""

# A larger sigma needs fewer subproblems, and makes each one harder.
cdef double FIRST_SIGMA = 5, LEAST_SIGMA = 0.01, LARGEST_SIGMA = 1e12
# Each of these, if tighter, spends more in its own loop to save steps of the loop around it.
cdef double INNER_TOLERANCE = 0.25  # the gradient's norm over the step's
cdef double CG_TOLERANCE = 0.01  # the residual's norm over the gradient's
cdef double FLAT_SLOPE = 0.3  # of the first slope, where the model's line search stops
cdef int MAX_NEWTON_STEPS = 30  # for one subproblem; then a smaller sigma is likely to be quicker
cdef int MAX_TRIALS = 20  # in one line search, whose step is by then too short to help
cdef int MAX_IDLE_ROUNDS = 80  # subproblems in a row with no lower gap: rounding has won


cdef class Ppa:
    cdef Component component
    cdef PenaltyProx prox
    cdef LogDetProx logdet
    cdef Certifier certifier
    cdef NewtonSystem system
    cdef int n_iter
    cdef double sigma, damping, value, gradient_norm, step_norm
    cdef double[::1] sparse_centre, definite_centre, dual_centre
    cdef double[::1] dual, point, image, gradient, direction

    def __init__(self, Certifier certifier, LogDetProx logdet):
        self.certifier, self.logdet = certifier, logdet
        self.component, self.prox = certifier.component, certifier.prox
        self.system = NewtonSystem(self.prox, logdet)
        size = self.component.size
        self.sparse_centre, self.definite_centre, self.dual_centre = np.empty((3, size))
        self.dual, self.point, self.image, self.gradient, self.direction = np.empty((5, size))

    cdef int run(self, const double* point, int max_iter) except -1 nogil:
        """Go on from the penalty's last prox, of ``point``; true once the gap meets ``tol``."""
        cdef size_t n_bytes = self.component.size * sizeof(double)
        cdef const double* x = &self.prox.scaled_x[0, 0]
        cdef const double* linear = &self.component.scaled_linear[0, 0]
        cdef double best_gap = INFINITY, previous_gap = INFINITY
        cdef int idle_rounds = 0, before, outcome
        for i in range(self.component.size):
            self.sparse_centre[i] = self.definite_centre[i] = x[i]
            self.dual_centre[i] = linear[i] + point[i] - x[i]
        self.n_iter, self.sigma = 0, FIRST_SIGMA
        while self.n_iter < max_iter and idle_rounds < MAX_IDLE_ROUNDS:
            self._rescale()
            before = self.n_iter
            outcome = self._solve_subproblem(min(max_iter, before + MAX_NEWTON_STEPS))
            if outcome == CERTIFIED:
                return True
            idle_rounds += 1
            if self.certifier.gap() < 0.99 * best_gap:
                best_gap, idle_rounds = self.certifier.gap(), 0
            if outcome == UNSOLVED:  # accepting it could diverge, so retry with a shorter step
                self.sigma = max(self.sigma / 4, LEAST_SIGMA)
                continue
            memcpy(&self.sparse_centre[0], x, n_bytes)
            memcpy(&self.definite_centre[0], &self.image[0], n_bytes)
            memcpy(&self.dual_centre[0], &self.dual[0], n_bytes)
            # Longer steps make harder subproblems, so they wait until the gap falls slowly.
            if not 5 * self.certifier.latest_gap < previous_gap:
                self.sigma = min(self.sigma * _sigma_growth(self.n_iter - before), LARGEST_SIGMA)
            previous_gap = self.certifier.latest_gap
        return False

    cdef int _rescale(self) except -1 nogil:
        """Fit the scale to the centres and to sigma, and carry the centres over."""
        cdef const double* scale = &self.component.scale[0, 0]
        cdef double* old_scale = &self.direction[0]
        cdef double ratio
        memcpy(old_scale, scale, self.component.size * sizeof(double))
        self.component.propose_scale(&self.definite_centre[0], &self.dual_centre[0], self.sigma)
        self.component.adopt_scale()
        for i in range(self.component.size):
            ratio = scale[i] / old_scale[i]
            self.sparse_centre[i] *= ratio
            self.definite_centre[i] *= ratio
            self.dual_centre[i] /= ratio
        self.damping = 1 / (self.sigma * self.sigma)

    cdef int _solve_subproblem(self, int max_iter) except -1 nogil:
        cdef double target
        memcpy(&self.dual[0], &self.dual_centre[0], self.component.size * sizeof(double))
        if not self._evaluate():
            self.n_iter += 1
            return UNSOLVED
        while self.n_iter < max_iter:
            self.n_iter += 1
            target = CG_TOLERANCE * self.gradient_norm
            self.system.solve(&self.gradient[0], self.damping, target, &self.direction[0])
            if not self._search_line():
                return UNSOLVED
            if self.certifier.check(&self.point[0]):
                return CERTIFIED
            if self.gradient_norm <= INNER_TOLERANCE * self.step_norm:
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
        if not first_slope < 0:
            return False
        length = self._model_length(first_slope)
        for _attempt in range(MAX_TRIALS):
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
        self.logdet.jacobian(direction, trial)
        curvature = long_dot(size, trial, direction)
        curvature += self.damping * long_dot(size, direction, direction)
        for _attempt in range(MAX_TRIALS):
            for i in range(size):
                trial[i] = self.point[i] + length * direction[i]
            self.prox.evaluate(trial)
            slope = constant + length * curvature + long_dot(size, x, direction)
            if fabs(slope) <= -FLAT_SLOPE * first_slope or (slope < 0 and length == 1):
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


cdef inline double _sigma_growth(int newton_steps) noexcept nogil:
    """How much sigma may grow after a subproblem that took so many steps."""
    if newton_steps <= 3:
        return 4
    return 2 if newton_steps <= 10 else 1
