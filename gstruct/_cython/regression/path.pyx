"""Solves on working sets and certifies on everything, for a decreasing sequence of lambdas.

A pass over X costs little more for several dual points than for one, so a batch of lambdas is
solved on one working set and certified by one pass. Those that fail join the next batch.
"""

# A longer batch saves passes over X, and needs a larger working set.
cdef double MAX_BATCH = 8, MAX_BATCH_WHEN_COSTLY = 2
# Beyond this ratio of lambdas, the columns that will be needed cannot be foreseen.
cdef double FORESEEABLE_RATIO = 0.6
# A batch's slopes take up to this share of the memory of X, or this many entries if that is more.
cdef double BATCH_SHARE = 1.0 / 32
cdef double SMALL_BATCH_ENTRIES = 1e5
# Newton steps on one working set before looking again whether it is the right one.
cdef int STEPS_PER_SET = 200
# While the gap on everything is above this, the working set is wrong and is solved only roughly.
cdef double ROUGH_GAP = 0.01
cdef double ROUGH_ACCURACY = 0.1  # times that gap's square
cdef int MAX_ROUGH_SETS = 20  # after so many failures, roughness may be their cause
# With more active columns for each row than this, SSNAL's system on the rows is the quicker.
cdef double MAX_ACTIVE_SHARE = 0.9, MAX_ACTIVE_SHARE_IN_GROUPS = 1.3
# Up to this many entries in A, extra digits cost no time that anyone would notice.
cdef double POLISHED_ENTRIES = 2e4
cdef double POLISHED_ENTRIES_OF_ONE_FIT = 1e6
cdef double ROW_ENTRIES = 30  # a row's own work takes as long as so many entries


@cython.wraparound(True)
cdef class PathSolver:
    """``required`` columns are in every working set; they must admit a feasible point."""

    cdef Design design
    cdef Loss loss
    cdef NormPenalty penalty
    cdef Heartbeat heartbeat
    cdef WorkingSet working_set
    cdef Ssnal ssnal
    cdef PrimalNewton primal  # None if the problem does not allow it
    cdef int primal_failures, lams_without_primal
    # All zeros between calls.
    cdef Vector x
    cdef Vector rest
    # The last two certified points of different lambdas, each with its slope.
    cdef list trend
    cdef object columns  # the working set that the methods are on
    cdef double entries, tol
    cdef int max_steps
    cdef bint polish

    def __init__(self, Design design, Loss loss, NormPenalty penalty, required, heartbeat):
        self.design, self.loss, self.penalty = design, loss, penalty
        self.heartbeat = heartbeat
        self.entries = design.entries_per_column * design.n_columns
        self.working_set = WorkingSet(penalty, required, self.entries, design.n_rows)
        self.ssnal = Ssnal(design, loss, heartbeat)
        if loss.is_smooth and not penalty.bounded:
            self.primal = PrimalNewton(design, loss, penalty, heartbeat)
        self.x, self.rest = np.zeros((2, penalty.size))

    def slopes(self, duals):
        """``duals @ A``"""
        return self.design.correlate_all(duals, self.heartbeat)

    cpdef void judge(self, Point point, ConstVector slope):
        """Set the point's objective and gap; ``rest`` keeps the slope that bounds do not absorb."""
        cdef GapCertificate found
        with nogil:
            point.write(self.x)
            found = certify(
                self.loss, self.penalty, point.lam, self.x, point.fit_view, point.dual_view, slope,
                self.rest,
            )
            point.erase(self.x)
        point.loss, point.objective, point.gap = found.loss, found.objective, found.gap

    def solve(self, lams, Point start, slope, double tol, int max_steps, bint polish=False):
        """Yield a point for each lambda, from a ``start`` whose slope is given or None."""
        self.tol, self.max_steps = tol, max_steps
        small = POLISHED_ENTRIES if len(lams) > 1 else POLISHED_ENTRIES_OF_ONE_FIT
        self.polish = polish or self.entries + ROW_ENTRIES * self.design.n_rows <= small
        self.columns = None
        self.trend = [] if slope is None else [(start, slope)]
        ahead, done, pending = deque(lams), deque([start], maxlen=2), []
        while ahead or pending:
            self.solve_batch(done, pending, self.take_batch(ahead, done[-1], pending))
            while pending and self.is_settled(pending[0]):
                done.append(pending[0])
                yield pending.pop(0)

    cdef bint is_settled(self, Point point):
        return point.gap <= self.tol or point.n_steps >= self.max_steps

    cdef list take_batch(self, ahead, Point reached, list pending):
        """Remove from ``ahead`` the lambdas that join the pending ones."""
        cdef list fresh = [] if pending else [ahead.popleft()]
        cdef double affordable = max(
            BATCH_SHARE * self.design.entries_per_column,
            SMALL_BATCH_ENTRIES / (self.penalty.size + 1),
        )
        cdef bint is_costly = self.working_set.is_costly(len(reached.columns))
        cdef double longest = min(affordable, MAX_BATCH_WHEN_COSTLY if is_costly else MAX_BATCH)
        while (
            ahead
            and self.working_set.failures <= 1
            and len(pending) + len(fresh) < longest
            and (ahead[0] >= FORESEEABLE_RATIO * reached.lam or self.working_set.is_everything())
        ):
            fresh.append(ahead.popleft())
        return fresh

    cdef void solve_batch(self, done, list pending, list fresh):
        """Improve the unsettled points in ``pending``, and add one for each fresh lambda."""
        cdef list revised = [k for k in range(len(pending)) if not self.is_settled(pending[k])]
        if fresh and not self.working_set.is_everything():
            self.score_ahead(min(fresh))
        points = [*done, *pending][-2:] + [pending[k] for k in revised]
        columns = self.working_set.choose([point.columns for point in points], len(fresh) > 1)
        self.use_columns(columns)
        for k in revised:
            pending[k] = self.improve(None, pending[k], pending[k].lam, True)
        for lam in fresh:
            known = [None, *done, *pending]
            revised.append(len(pending))
            pending.append(self.improve(known[-2], known[-1], lam, False))
        self.verify([pending[k] for k in revised])

    cdef void use_columns(self, columns):
        if columns is not self.columns:
            self.columns = columns
            self.ssnal.use_columns(columns, self.penalty.restrict(columns))
            if self.primal is not None:
                self.primal.use_columns(columns, self.ssnal.problem.penalty)
        if self.primal is not None:
            self.primal.knows_slope = False  # so that rounding cannot pile up

    cdef void score_ahead(self, double lam):
        """Score the columns by the last slope, and by where it is heading at ``lam``."""
        if not self.trend:
            return
        older, older_slope = self.trend[0]
        newer, slope = self.trend[-1]
        if older.lam > newer.lam > lam >= FORESEEABLE_RATIO ** 2 * newer.lam:
            self.score(newer, slope, newer.lam)
            slope = slope + (newer.lam - lam) / (older.lam - newer.lam) * (slope - older_slope)
        self.score(newer, slope, lam)

    cdef void score(self, Point point, ConstVector slope, double lam):
        point.write(self.x)
        self.penalty.add_multipliers(self.x, slope, lam, self.rest)
        point.erase(self.x)
        self.working_set.score(self.rest, lam, rounding_of(point.dual))

    cdef Point improve(self, Point older, Point newer, double lam, bint is_retry):
        """Solve on the working set, from a guess through the two points."""
        # Half the tolerance leaves room for rounding between the working set and the full pass.
        cdef double tol = self.tol / 2, gap = self.expected_gap(newer, lam)
        cdef Work spent = newer.spent if is_retry else Work(0, 0, 0, 0)
        cdef bint polish = self.polish
        cdef Point point = None
        if gap > ROUGH_GAP:
            tol, polish = max(tol, ROUGH_ACCURACY * gap * gap), False
        if self.suits_primal(newer, lam, is_retry):
            point = self.solve_primal(older, newer, lam, tol, polish, &spent)
        if point is None:
            point = self.solve_ssnal(older, newer, lam, tol, polish, &spent)
        if is_retry and spent.primal_steps + spent.ssnal_steps == newer.n_steps:
            point.is_stuck = True
            spent.ssnal_steps += newer.is_stuck  # so that retries come to an end
        point.spent = spent
        return point

    cdef bint suits_primal(self, Point start, double lam, bint is_retry):
        cdef Py_ssize_t size = self.ssnal.problem.penalty.size
        if self.primal is None or size == 0 or (is_retry and start.is_stuck):
            return False
        if self.lams_without_primal > 0:
            self.lams_without_primal -= 1
            return False
        if lam < FORESEEABLE_RATIO ** 2 * start.lam:
            return 2 * size <= self.design.n_rows
        if self.penalty.has_overlap:  # so SSNAL has no system on the rows
            return True
        share = MAX_ACTIVE_SHARE if self.penalty.is_polyhedral else MAX_ACTIVE_SHARE_IN_GROUPS
        return size <= self.design.n_rows or len(start.columns) <= share * self.design.n_rows

    cdef Point solve_primal(
        self, Point older, Point newer, double lam, double tol, bint polish, Work* spent
    ):
        """Returns None if it fails, and then rests for longer each time."""
        cdef int budget = self.max_steps - spent.primal_steps - spent.ssnal_steps
        cdef bint is_solved
        guess_fit(older, newer, lam, self.primal.columns, self.primal.point)
        with nogil:
            is_solved = self.primal.solve(lam, newer, tol, budget // 2, polish)
        spent.primal_iterations += self.primal.iterations
        spent.primal_steps += self.primal.steps
        if not is_solved:
            self.lams_without_primal = (1 << min(self.primal_failures, 10)) - 1
            self.primal_failures += 1
            return None
        cdef Point point = point_from(self.primal.point, self.primal.columns, lam)
        point.objective = self.primal.objective
        return point

    cdef Point solve_ssnal(
        self, Point older, Point newer, double lam, double tol, bint polish, Work* spent
    ):
        cdef int budget = self.max_steps - spent.primal_steps - spent.ssnal_steps
        cdef Point point
        if not self.start(older, newer, lam) <= newer.objective and older is not None:
            self.start(None, newer, lam)
        with nogil:
            spent.ssnal_steps += self.ssnal.solve(tol, min(budget, STEPS_PER_SET), polish)
        spent.ssnal_iterations += self.ssnal.iterations
        if not isfinite(self.ssnal.certificate.objective):
            # Nothing was certified, not even that the guess is within the bounds.
            return Point(lam, newer.columns, newer.values, newer.fit, newer.dual)
        point = point_from(self.ssnal.best, self.ssnal.problem.columns, lam)
        point.objective = self.ssnal.certificate.objective
        return point

    cdef double start(self, Point older, Point newer, double lam):
        """Start from a guess through the two points, and return its objective."""
        guess_dual(older, newer, lam, self.ssnal.problem.columns, self.ssnal.problem.centre)
        with nogil:
            self.ssnal.problem.start(lam)
        return self.ssnal.problem.start_objective

    cdef double expected_gap(self, Point start, double lam):
        """The gap to expect on everything, after solving on this working set."""
        if self.ssnal.problem.penalty.size == self.penalty.size:
            return 0
        if self.working_set.failures > MAX_ROUGH_SETS or self.tol >= ROUGH_GAP:
            return 0
        if lam == start.lam:
            return min(start.gap, 1) if self.working_set.failures else 0
        if lam < FORESEEABLE_RATIO ** 2 * start.lam:
            return 1  # too far to foresee the columns, so expect the worst
        return 0

    cdef void verify(self, list points):
        """Certify the points on every column, and score the columns for those that fail."""
        cdef bint sufficed = True
        slopes = self.slopes(np.array([point.dual for point in points]))
        for point, slope in zip(points, slopes):
            self.judge(point, slope)
            if not self.is_settled(point):
                sufficed = False
                self.working_set.score(self.rest, point.lam, rounding_of(point.dual))
        self.working_set.report(sufficed)
        known = self.trend + list(zip(points, slopes))
        above = [pair for pair in known if pair[0].lam > point.lam]
        # The slope's direction is steadier over two steps than over one.
        recent = [(point, slope)]
        if above:
            recent.insert(0, above[-2] if len(above) > 1 else above[0])
        self.trend = [(point, slope.copy()) for point, slope in recent]
