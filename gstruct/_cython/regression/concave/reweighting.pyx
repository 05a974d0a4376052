"""A path under a concave penalty: each lambda is a sequence of convex fits.

Each is under the penalty's tangent at the one before, or a little ahead of it as in Nesterov's
method. A point's ``gap`` is its largest violation of the optimality conditions, over lambda.
"""

cdef int MAX_REWEIGHTINGS = 100  # on one working set, before looking whether it is the right one
# A convex fit's accuracy, over the last change in the weights; and what rounding allows.
cdef double INNER_SHARE = 0.1, LEAST_INNER_TOL = 1e-13, MOST_INNER_TOL = 1e-3
cdef double FIRST_CHANGE = 1e3  # expected, over the tolerance: the path's guess is seldom exact
cdef double RETRY_TIGHTENING = 0.1
cdef double LEAST_TIGHTNESS = 1e-20  # after so many retries, rounding has won
# A fit that fails with less than this share of the null loss left has no optimum to go on from.
cdef double SATURATED = 0.05


@cython.final
cdef class ReweightingSolver(PathSolver):
    """Violations are measured against ``least_lam`` where lambda is less than that."""

    cdef Concavity concavity
    cdef SparseGroupPenalty tangent  # on every column, at the point that was judged last
    cdef SparseGroupPenalty plain  # on the working set
    cdef Vector current, previous, ahead
    cdef double least_lam, tightness, null_loss

    def __init__(self, design, loss, penalty, required, heartbeat, concavity, least_lam):
        PathSolver.__init__(self, design, loss, copy_penalty(penalty), required, heartbeat)
        self.working_set.penalty = self.tangent = copy_penalty(penalty)
        self.concavity, self.least_lam = concavity, least_lam
        self.null_loss = self.loss.value(np.zeros(self.design.n_rows))
        # A gap can be the square of a slope's error, and so be too small to show it.
        self.primal.quadratic.least_steps = 1

    cpdef void judge(self, Point point, ConstVector slope):
        cdef SparseGroupPenalty plain = self.penalty
        cdef double rounding = rounding_of(point.dual_view)
        point.write(self.x)
        self.concavity.touch(plain, self.x, point.lam, self.tangent)
        point.loss = self.loss.value(point.fit_view)
        point.objective = point.loss + point.lam * self.concavity.value(plain, self.x, point.lam)
        point.gap = largest_violation(self.tangent, point.lam, self.x, slope, rounding)
        point.gap /= max(point.lam, self.least_lam)
        point.erase(self.x)
        copy_vector(slope, self.rest)

    cdef bint is_settled(self, Point point):
        return point.is_stuck or PathSolver.is_settled(self, point)

    cdef list take_batch(self, ahead, Point reached, list pending):
        """One at a time, since where a fit starts decides which optimum it finds."""
        return [] if pending else [ahead.popleft()]

    cdef void use_columns(self, columns):
        if columns is not self.columns:
            self.plain = self.penalty.restrict(columns)
            self.current, self.previous, self.ahead = np.zeros((3, len(columns)))
        PathSolver.use_columns(self, columns)

    cdef Point improve(self, Point older, Point newer, double lam, bint is_retry):
        cdef SparseGroupPenalty tangent = self.ssnal.problem.penalty
        cdef Work spent = newer.spent if is_retry else Work(0, 0, 0, 0)
        cdef double aim = self.tol / 2 * max(self.least_lam / lam, 1), change, wanted
        cdef int count = 0, run = 0
        self.tightness = self.tightness * RETRY_TIGHTENING if is_retry else 1
        newer.scatter(self.columns, self.current)
        (older or newer).scatter(self.columns, self.previous)
        self.look_ahead(distance_ahead(older, newer, lam))
        if not is_retry and self.has_saturated(newer):
            self.tightness = 0
        change = FIRST_CHANGE * aim
        while self.tightness > 0 and count < MAX_REWEIGHTINGS:
            count += 1
            wanted = max(change, aim)
            self.concavity.touch(self.plain, self.ahead, lam, tangent)
            found = self.solve_convex(older, newer, lam, wanted, &spent)
            if found is None:
                self.tightness = 0
                break
            older, newer = None, found
            copy_vector(self.current, self.previous)
            newer.scatter(self.columns, self.current)
            change = self.concavity.touch(self.plain, self.current, lam, tangent)
            steps = spent.primal_steps + spent.ssnal_steps
            if max(change, wanted) <= aim or steps >= self.max_steps:
                break
            run = 0 if self.has_overshot() else run + 1
            self.look_ahead(run / (run + 3.0))
        newer = Point(lam, newer.columns, newer.values, newer.fit, self.loss.gradient_at(newer.fit))
        newer.spent, newer.is_stuck = spent, self.tightness < LEAST_TIGHTNESS
        return newer

    cdef Point solve_convex(self, Point older, Point newer, double lam, double error, Work* spent):
        """With a gap at which the slopes are right to well within ``error`` times lambda.

        Returns None if that does not descend, as where the loss has no minimum.
        """
        cdef double size = self.loss.value(newer.fit_view) + self.loss.floor
        size += lam * self.ssnal.problem.penalty.value(self.current)
        cdef double tol = INNER_SHARE * self.tightness * error * lam / sqrt(size)
        cdef Point point = None
        tol = clamp(tol, LEAST_INNER_TOL, MOST_INNER_TOL)
        if self.suits_primal(newer, lam, False) or self.tightness < 1:
            point = self.solve_primal(older, newer, lam, tol, False, spent)
        if point is not None:
            return point
        point = self.solve_ssnal(older, newer, lam, tol, self.tightness < 1, spent)
        return point if point.objective <= (1 + 2 * MOST_INNER_TOL) * size else None

    cdef bint has_saturated(self, Point point) noexcept:
        if self.loss.is_quadratic:
            return False
        return point.gap > self.tol and point.loss < SATURATED * self.null_loss

    cdef void look_ahead(self, double distance) noexcept:
        """Along the last move, but not through zero."""
        extend_line(self.previous, self.current, distance, self.ahead)
        for j in range(self.plain.size):
            if self.ahead[j] * self.current[j] <= 0:
                self.ahead[j] = 0

    cdef bint has_overshot(self) noexcept:
        cdef double along = 0
        for j in range(self.plain.size):
            along += (self.ahead[j] - self.current[j]) * (self.current[j] - self.previous[j])
        return along > 0
