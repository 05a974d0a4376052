"""Semismooth Newton steps on a quadratic plus the penalty, in the coefficients alone.

A prox guesses the active columns, and a step solves for them. A step that raises the objective is
cut short, and the columns that it took through zero are held there until a whole step succeeds.
"""

cdef int MAX_QUADRATIC_STEPS = 40
cdef double UNDAMPED_SIGMA = 1e9  # a proximal term that does no more than keep the system regular
cdef double OBJECTIVE_ROUNDING = 1e-14
cdef int MAX_HALVINGS = 40
cdef int SECTIONS = 20  # of the line search's bracket
cdef double GOLDEN_SHARE = 0.381966
cdef double STALLED_LENGTH = 1e-6, LEAST_BOLDNESS = 1e-4
cdef double ROUGH_SHARE = 0.1  # of the model's own error, to which it is worth solving
cdef double MEMORY = 0.5  # of earlier objectives, up to which a step may climb back
# What CG may leave of a squared residual, while the active columns change and once they are known.
cdef double GUESS_ACCURACY = 1e-3, FINAL_ACCURACY = 1e-6
cdef double TYPICAL_ERROR = 0.15  # among the slopes, over the largest one


@cython.final
cdef class PenalisedQuadratic:
    """The caller sets ``x``, and ``slope``, the quadratic's gradient there. Steps update both."""

    cdef NormPenalty penalty
    cdef ActiveSystem system
    cdef double lam, objective, gap
    cdef double straight  # the part of the loss that scaling the dual point costs in proportion
    cdef int steps, least_steps
    cdef Vector x, slope, trial, moved, masked_slope
    cdef Vector origin, origin_slope
    cdef unsigned char[::1] is_held, was_active
    cdef Indices free

    def __init__(self, Heartbeat heartbeat):
        self.system = ActiveSystem(heartbeat)

    cdef void use_penalty(self, NormPenalty penalty):
        self.penalty = penalty
        vectors = np.zeros((7, penalty.size))
        self.x, self.slope, self.trial, self.moved, self.masked_slope = vectors[:5]
        self.origin, self.origin_slope = vectors[5:]
        self.is_held, self.was_active = np.zeros((2, penalty.size), dtype=np.uint8)
        self.free = np.empty(penalty.size, dtype=np.intp)

    cdef bint solve(self, double tolerated, double model_error, int max_steps) except -1 nogil:
        """Reach a ``gap`` of ``tolerated``, or return false.

        ``model_error`` times the ``energy`` is expected to remain of the true loss's gap. Where
        that is more than is tolerated, a rough solution will do.
        """
        cdef double change = 0, reference = 0, first_error = 0, error, sigma, length, gain
        cdef double boldness = 1
        copy_vector(self.x, self.origin)
        copy_vector(self.slope, self.origin_slope)
        self.is_held[:] = False
        self.steps = 0
        while True:
            self.gap = self.find_gap()
            if self.gap <= tolerated and self.steps >= self.least_steps:
                return True
            sigma = boldness * natural_sigma(self.penalty, self.lam, self.x, self.slope)
            error = self.guess_active(sigma)
            if self.steps == 0:
                first_error = error
            elif error < ROUGH_SHARE * model_error * first_error:
                if model_error * self.energy() > tolerated:
                    return True
            if self.steps >= min(max_steps, MAX_QUADRATIC_STEPS):
                return False
            self.find_direction(sigma, tolerated)
            self.steps += 1
            length, gain = 1, self.change_at(1)
            if change + gain <= reference + OBJECTIVE_ROUNDING * self.objective:
                self.is_held[:] = False
            else:
                length = self.search_line()
                gain = self.change_at(length)
                if length < STALLED_LENGTH:  # so a column was wrongly held, or guessed to be zero
                    self.is_held[:] = False
                    boldness /= 3
                self.penalty.mark_crossed(self.trial, self.moved, self.is_held)
            if not isfinite(gain) or boldness < LEAST_BOLDNESS:
                return False
            add_scaled(self.x, length, self.system.step, self.x)
            add_scaled(self.slope, length, self.system.image, self.slope)
            # Guesses of the active columns often get worse before they get better.
            change += gain
            reference = max(MEMORY * reference + (1 - MEMORY) * change, change)

    cdef void shift_to(self, ConstVector x) noexcept nogil:
        add_scaled(x, -1, self.x, self.system.step)
        self.system.multiply(self.system.step, self.system.image)
        add_scaled(self.slope, 1, self.system.image, self.slope)
        copy_vector(x, self.x)

    cdef double energy(self) noexcept nogil:
        """Half the squared distance from the start, as the Hessian measures it."""
        cdef double total = 0
        for j in range(self.penalty.size):
            total += (self.x[j] - self.origin[j]) * (self.slope[j] - self.origin_slope[j])
        return total / 2

    cdef double find_gap(self) noexcept nogil:
        """About what the certificate will find, once the unpenalised slopes are projected away."""
        cdef double penalised = self.lam * self.penalty.value(self.x), unpenalised = 0
        cdef double scale, scaling
        cdef Py_ssize_t j, k
        copy_vector(self.slope, self.masked_slope)
        for k in range(self.penalty.find_free(self.x, self.free)):
            j = self.free[k]
            unpenalised += self.penalty.metric[j] * self.slope[j] ** 2
            self.masked_slope[j] = 0
        scale = self.penalty.dual_scale(self.x, self.masked_slope, self.lam, 0)
        penalised += self.penalty.conjugate(self.masked_slope, self.lam, scale)
        penalised += scale * dot(self.penalty.size, &self.masked_slope[0], &self.x[0])
        scaling = (1 - scale) * ((1 - scale) * self.objective + self.straight)
        return fabs(penalised) + scaling + sqrt(unpenalised * self.objective)

    cdef double guess_active(self, double sigma) noexcept nogil:
        """Set ``trial`` by a prox, and return the squared error in the optimality conditions."""
        cdef double total = 0
        for j in range(self.penalty.size):
            self.moved[j] = 0 if self.is_held[j] else self.x[j]
            self.masked_slope[j] = 0 if self.is_held[j] else self.slope[j]
        self.penalty.prox(self.moved, self.masked_slope, self.lam, sigma, self.trial)
        for j in range(self.penalty.size):
            total += (self.trial[j] - self.x[j]) ** 2 / self.penalty.metric[j]
        return total / (sigma * sigma)

    cdef int find_direction(self, double sigma, double tolerated) except -1 nogil:
        """Zero the columns that are not active at the trial, and solve for those that are."""
        cdef Py_ssize_t n_changed = 0, n_leaving = 0, j, k
        cdef const double* metric = &self.penalty.metric[0]
        cdef double square = 0, slopes = 0, accuracy, final
        self.penalty.linearise(
            self.trial, self.lam, UNDAMPED_SIGMA / self.system.level, self.system.jacobian
        )
        for j in range(self.penalty.size):
            self.system.step[j] = -self.x[j]
            n_changed += (self.trial[j] != 0) != self.was_active[j]
            self.was_active[j] = self.trial[j] != 0
        for k in range(self.system.jacobian.size):
            j = self.system.jacobian.positions[k]
            self.system.step[j] = 0
            self.system.search[k] = self.trial[j] - self.x[j]
        for j in range(self.penalty.size):
            n_leaving += self.system.step[j] != 0
        self.system.image[:] = 0
        if n_leaving > 0:
            self.system.multiply(self.system.step, self.system.image)
        for k in range(self.system.jacobian.size):
            j = self.system.jacobian.positions[k]
            self.system.residual[k] = self.system.search[k] / (sigma * metric[j])
            self.system.residual[k] -= self.system.image[j]
        self.system.jacobian.add_inverse_product(&self.system.search[0], &self.system.residual[0])
        for k in range(self.system.jacobian.size):
            j = self.system.jacobian.positions[k]
            square += metric[j] * self.system.residual[k] ** 2
            slopes += metric[j] * self.slope[j] ** 2
        # The gap is about the penalty times the slopes' largest relative error.
        final = TYPICAL_ERROR * tolerated
        final /= self.lam * self.penalty.value(self.trial) + self.straight
        final = slopes * min(final, 1) ** 2
        accuracy = GUESS_ACCURACY if n_changed > 0 or self.steps == 0 else FINAL_ACCURACY
        final = clamp(final, accuracy * square, 0.01 * square)
        return self.system.solve(self.penalty.metric, final)

    cdef double change_at(self, double length) noexcept nogil:
        """That of the objective, from ``x`` to ``moved``, which is put this far along the step."""
        cdef int n = self.penalty.size
        cdef double linear = dot(n, &self.slope[0], &self.system.step[0])
        cdef double square = dot(n, &self.system.image[0], &self.system.step[0])
        add_scaled(self.x, length, self.system.step, self.moved)
        return length * (linear + length * square / 2) + self.lam * (
            self.penalty.value(self.moved) - self.penalty.value(self.x)
        )

    cdef double search_line(self) noexcept nogil:
        """A length just past the best one, so that a column that stops the step is past zero."""
        cdef double low = 0, high = 1, middle, at_middle, probe, at_probe
        for _ in range(MAX_HALVINGS):
            middle = high / 2
            at_middle = self.change_at(middle)
            if at_middle < 0:
                break
            high = middle
        else:
            return high
        for _ in range(SECTIONS):
            probe = middle + GOLDEN_SHARE * ((high if high + low > 2 * middle else low) - middle)
            at_probe = self.change_at(probe)
            if at_probe < at_middle:
                probe, middle, at_middle = middle, probe, at_probe
            if probe > middle:
                high = probe
            else:
                low = probe
        return high
