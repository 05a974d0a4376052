"""argmin sum_g t_g ||x_g|| + sum_j (stiffness_j x_j^2 / 2 - s_j x_j), for groups that overlap.

Given its length, a group pulls on its coordinates as a ridge of ``t_g / length_g`` would. So
``x_j = s_j / (stiffness_j + load_j)``, where the load is the sum of those pulls, and the unknowns
are the lengths. Newton's method finds them. Passing over the groups in turn would not: it crawls
where two short groups meet, and solutions are full of those.

A set of groups is zero if it can share out its coordinates' ``s`` with no group taking more than
its ``t``. Such a set is *closed* as soon as the pulls show how, so the zeros are exact.
"""

cdef int MAX_SHRINKAGE_STEPS = 100  # a length that is far too great halves in each
cdef double LENGTH_ACCURACY = 1e-13
cdef double MOST_FALL = 0.1  # of a length in one step, which keeps it positive
cdef double SHORTEST_SHARE = 1e-40  # of its unshrunk length, so that no square underflows


@cython.final
cdef class Shrinkage:
    """Group ``g`` has the coordinates ``members[starts[g]:starts[g + 1]]``.

    The caller sets ``squares``, which are those of ``s``, and ``thresholds``; a threshold of zero
    leaves a group out. ``lengths`` may hold guesses, or zeros.
    """

    cdef Py_ssize_t n_groups, n_open
    cdef ConstIndices starts, members
    cdef ConstIndices owner_starts, owners  # the same pairs, by coordinate
    cdef Vector squares, stiffness, loads  # a closed coordinate's square is made zero
    cdef Vector thresholds, lengths, reached, longest, pulls, step
    cdef Vector shares  # for each membership, the part of its coordinate's load
    cdef Indices open, ranks
    cdef Envelope system

    def __init__(self, starts, members, Py_ssize_t size):
        self.starts, self.members, self.n_groups = starts, members, len(starts) - 1
        self.owner_starts = np.append(0, np.cumsum(np.bincount(members, minlength=size)))
        groups = np.repeat(np.arange(self.n_groups), np.diff(starts))
        self.owners = groups[np.argsort(members, kind="stable")]
        self.squares, self.stiffness, self.loads = np.zeros((3, size))
        vectors = np.zeros((6, self.n_groups + 1))
        self.thresholds, self.lengths, self.reached, self.longest, self.pulls = vectors[:5]
        self.step, self.shares = vectors[5], np.zeros(len(members))
        self.open, self.ranks = np.empty((2, self.n_groups), dtype=np.intp)
        self.system = Envelope(self.n_groups)

    cdef void solve(self) noexcept nogil:
        """Leaves the non-zero groups in ``open``, with their ``loads``, and everyone's shares."""
        cdef Py_ssize_t r
        self.start()
        for _ in range(MAX_SHRINKAGE_STEPS):
            # This step always descends, and mends the ratios that Newton's has upset.
            self.measure()
            for r in range(self.n_open):
                self.resize(self.open[r], self.reached[self.open[r]])
            self.measure()
            if self.close_jointly():
                self.close_alone()
                self.measure()
            if self.largest_error() <= LENGTH_ACCURACY:
                break
            self.take_newton_step()
        self.measure()
        for r in range(self.n_open):
            self.take_shares(self.open[r])

    cdef void start(self) noexcept nogil:
        cdef Py_ssize_t g, j, k, r
        cdef double square
        self.n_open = 0
        self.shares[:] = 0
        self.pulls[:] = 0
        for g in range(self.n_groups):
            if self.thresholds[g] > 0:
                self.open[self.n_open] = g
                self.n_open += 1
        self.close_alone()
        for r in range(self.n_open):
            g, square = self.open[r], 0
            for k in range(self.starts[g], self.starts[g + 1]):
                j = self.members[k]
                square += self.squares[j] / (self.stiffness[j] * self.stiffness[j])
            self.longest[g] = sqrt(square)
            self.resize(g, self.lengths[g] if self.lengths[g] > 0 else INFINITY)

    cdef inline void resize(self, Py_ssize_t g, double length) noexcept nogil:
        self.lengths[g] = clamp(length, SHORTEST_SHARE * self.longest[g], self.longest[g])

    cdef void measure(self) noexcept nogil:
        """The pulls and loads of the present lengths, and the lengths that those lead to."""
        cdef Py_ssize_t g, j, k, r
        cdef double square
        for r in range(self.n_open):
            g = self.open[r]
            self.pulls[g] = self.thresholds[g] / self.lengths[g]
        self.add_loads()
        for r in range(self.n_open):
            g, square = self.open[r], 0
            for k in range(self.starts[g], self.starts[g + 1]):
                j = self.members[k]
                square += self.squares[j] / (self.stiffness[j] + self.loads[j]) ** 2
            self.reached[g] = sqrt(square)

    cdef void add_loads(self) noexcept nogil:
        cdef Py_ssize_t g, k, r
        for r in range(self.n_open):
            for k in range(self.starts[self.open[r]], self.starts[self.open[r] + 1]):
                self.loads[self.members[k]] = 0
        for r in range(self.n_open):
            g = self.open[r]
            for k in range(self.starts[g], self.starts[g + 1]):
                self.loads[self.members[k]] += self.pulls[g]

    cdef double largest_error(self) noexcept nogil:
        cdef double worst = 0
        for r in range(self.n_open):
            worst = max(worst, fabs(self.reached[self.open[r]] / self.lengths[self.open[r]] - 1))
        return worst

    cdef void take_shares(self, Py_ssize_t g) noexcept nogil:
        for k in range(self.starts[g], self.starts[g + 1]):
            if self.squares[self.members[k]] > 0:
                self.shares[k] = self.pulls[g] / self.loads[self.members[k]]

    cdef void close_alone(self) noexcept nogil:
        """Close each group that can take all that is left of its coordinates."""
        cdef Py_ssize_t before = -1, g, k, r
        cdef double square
        while self.n_open != before:
            before, self.n_open = self.n_open, 0
            for r in range(before):
                g, square = self.open[r], 0
                for k in range(self.starts[g], self.starts[g + 1]):
                    square += self.squares[self.members[k]]
                if square > self.thresholds[g] * self.thresholds[g]:
                    self.open[self.n_open] = g
                    self.n_open += 1
                    continue
                self.pulls[g] = 0
                for k in range(self.starts[g], self.starts[g + 1]):
                    self.shares[k] = self.squares[self.members[k]] > 0
                    self.squares[self.members[k]] = 0

    cdef bint close_jointly(self) noexcept nogil:
        """Close the largest set that the present pulls prove zero; returns whether there is one."""
        cdef Py_ssize_t before = self.n_open, g, k, r
        cdef bint is_proved = False
        for r in range(before):
            g = self.open[r]
            if self.reached[g] >= self.lengths[g]:
                self.pulls[g] = 0
        while not is_proved:
            self.add_loads()
            is_proved = True
            for r in range(before):
                g = self.open[r]
                if self.pulls[g] > 0 and self.is_overloaded(g):
                    self.pulls[g], is_proved = 0, False
        for r in range(before):
            if self.pulls[self.open[r]] > 0:
                self.take_shares(self.open[r])
        self.n_open = 0
        for r in range(before):
            g = self.open[r]
            if self.pulls[g] == 0:
                self.open[self.n_open] = g
                self.n_open += 1
                continue
            self.pulls[g] = 0
            for k in range(self.starts[g], self.starts[g + 1]):
                self.squares[self.members[k]] = 0
        if self.n_open == before:
            self.measure()
        return self.n_open < before

    cdef bint is_overloaded(self, Py_ssize_t g) noexcept nogil:
        cdef double square = 0
        for k in range(self.starts[g], self.starts[g + 1]):
            square += self.squares[self.members[k]] / self.loads[self.members[k]] ** 2
        return not square <= self.lengths[g] * self.lengths[g]

    cdef void take_newton_step(self) noexcept nogil:
        """On ``length * (length / reached - 1) = 0``, in the lengths' relative changes.

        The first factor counts only while the length is too great, and then lets it tend to zero.
        """
        cdef Py_ssize_t g, r
        cdef double excess, weight
        if not self.lay_out_system():
            return
        for r in range(self.n_open):
            g = self.open[r]
            excess = self.lengths[g] / self.reached[g] - 1
            weight = self.thresholds[g] * self.lengths[g] / (1 + excess) ** 3
            self.write_row(r)
            self.system.row(r)[r] += weight * max(excess, 0)
            self.step[r] = -weight * excess
        self.system.solve(&self.step[0])
        for r in range(self.n_open):
            if isfinite(self.step[r]):
                g = self.open[r]
                self.resize(g, self.lengths[g] * max(1 + self.step[r], MOST_FALL))

    cdef bint lay_out_system(self) noexcept nogil:
        cdef Py_ssize_t g, j, k, m, r
        for r in range(self.n_open):
            g = self.open[r]
            self.ranks[g] = self.system.firsts[r] = r
            for k in range(self.starts[g], self.starts[g + 1]):
                j = self.members[k]
                if self.squares[j] > 0:
                    m = self.owner_starts[j]
                    while self.pulls[self.owners[m]] == 0 and self.owners[m] < g:
                        m += 1
                    self.system.firsts[r] = min(self.system.firsts[r], self.ranks[self.owners[m]])
        return self.system.lay_out(self.n_open)

    cdef void write_row(self, Py_ssize_t r) noexcept nogil:
        """The diagonal is summed from the other pulls, since subtracting its own would cancel."""
        cdef Py_ssize_t g = self.open[r], h, j, k, m
        cdef double* row = self.system.row(r)
        cdef double link
        for k in range(self.starts[g], self.starts[g + 1]):
            j = self.members[k]
            if self.squares[j] == 0:
                continue
            link = self.pulls[g] * self.squares[j] / (self.stiffness[j] + self.loads[j]) ** 3
            row[r] += link * self.stiffness[j]
            for m in range(self.owner_starts[j], self.owner_starts[j + 1]):
                h = self.owners[m]
                if h != g and self.pulls[h] > 0:
                    row[r] += link * self.pulls[h]
                    if h < g:
                        row[self.ranks[h]] -= link * self.pulls[h]
