"""Proximal Newton iterations from a point near the solution: the quick way along a path.

An iteration reads the rows twice, for the gradient and for the new fit. In between it solves a
quadratic model, whose weights may be those of an earlier fit. The model's own gradient is the dual
point. Its slopes are then right whatever the weights, whose error enters the gap only squared.

Nothing here is sure to converge, and nothing is believed: the path certifies each answer, and
gives SSNAL the lambdas that fail.
"""

cdef int MAX_MODELS = 16
cdef double FRESH_MODEL_ERROR = 1e-4  # a guess at the next one, after the weights are renewed
cdef double MAX_MODEL_ERROR = 0.1  # beyond it, iterations hardly converge
cdef double ELEMENTWISE_COST = 40  # for each row in an iteration
cdef double LOCAL_ENERGY = 1e-4  # a step with this share of the objective cannot outrun its model
cdef double RENEWAL_PATIENCE = 2  # new weights spare only some of the iterations that are wasted
cdef int MAX_BACKTRACKS = 12


@cython.final
cdef class PrimalNewton:
    """The start and the answer are in ``point``, whose ``slope`` is not kept up."""

    cdef Design design
    cdef Loss loss
    cdef Gram gram
    cdef ConstIndices columns
    cdef HessianForms forms
    cdef bint has_moved
    cdef bint knows_slope  # at the quadratic's own point, of a loss that is quadratic too
    cdef PenalisedQuadratic quadratic
    cdef DualRepair repair
    cdef Curvature curvature  # its weights are the loss's own, at the present fit
    cdef Iterate point
    cdef Vector gradient, new_fit, shares
    cdef double total_weight, model_weight
    cdef double model_error  # the gap that the last model left, over the energy of its step
    cdef double wasted  # on iterations that newer weights might have spared
    cdef double objective
    cdef bint is_estimated  # the objective, which then serves only to scale the tolerance
    cdef int iterations, steps

    def __init__(self, Design design, Loss loss, NormPenalty penalty, Heartbeat heartbeat):
        self.design, self.loss, self.gram = design, loss, Gram(design, heartbeat)
        self.quadratic = PenalisedQuadratic(heartbeat)
        self.quadratic.system.has_groups = not penalty.is_polyhedral
        self.repair = DualRepair(design, heartbeat)
        self.curvature = Curvature(design)
        self.gradient, self.new_fit = np.empty((2, design.n_rows))
        self.shares = np.square(design.row_factors)

    cdef void use_columns(self, ConstIndices columns, NormPenalty penalty):
        """They must be in use in the design."""
        self.columns, self.has_moved, self.knows_slope = columns, True, False
        self.quadratic.use_penalty(penalty)
        self.point = Iterate(self.design.n_rows, penalty.size)

    cdef bint solve(
        self, double lam, Point before, double tol, int max_steps, bint polish
    ) except -1 nogil:
        """Returns whether the gap on the working set seems to be within ``tol``."""
        cdef double aim = POLISHED_GAP if polish else tol, gap = INFINITY, cost
        cdef int max_steps_if_polished = max_steps
        cdef bint is_solved
        self.quadratic.lam = lam
        self.iterations = self.steps = 0
        self.differentiate(self.point.fit)
        self.estimate_objective(before)
        while self.iterations < MAX_MODELS and self.steps < max_steps:
            self.prepare_model()
            cost = self.quadratic.system.spent
            is_solved = self.quadratic.solve(
                (aim if gap <= tol else tol) * self.objective / 2, self.model_error,
                max_steps - self.steps,
            )
            self.iterations += 1
            self.steps += self.quadratic.steps
            if not (is_solved or gap <= tol):
                return False
            if gap > tol:
                max_steps_if_polished = self.steps + POLISH_STEPS
            gap = self.move() / self.objective
            if gap <= aim or gap != gap:
                break
            if gap <= tol:
                max_steps = min(max_steps, max_steps_if_polished)
            cost = self.quadratic.system.spent - cost + self.forms.plain_product
            self.wasted += cost + ELEMENTWISE_COST * self.design.n_rows
        if not gap <= tol:
            return False
        self.repair.project(self.point, self.columns, self.quadratic.penalty, self.curvature)
        self.knows_slope = self.loss.is_quadratic and (
            self.quadratic.system.hessian.product_cost < self.forms.plain_product / 2
        )
        return True

    cdef void estimate_objective(self, Point before) noexcept nogil:
        """Along a path it falls at the rate of the penalty, which spares a pass over the rows."""
        cdef double fall = before.lam - self.quadratic.lam
        fall *= self.quadratic.penalty.value(self.point.x)
        self.is_estimated = 0 < 2 * fall < before.objective < INFINITY
        if self.is_estimated:
            self.objective = before.objective - fall
        else:
            self.objective = self.objective_at(self.point.x, self.point.fit)

    cdef double objective_at(self, ConstVector x, ConstVector fit) noexcept nogil:
        cdef double penalised = self.quadratic.lam * self.quadratic.penalty.value(x)
        return max(self.loss.value(fit) + penalised, self.loss.floor)

    cdef void differentiate(self, ConstVector fit) noexcept nogil:
        self.loss.differentiate(fit, self.gradient, self.curvature.weights)
        cdef const double* diagonal = self.design.diagonal_of(&self.curvature.weights[0])
        cdef double total = dot(self.design.n_rows, diagonal, &self.shares[0])
        if self.model_weight > 0:
            self.quadratic.system.level = total / self.model_weight
        self.total_weight = total

    cdef int prepare_model(self) except -1 nogil:
        cdef bint is_stale = self.quadratic.system.hessian is None or (
            not self.loss.is_quadratic and (
                self.wasted >= RENEWAL_PATIENCE * self.quadratic.system.hessian.assembly_cost
                or self.model_error > MAX_MODEL_ERROR
            )
        )
        if is_stale or self.has_moved:
            with gil:
                self.assemble(is_stale)
        if self.knows_slope and self.iterations == 0:
            self.quadratic.shift_to(self.point.x)
        else:
            copy_vector(self.point.x, self.quadratic.x)
            self.design.correlate(
                &self.columns[0], self.columns.shape[0], &self.gradient[0], &self.quadratic.slope[0]
            )
        self.knows_slope = False
        self.quadratic.objective = self.objective
        self.quadratic.straight = self.objective if self.loss.has_kinks else 0

    cdef void assemble(self, bint is_stale):
        cdef ActiveSystem system = self.quadratic.system
        weights = np.array(self.curvature.weights) if is_stale else system.hessian.weights
        if self.has_moved:
            self.forms = HessianForms(self.design, self.columns, self.gram)
            self.has_moved = False
            system.use_hessian(self.forms.cheapest(weights, system.hessian))
        else:
            system.hessian.reweigh(weights)
        if not is_stale:
            return
        system.level, self.model_weight, self.wasted = 1, self.total_weight, 0
        self.model_error = 0 if self.loss.is_quadratic else min(self.model_error, FRESH_MODEL_ERROR)

    cdef double move(self) noexcept nogil:
        """Go to the model's solution, or part way; returns about the gap, or NaN if stuck."""
        cdef const double* weights = &self.quadratic.system.hessian.row_weights[0]
        cdef double level = self.quadratic.system.level, energy = self.quadratic.energy(), error
        self.new_fit[:] = 0
        self.design.accumulate(
            &self.columns[0], self.columns.shape[0], &self.quadratic.x[0], &self.new_fit[0]
        )
        add_scaled(self.new_fit, -1, self.point.fit, self.point.dual)
        self.design.weigh(weights, &self.point.dual[0])
        add_scaled(self.gradient, level, self.point.dual, self.point.dual)
        cdef int halvings = 0
        if energy > LOCAL_ENERGY * self.objective:
            halvings = self.backtrack()
        copy_vector(self.quadratic.x, self.point.x)
        copy_vector(self.new_fit, self.point.fit)
        self.differentiate(self.point.fit)
        if halvings > 0:
            self.model_error = 1
            return INFINITY if halvings < MAX_BACKTRACKS else NAN
        if self.loss.is_quadratic:
            copy_vector(self.gradient, self.point.dual)
            return self.quadratic.gap
        if self.loss.has_kinks:
            error = self.loss.confine(
                self.point.fit, self.point.dual, self.objective / self.quadratic.lam
            )
        else:
            error = self.confine_dual()
        if energy > 0:
            self.model_error = min(error / energy, 1)
        return self.quadratic.gap + error

    cdef int backtrack(self) noexcept nogil:
        """Halve the step until the objective falls, and return how often."""
        cdef double objective
        if self.is_estimated:
            self.objective = self.objective_at(self.point.x, self.point.fit)
            self.is_estimated = False
        for halvings in range(MAX_BACKTRACKS):
            objective = self.objective_at(self.quadratic.x, self.new_fit)
            if objective <= self.objective:
                self.objective = objective
                return halvings
            for j in range(self.columns.shape[0]):
                self.quadratic.x[j] = (self.quadratic.x[j] + self.point.x[j]) / 2
            for i in range(self.design.n_rows):
                self.new_fit[i] = (self.new_fit[i] + self.point.fit[i]) / 2
        return MAX_BACKTRACKS

    cdef double confine_dual(self) noexcept nogil:
        """Keep the dual point in the conjugate's domain, and return about the loss's gap.

        A mean may move by half its variance. What is cut off changes the slopes, so it counts in
        full rather than squared.
        """
        cdef const double* weights = self.design.diagonal_of(&self.curvature.weights[0])
        cdef const double* roots = &self.design.row_factors[0]
        cdef const double* gradient = &self.gradient[0]
        cdef const double* fit = &self.point.fit[0]
        cdef double* dual = &self.point.dual[0]
        cdef double squares = 0, cut = 0, shift, room, kept
        for i in range(self.design.n_rows):
            shift, room = dual[i] - gradient[i], weights[i] * roots[i] / 2
            kept = min(max(shift, -room), room)
            dual[i] = gradient[i] + kept
            squares += kept * kept / (weights[i] + TINY)
            cut += fabs((shift - kept) * fit[i])
        return squares / 2 + cut
