"""The penalty on a vector that is a sum of parts, and its prox by Gauss-Seidel sweeps.

The vector is ``s + e + sum_b z_b``, and costs ``lam`` times
``sum(weight |s|) + sum(e^2 / (2 softness)) + sum_b (l1_b |z_b|_1 + l2_b |z_b|_2)``.
A weight of zero frees an entry; an infinite one, or a softness of zero, leaves it out of that part.
"""

cdef double SUM_ROUNDING = 1e-11  # in a sum of many terms
cdef double SEARCH_ROUNDING = 1e-14  # less, as each doubling would magnify a mistake
# A round is one sweep at first. Once accelerated it is two, and an extrapolation.
cdef int PLAIN_ROUNDS = 2  # a prox that needs no more would not repay the acceleration
cdef int MAX_ROUNDS = 100  # the next prox goes on from here, so it need not be exact
cdef int ADMIT_EVERY = 4  # rounds; each look for new blocks is a pass over all the entries
cdef int ANDERSON_MEMORY = 5  # more saves rounds, and each costs two more vectors to read
cdef int BLOCKS_PER_BEAT = 1024  # fewer hear Ctrl-C sooner, and read the clock more often
# A line search takes its direction from the move between these accelerated rounds. A longer wait
# gives a steadier direction.
cdef int ORIGIN_ROUND = 5, SEARCH_ROUND = 20
cdef int MAX_DOUBLINGS = 30  # ends a search along which the cost is flat


@cython.final
cdef class Parts:
    """Holds the parts between calls, so that each prox starts from the last."""

    cdef const double[::1] weights, softness
    cdef double[::1] sparse, dense, remainder
    cdef const double[::1] metric, stiffness, thresholds, dense_shares
    cdef double[::1] iterate, change, swept, origin, trial  # of the working set's values
    cdef double lam, last_cost
    cdef bint accelerate
    cdef int streak  # of accelerated rounds
    cdef Blocks blocks
    cdef WorkingBlocks working
    cdef Anderson anderson
    cdef Heartbeat heartbeat

    def __init__(self, weights, softness, starts, entries, l1, l2, bint accelerate, heartbeat):
        self.weights, self.softness = weights, softness
        self.accelerate, self.heartbeat = accelerate, heartbeat
        self.sparse, self.dense, self.remainder = np.zeros((3, len(weights)))
        self.blocks = Blocks(starts, entries, l1, l2)
        self.working = WorkingBlocks(self.blocks, len(weights))
        self.iterate, self.change, self.swept = np.empty((3, len(entries)))
        self.origin, self.trial = np.empty((2, len(entries)))
        self.anderson = Anderson(max(len(entries), 1), ANDERSON_MEMORY, Team(1))

    def load(self, sparse, dense, blocks):
        cdef Py_ssize_t b
        np.copyto(np.asarray(self.sparse), sparse)
        np.copyto(np.asarray(self.dense), dense)
        np.copyto(np.asarray(self.blocks.values), blocks)
        for b in range(self.blocks.lengths.shape[0]):
            self.blocks.measure(b)
        self.working.restart()

    def copy(self):
        """What ``load`` takes."""
        return np.array(self.sparse), np.array(self.dense), np.array(self.blocks.values)

    def configure(self, double lam, metric):
        """The prox minimises the penalty plus ``sum((x - point)^2 / (2 metric))``."""
        steps = lam * metric + self.softness
        self.lam, self.metric, self.stiffness = lam, metric, 1 / metric
        self.thresholds, self.dense_shares = steps * self.weights, self.softness / steps
        self.working.restart()

    def prox(self, const double[::1] point, double[::1] out, double accuracy):
        """Sweep until the parts move less than ``accuracy``, in the metric."""
        cdef Py_ssize_t e
        with nogil:
            self.working.prune()
            for e in range(point.shape[0]):
                self.remainder[e] = point[e] - self.sparse[e] - self.dense[e]
            self.working.add_to(-1, &self.remainder[0])
            self._update_entries()
            if self.blocks.lengths.shape[0]:
                self._converge(accuracy)
            self._add_up(out)

    def total(self):
        out = np.empty(self.sparse.shape[0])
        self._add_up(out)
        return out

    def value(self):
        """The penalty at ``lam = 1``."""
        cdef double total = self._blocks_cost()
        cdef Py_ssize_t e
        for e in range(self.sparse.shape[0]):
            total += self._entry_cost(e)
        return total

    def dual_norm(self, const double[::1] slope):
        """The least ``lam`` at which ``slope`` moves no penalised entry or block from zero."""
        cdef double level = 0
        cdef Py_ssize_t b, e
        with nogil:
            for e in range(slope.shape[0]):
                if 0 < self.weights[e] < INFINITY:
                    level = max(level, fabs(slope[e]) / self.weights[e])
            for b in range(self.blocks.lengths.shape[0]):
                level = self.blocks.raise_level(b, &slope[0], level)
        return level

    cdef int _converge(self, double accuracy) except -1 nogil:
        cdef double moved
        cdef bint settled, accelerating
        cdef int count
        self._reset_history()
        for count in range(1, MAX_ROUNDS + 1):
            accelerating = self.accelerate and count > PLAIN_ROUNDS and self.working.n_members > 0
            if accelerating:
                self.working.gather(&self.iterate[0])
                self._sweep()
            moved = self._sweep()
            if accelerating and self._undo_if_worse():
                continue
            settled = not moved > accuracy
            if (settled or count % ADMIT_EVERY == 0) and self._admit():
                continue
            if settled or count == MAX_ROUNDS:
                break
            if accelerating and not self._search_line():
                self._extrapolate(moved)

    cdef void _reset_history(self) noexcept nogil:
        self.anderson.resize(self.working.n_values)
        self.last_cost, self.streak = INFINITY, 0

    cdef double _sweep(self) except -1 nogil:
        """Update the working set's blocks, then their entries. Return how far the blocks moved."""
        cdef double squares = 0
        cdef Py_ssize_t i
        for i in range(self.working.n_members):
            if i % BLOCKS_PER_BEAT == 0:
                self.heartbeat.beat()
            squares += self.blocks.update(
                self.working.members[i], self.lam, &self.metric[0], &self.stiffness[0],
                &self.remainder[0],
            )
        self._update_covered()
        return sqrt(squares)

    cdef bint _admit(self) noexcept nogil:
        if not self.working.admit(&self.remainder[0], &self.stiffness[0], self.lam):
            return False
        self._reset_history()
        return True

    cdef int _extrapolate(self, double moved) except -1 nogil:
        """Blocks that overlap trade their entries slowly, and Anderson's method hastens that."""
        self.working.gather(&self.swept[0])
        for k in range(self.working.n_values):
            self.change[k] = self.swept[k] - self.iterate[k]
        self.anderson.advance(&self.iterate[0], &self.change[0], moved)
        self._move_to(&self.iterate[0])

    cdef int _search_line(self) except -1 nogil:
        """Now and then, go on in the recent direction for as long as the cost falls.

        A trade that is nearly free keeps a constant pace, which tells Anderson's method nothing.
        """
        cdef int doublings = 0
        self.streak = self.streak % SEARCH_ROUND + 1
        if self.streak == ORIGIN_ROUND:
            self.working.gather(&self.origin[0])
        if self.streak < SEARCH_ROUND:
            return False
        while doublings < MAX_DOUBLINGS:
            self.heartbeat.beat()
            self.working.gather(&self.swept[0])
            for k in range(self.working.n_values):
                self.trial[k] = 2 * self.swept[k] - self.origin[k]
            self._move_to(&self.trial[0])
            if self._has_risen(SEARCH_ROUNDING):
                self._move_to(&self.swept[0])
                break
            doublings += 1
        if doublings:
            self._reset_history()
        return doublings > 0

    cdef bint _undo_if_worse(self) noexcept nogil:
        """Undo an extrapolation that raised the cost, as parts that cancel can do unnoticed."""
        if not self._has_risen(SUM_ROUNDING):
            return False
        self._move_to(&self.swept[0])
        self.anderson.reset()
        self.last_cost = INFINITY
        return True

    cdef bint _has_risen(self, double rounding) noexcept nogil:
        """Whether the cost is above ``last_cost``. If not, it becomes that."""
        cdef double cost = self._working_cost()
        if self.last_cost < INFINITY and not cost <= self.last_cost * (1 + rounding):
            return True
        self.last_cost = cost
        return False

    cdef void _move_to(self, const double* values) noexcept nogil:
        self.working.scatter(values, &self.remainder[0])
        self._update_covered()

    cdef void _update_entries(self) noexcept nogil:
        for e in range(self.sparse.shape[0]):
            self._update_entry(e)

    cdef void _update_covered(self) noexcept nogil:
        if 2 * self.working.n_entries > self.sparse.shape[0]:  # in order, they go twice as fast
            self._update_entries()
            return
        for i in range(self.working.n_entries):
            self._update_entry(self.working.entries[i])

    cdef inline void _update_entry(self, Py_ssize_t e) noexcept nogil:
        """The sparse and dense parts together."""
        cdef double target = self.remainder[e] + self.sparse[e] + self.dense[e]
        cdef double rest = clip(target, self.thresholds[e]), dense = rest * self.dense_shares[e]
        self.sparse[e], self.dense[e], self.remainder[e] = target - rest, dense, rest - dense

    cdef double _working_cost(self) noexcept nogil:
        """The terms of the prox's objective that the working set can change."""
        cdef double penalty = self._blocks_cost(), squares = 0
        cdef Py_ssize_t i, e
        for i in range(self.working.n_entries):
            e = self.working.entries[i]
            penalty += self._entry_cost(e)
            squares += self.remainder[e] ** 2 * self.stiffness[e]
        return self.lam * penalty + squares / 2

    cdef double _blocks_cost(self) noexcept nogil:
        cdef double total = 0
        for i in range(self.working.n_members):
            total += self.blocks.cost(self.working.members[i])
        return total

    cdef inline double _entry_cost(self, Py_ssize_t e) noexcept nogil:
        cdef double cost = self.weights[e] * fabs(self.sparse[e]) if self.sparse[e] != 0 else 0
        if self.dense[e] != 0:
            cost += self.dense[e] ** 2 / (2 * self.softness[e])
        return cost

    cdef void _add_up(self, double[::1] out) noexcept nogil:
        for e in range(out.shape[0]):
            out[e] = self.sparse[e] + self.dense[e]
        self.working.add_to(1, &out[0])
