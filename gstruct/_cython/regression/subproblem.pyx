"""One proximal step from a centre, on a working set, seen from its dual.

For a dual point ``u`` the step ends at ``x(u) = prox(centre - sigma A'u)``. The dual objective is
smooth and strongly convex with gradient ``response(u) - A x(u)``, where the response is the fit
at which the loss's model has gradient ``u``. That is the augmented Lagrangian of the papers.
"""

cdef double NATURAL_SIGMA = 2
cdef double MAX_NATURAL_SIGMA = 1e12
cdef int MAX_TRIALS = 40
# The line search stops at a derivative between these multiples of the first one's size.
cdef double MOST_UNDERSHOOT = 0.2
cdef double MOST_OVERSHOOT = 0.02


cdef class Subproblem:
    """``centre`` holds the step's start and the present dual point; ``trial`` holds ``x(u)``."""

    cdef Design design
    cdef Loss loss
    cdef Penalty penalty
    cdef const Py_ssize_t[::1] columns
    cdef NewtonDirection direction
    cdef double lam
    cdef double sigma
    cdef double start_objective
    cdef Iterate centre
    cdef Iterate trial
    cdef Iterate witness
    cdef DualRepair repair
    cdef double[::1] response
    cdef double[::1] mismatch
    cdef double[::1] rest
    cdef Py_ssize_t[::1] free

    def __init__(self, Design design, Loss loss, Heartbeat heartbeat):
        self.design = design
        self.loss = loss
        self.direction = NewtonDirection(design, heartbeat)
        self.repair = DualRepair(design, heartbeat)
        self.response, self.mismatch = np.empty((2, design.n_rows))

    cdef int focus(self, const Py_ssize_t[::1] columns, Penalty penalty) except -1:
        self.columns = columns
        self.penalty = penalty
        self.design.focus(columns)
        self.direction.focus(columns, penalty.metric)
        self.centre = Iterate(self.design.n_rows, penalty.size)
        self.trial = Iterate(self.design.n_rows, penalty.size)
        self.witness = Iterate(self.design.n_rows, penalty.size)
        self.rest = np.empty(penalty.size)
        self.free = np.empty(penalty.size, dtype=np.intp)
        return 0

    cdef void refit(self, Iterate point) noexcept nogil:
        cdef int i
        for i in range(self.design.n_rows):
            point.fit[i] = 0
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
        """A step that puts coefficients and slopes on one scale, to tell which are active."""
        cdef double slopes = 0, paired = self.lam * self.penalty.value(self.centre.x)
        cdef Py_ssize_t j
        for j in range(self.penalty.size):
            if self.centre.x[j] != 0:
                slopes += self.penalty.metric[j] * self.centre.slope[j] ** 2
        paired *= NATURAL_SIGMA
        return min(paired / slopes, MAX_NATURAL_SIGMA) if paired > slopes > 0 else 1

    cdef double optimality_error(self, double sigma) noexcept nogil:
        """The squared residual of the optimality conditions at the centre; starts a step there."""
        self.recentre(sigma)
        return self.movement() + self.residual(self.centre.fit)

    cdef void recentre(self, double sigma) noexcept nogil:
        """Start the step of this length from the centre."""
        self.sigma = sigma
        self.loss.recentre(self.centre.fit, self.centre.dual, sigma)
        copy(self.centre.dual, self.trial.dual)
        copy(self.centre.slope, self.trial.slope)
        self.penalty.prox(self.centre.x, self.trial.slope, self.lam, sigma, self.trial.x)
        self.loss.respond(self.trial.dual, self.response)

    cdef void move_dual(self, double length) noexcept nogil:
        """Put the trial this far along the Newton direction, leaving its fit out of date."""
        step(self.centre.dual, length, self.direction.dual, self.trial.dual)
        step(self.centre.slope, length, self.direction.slope, self.trial.slope)
        self.penalty.prox(self.centre.x, self.trial.slope, self.lam, self.sigma, self.trial.x)
        self.loss.respond(self.trial.dual, self.response)

    cdef double residual(self, const double[::1] fit) noexcept nogil:
        """The squared distance of the response from a fit, in the objective's units."""
        self.loss.linearise(self.trial.dual, self.sigma, self.response, self.direction.curvature)
        self.direction.curvature.invert()
        step(self.response, -1, fit, self.mismatch)
        return self.direction.curvature.dual_square(&self.mismatch[0])

    cdef double movement(self) noexcept nogil:
        """Twice the proximal terms at the trial."""
        cdef double total = 0
        cdef Py_ssize_t j
        for j in range(self.penalty.size):
            total += (self.trial.x[j] - self.centre.x[j]) ** 2 / self.penalty.metric[j]
        return total / self.sigma + self.loss.movement(self.trial.dual)

    cdef int find_direction(
        self, double reach, double row_tolerance, double column_tolerance
    ) except -1 nogil:
        """Newton's direction at the trial, with the step linearised and lengthened to ``reach``."""
        cdef double extension = 1 / self.sigma - 1 / reach
        cdef Py_ssize_t j, k
        copy(self.response, self.mismatch)
        self.loss.linearise(self.trial.dual, reach, self.mismatch, self.direction.curvature)
        self.direction.curvature.invert()
        self.penalty.linearise(self.trial.x, self.lam, reach, self.direction.jacobian)
        for k in range(self.direction.jacobian.size):
            j = self.direction.jacobian.positions[k]
            self.direction.pull[k] = (
                extension * (self.trial.x[j] - self.centre.x[j]) / self.penalty.metric[j]
            )
        return self.direction.solve(self.trial.x, self.mismatch, row_tolerance, column_tolerance)

    cdef void leap(self) noexcept nogil:
        """Move the centre to where the linearised step ends."""
        cdef Py_ssize_t k
        step(self.centre.dual, 1, self.direction.dual, self.centre.dual)
        step(self.centre.slope, 1, self.direction.slope, self.centre.slope)
        copy(self.trial.x, self.centre.x)
        for k in range(self.direction.jacobian.size):
            self.centre.x[self.direction.jacobian.positions[k]] += self.direction.primal[k]
        copy(self.direction.fit, self.centre.fit)

    cdef double derivative(self) noexcept nogil:
        """The dual objective's derivative along the direction, at the trial.

        The trial's fit is still that of ``rest``, its ``x`` when the search began. Working with
        changes from there needs no product with A, and keeps the digits near a solution.
        """
        cdef double total = 0
        cdef Py_ssize_t i, j
        for i in range(self.design.n_rows):
            total += self.direction.dual[i] * (self.response[i] - self.trial.fit[i])
        for j in range(self.penalty.size):
            total -= self.direction.slope[j] * (self.trial.x[j] - self.rest[j])
        return total

    cdef bint search_line(self) noexcept nogil:
        """Move the dual point near the minimum along the direction; false if it does not descend.

        The derivative rises with the step, so its root is bracketed by false position.
        """
        cdef double low = 0, high = 1, length = 1, first, at_low, at_high = 0, at_length
        cdef int attempt
        copy(self.trial.x, self.rest)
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
        copy(self.trial.dual, self.centre.dual)
        copy(self.trial.slope, self.centre.slope)
        self.refit(self.trial)
        return length > 0

    cdef double infeasibility_cost(self) noexcept nogil:
        """About what scaling the trial's dual point adds to the gap, found without using A."""
        cdef Py_ssize_t k
        self.penalty.absorb(self.trial.x, self.trial.slope, self.lam, self.rest)
        for k in range(self.penalty.find_free(self.trial.x, self.free)):
            self.rest[self.free[k]] = 0
        cdef double excess = self.penalty.excess(
            self.rest, self.lam, rounding_of(self.trial.dual), 1, None
        )
        return (1 - 1 / excess) * self.lam * self.penalty.value(self.trial.x)

    cdef int prove(self, Certificate* proof) except -1 nogil:
        """Prove what can be proved of the trial, with ``witness`` as the primal and dual pair."""
        self.witness.take(self.trial)
        self.repair.apply(self.witness, self.columns, self.penalty, self.direction.curvature)
        proof[0] = certify(
            self.loss, self.penalty, self.lam, self.witness.x, self.witness.fit, self.witness.dual,
            self.witness.slope, self.rest,
        )
        return 0
