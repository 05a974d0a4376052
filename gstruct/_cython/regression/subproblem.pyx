"""One proximal step from a centre, on a working set, seen from its dual.

For a dual point ``u`` the step ends at ``x(u) = prox(centre - sigma A'u)``. The dual objective is
smooth and strongly convex with gradient ``model_fit(u) - A x(u)``, where the first term is the fit
at which the loss's model has gradient ``u``. That is the augmented Lagrangian of the papers.
"""

# A larger sigma guesses the active columns more by their slopes, and less by their coefficients.
cdef double NATURAL_SIGMA = 2
cdef double MAX_NATURAL_SIGMA = 1e12  # for slopes that are zero but for rounding
# The line search stops at a derivative between these multiples of the first one's size. A narrower
# window costs more proxes, and may save Newton steps.
cdef double MOST_UNDERSHOOT = 0.2, MOST_OVERSHOOT = 0.02
cdef int MAX_TRIALS = 40  # enough to narrow a bracket of many decades


cdef double natural_sigma(
    NormPenalty penalty, double lam, ConstVector x, ConstVector slope
) noexcept nogil:
    """A step that puts coefficients and slopes on one scale, to tell which are active."""
    cdef double slopes = 0, paired = NATURAL_SIGMA * lam * penalty.value(x)
    for j in range(penalty.size):
        if x[j] != 0:
            slopes += penalty.metric[j] * slope[j] ** 2
    return min(paired / slopes, MAX_NATURAL_SIGMA) if paired > slopes > 0 else 1


cdef class Subproblem:
    """``centre`` holds the step's start and the present dual point; ``trial`` holds ``x(u)``."""

    cdef Design design
    cdef Loss loss
    cdef NormPenalty penalty
    cdef ConstIndices columns
    cdef NewtonDirection direction
    cdef double lam, sigma, start_objective
    cdef Iterate centre, trial, repaired
    cdef DualRepair repair
    cdef Vector model_fit, mismatch, rest
    cdef Indices free

    def __init__(self, Design design, Loss loss, Heartbeat heartbeat):
        self.design, self.loss = design, loss
        self.direction = NewtonDirection(design, heartbeat)
        self.repair = DualRepair(design, heartbeat)
        self.model_fit, self.mismatch = np.empty((2, design.n_rows))

    cdef void use_columns(self, ConstIndices columns, NormPenalty penalty):
        self.columns, self.penalty = columns, penalty
        self.design.use_columns(columns)
        self.direction.use_columns(columns, penalty.metric)
        self.centre = Iterate(self.design.n_rows, penalty.size)
        self.trial = Iterate(self.design.n_rows, penalty.size)
        self.repaired = Iterate(self.design.n_rows, penalty.size)
        self.rest = np.empty(penalty.size)
        self.free = np.empty(penalty.size, dtype=np.intp)

    cdef void refit(self, Iterate point) noexcept nogil:
        point.fit[:] = 0
        if self.penalty.size > 0:
            self.design.accumulate(&self.columns[0], self.penalty.size, &point.x[0], &point.fit[0])

    cdef void start(self, double lam) noexcept nogil:
        """Complete the centre, of which the caller has set ``x`` and ``dual``."""
        self.lam = lam
        self.direction.by_rows.has_moved = True
        self.refit(self.centre)
        self.start_objective = self.objective()
        if self.penalty.size > 0:
            self.design.correlate(
                &self.columns[0], self.penalty.size, &self.centre.dual[0], &self.centre.slope[0]
            )

    cdef double objective(self) noexcept nogil:
        """At the centre, and no lower than rounding level."""
        cdef double penalised = self.lam * self.penalty.value(self.centre.x)
        return max(self.loss.value(self.centre.fit) + penalised, self.loss.floor)

    cdef double natural_sigma(self) noexcept nogil:
        return natural_sigma(self.penalty, self.lam, self.centre.x, self.centre.slope)

    cdef double optimality_error(self, double sigma) noexcept nogil:
        """The squared residual of the optimality conditions at the centre; starts a step there."""
        self.recentre(sigma)
        return self.proximal_terms() + self.residual(self.centre.fit)

    cdef void recentre(self, double sigma) noexcept nogil:
        """Start the step of this length from the centre."""
        self.sigma = sigma
        self.loss.recentre(self.centre.fit, self.centre.dual, sigma)
        copy_vector(self.centre.dual, self.trial.dual)
        copy_vector(self.centre.slope, self.trial.slope)
        self.penalty.prox(self.centre.x, self.trial.slope, self.lam, sigma, self.trial.x)
        self.loss.invert_gradient(self.trial.dual, self.model_fit)

    cdef void move_dual(self, double length) noexcept nogil:
        """Put the trial this far along the Newton direction, leaving its fit out of date."""
        add_scaled(self.centre.dual, length, self.direction.dual, self.trial.dual)
        add_scaled(self.centre.slope, length, self.direction.slope, self.trial.slope)
        self.penalty.prox(self.centre.x, self.trial.slope, self.lam, self.sigma, self.trial.x)
        self.loss.invert_gradient(self.trial.dual, self.model_fit)

    cdef double residual(self, ConstVector fit) noexcept nogil:
        """The squared distance of ``model_fit`` from a fit, in the objective's units."""
        self.loss.linearise(self.trial.dual, self.sigma, self.model_fit, self.direction.curvature)
        self.direction.curvature.invert()
        add_scaled(self.model_fit, -1, fit, self.mismatch)
        return self.direction.curvature.dual_square(&self.mismatch[0])

    cdef double proximal_terms(self) noexcept nogil:
        """Twice the proximal terms at the trial."""
        cdef double total = 0
        for j in range(self.penalty.size):
            total += (self.trial.x[j] - self.centre.x[j]) ** 2 / self.penalty.metric[j]
        return total / self.sigma + self.loss.proximal_terms(self.trial.dual)

    cdef int find_direction(
        self, double long_sigma, double row_tolerance, double column_tolerance
    ) except -1 nogil:
        """Newton's direction at the trial, for the step linearised and given ``long_sigma``."""
        cdef double extension = 1 / self.sigma - 1 / long_sigma
        cdef Py_ssize_t j, k
        copy_vector(self.model_fit, self.mismatch)
        self.loss.linearise(self.trial.dual, long_sigma, self.mismatch, self.direction.curvature)
        self.direction.curvature.invert()
        self.penalty.linearise(self.trial.x, self.lam, long_sigma, self.direction.jacobian)
        for k in range(self.direction.jacobian.size):
            j = self.direction.jacobian.positions[k]
            self.direction.right_side[k] = (
                extension * (self.trial.x[j] - self.centre.x[j]) / self.penalty.metric[j]
            )
        return self.direction.solve(self.trial.x, self.mismatch, row_tolerance, column_tolerance)

    cdef void take_full_step(self) noexcept nogil:
        """Move the centre to where the linearised step ends."""
        add_scaled(self.centre.dual, 1, self.direction.dual, self.centre.dual)
        add_scaled(self.centre.slope, 1, self.direction.slope, self.centre.slope)
        copy_vector(self.trial.x, self.centre.x)
        for k in range(self.direction.jacobian.size):
            self.centre.x[self.direction.jacobian.positions[k]] += self.direction.primal[k]
        copy_vector(self.direction.fit, self.centre.fit)

    cdef double derivative(self) noexcept nogil:
        """The dual objective's derivative along the direction, at the trial.

        The trial's fit is still that of ``rest``, its ``x`` when the search began. Working with
        changes from there needs no product with A, and keeps the digits near a solution.
        """
        cdef double total = 0
        for i in range(self.design.n_rows):
            total += self.direction.dual[i] * (self.model_fit[i] - self.trial.fit[i])
        for j in range(self.penalty.size):
            total -= self.direction.slope[j] * (self.trial.x[j] - self.rest[j])
        return total

    cdef bint search_line(self) noexcept nogil:
        """Move the dual point near the minimum along the direction; false if it does not descend.

        The derivative rises with the step, so its root is bracketed by false position.
        """
        cdef double low = 0, high = 1, length = 1, first, at_low, at_high = 0, at_length
        cdef int attempt
        copy_vector(self.trial.x, self.rest)
        first = at_low = self.derivative()
        if not first < 0:
            return False
        for attempt in range(MAX_TRIALS):
            self.move_dual(length)
            at_length = self.derivative()
            if not at_length <= -MOST_OVERSHOOT * first:
                high, at_high = length, at_length
            elif attempt == 0 or at_length >= MOST_UNDERSHOOT * first:
                break
            else:
                low, at_low = length, at_length
            length = low + (high - low) * at_low / (at_low - at_high)
            if attempt % 2 or not low < length < high:
                # False position crawls past a kink, and the bracket may span many decades.
                length = sqrt(low * high) if low > 0 else high / 16
        else:
            self.move_dual(low)
            length = low
        copy_vector(self.trial.dual, self.centre.dual)
        copy_vector(self.trial.slope, self.centre.slope)
        self.refit(self.trial)
        return length > 0

    cdef double scaling_cost(self) noexcept nogil:
        """About what scaling the trial's dual point adds to the gap, found without using A."""
        self.penalty.add_multipliers(self.trial.x, self.trial.slope, self.lam, self.rest)
        for k in range(self.penalty.find_free(self.trial.x, self.free)):
            self.rest[self.free[k]] = 0
        cdef double scale = self.penalty.dual_scale(
            self.trial.x, self.rest, self.lam, rounding_of(self.trial.dual)
        )
        return (1 - scale) * self.lam * self.penalty.value(self.trial.x)

    cdef int certify_trial(self, GapCertificate* out) except -1 nogil:
        """The certificate is for ``repaired``: the trial, with its dual point projected."""
        self.repaired.take(self.trial)
        self.repair.apply(self.repaired, self.columns, self.penalty, self.direction.curvature)
        out[0] = certify(
            self.loss, self.penalty, self.lam, self.repaired.x, self.repaired.fit,
            self.repaired.dual, self.repaired.slope, self.rest,
        )
