"""P(x) = plain(x) + sum_g w_g ||x_g||, for groups that overlap and a ``plain`` that has none.

The dual norm has no closed form. Any way to share each slope among its groups bounds it, so a
certificate is valid however the shares were found.
"""

cdef double SEARCH_RATIO = 0.8  # by which the search for the dual norm descends from its bound
cdef int MAX_NORM_STEPS = 100
cdef double NORM_ACCURACY = 1e-11


@cython.final
cdef class SumOfNorms(NormPenalty):
    """Group ``g`` has the ascending coordinates ``members[starts[g]:starts[g + 1]]``.

    ``plain`` has the l1 weights and any ridge, and no bounds.
    """

    cdef SparseGroupPenalty plain
    cdef Py_ssize_t n_groups
    cdef ConstIndices starts, members
    cdef ConstVector weights
    cdef Shrinkage shrinkage
    cdef Flattening flattening
    cdef Vector lengths, masked
    cdef Indices places

    def __init__(self, SparseGroupPenalty plain, starts, members, weights):
        self.plain, self.size, self.metric = plain, plain.size, plain.metric
        self.starts, self.members, self.weights = starts, members, weights
        self.n_groups, self.has_overlap = len(weights), True
        self.is_elastic = plain.is_elastic and np.asarray(plain.ridges)[members].all()
        self.shrinkage = Shrinkage(starts, members, self.size)
        self.flattening = Flattening(self.n_groups, len(members))
        self.lengths, self.masked = np.empty(self.n_groups), np.empty(self.size)
        self.places = np.empty(self.size, dtype=np.intp)

    def column_norms(self):
        return self.plain.column_norms()

    def dual_norm(self, ConstVector x, ConstVector slope, rounding=0.0):
        """What a lower level leaves of the slope is a direction, which gives a better level."""
        cdef double lower = self.ungrouped_ratio(slope, 1, rounding, 0, None), level, upper
        sizes = np.abs(slope) - rounding * self.column_norms()
        self.lengths[:] = 1
        self.share_by_lengths()
        upper = self.highest_level(slope, rounding, lower)
        for _ in range(MAX_NORM_STEPS):
            if upper <= lower * (1 + NORM_ACCURACY):
                break
            level = max(lower, SEARCH_RATIO * upper)
            self.absorb(slope, level, rounding, None)
            upper = min(upper, self.highest_level(slope, rounding, level))
            if self.shrinkage.n_open > 0:
                left = np.sqrt(self.shrinkage.squares) / np.add(1, self.shrinkage.loads)
                lower = sizes @ left / (np.dot(self.plain.l1_weights, left) + self.sum_norms(left))
                if lower <= level:
                    break
        return upper

    cpdef NormPenalty restrict(self, columns):
        places = np.full(self.size, -1)
        places[columns] = np.arange(len(columns))
        members = places[np.asarray(self.members)]
        cuts = np.append(0, np.cumsum(members >= 0))[np.asarray(self.starts)]
        kept = np.flatnonzero(np.diff(cuts))
        return SumOfNorms(
            self.plain.restrict(columns), np.append(cuts[kept], cuts[self.n_groups]),
            members[members >= 0], np.asarray(self.weights)[kept],
        )

    cdef double value(self, ConstVector x) noexcept nogil:
        return self.plain.value(x) + self.sum_norms(x)

    cdef void prox(
        self, ConstVector centre, ConstVector slope, double lam, double sigma, Vector out
    ) noexcept nogil:
        cdef Py_ssize_t g, j
        self.plain.prox(centre, slope, lam, sigma, out)
        for j in range(self.size):
            self.shrinkage.stiffness[j] = self.stiffness_at(j, lam, sigma)
            self.shrinkage.squares[j] = (self.shrinkage.stiffness[j] * out[j]) ** 2
            self.shrinkage.loads[j] = 0
        self.measure(centre)
        for g in range(self.n_groups):
            self.shrinkage.thresholds[g] = lam * self.weights[g]
            self.shrinkage.lengths[g] = self.lengths[g]
        self.shrinkage.solve()
        for j in range(self.size):
            out[j] /= 1 + self.shrinkage.loads[j] / self.shrinkage.stiffness[j]
            if self.shrinkage.squares[j] == 0:
                out[j] = 0

    cdef void linearise(self, ConstVector x, double lam, double sigma, Jacobian out) noexcept nogil:
        cdef Py_ssize_t g, j, k
        self.measure(x)
        self.places[:] = 0
        for g in range(self.n_groups):
            if self.lengths[g] == 0:
                for k in range(self.starts[g], self.starts[g + 1]):
                    self.places[self.members[k]] = -1
        out.clear()
        for j in range(self.size):
            if self.places[j] < 0 or (x[j] == 0 and self.plain.l1_weights[j] > 0):
                self.places[j] = -1
            else:
                self.places[j] = out.size
                out.add(j, self.stiffness_at(j, lam, sigma), 0)
        out.close_block(0, 0)
        self.flattening.count = 0
        for g in range(self.n_groups):
            if self.lengths[g] > 0:
                self.add_bend(g, x, lam, sigma, out)
        out.flatten(self.flattening)

    cdef void add_bend(
        self, Py_ssize_t g, ConstVector x, double lam, double sigma, Jacobian out
    ) noexcept nogil:
        cdef Py_ssize_t used = self.flattening.starts[self.flattening.count], j, k
        cdef double stiffest = 0, bend
        for k in range(self.starts[g], self.starts[g + 1]):
            stiffest = max(stiffest, self.stiffness_at(self.members[k], lam, sigma))
        bend = limit_bend(lam * self.weights[g] / self.lengths[g], stiffest, sigma)
        for k in range(self.starts[g], self.starts[g + 1]):
            j = self.members[k]
            if self.places[j] >= 0:
                out.stiffness[self.places[j]] += bend
                self.flattening.places[used] = self.places[j]
                self.flattening.values[used] = sqrt(bend) * x[j] / self.lengths[g]
                used += 1
        self.flattening.count += 1
        self.flattening.starts[self.flattening.count] = used

    cdef void add_multipliers(
        self, ConstVector x, ConstVector slope, double lam, Vector out
    ) noexcept nogil:
        copy_vector(slope, out)

    cdef double dual_ratio(
        self, ConstVector slope, double lam, double rounding, double floor, Vector scores
    ) noexcept nogil:
        cdef double worst = self.ungrouped_ratio(slope, lam, rounding, floor, scores), level
        cdef Py_ssize_t g, j, k, r
        self.absorb(slope, floor * lam, rounding, None)
        for r in range(self.shrinkage.n_open):
            g = self.shrinkage.open[r]
            level = self.group_level(g, slope, rounding, floor * lam) / lam
            worst = max(worst, level)
            if scores is not None:
                for k in range(self.starts[g], self.starts[g + 1]):
                    j = self.members[k]
                    if self.shrinkage.squares[j] > 0:
                        scores[j] = max(scores[j], level)
        return worst

    cdef double ratio_at(
        self, ConstVector x, ConstVector slope, double lam, double rounding
    ) noexcept nogil:
        """At a solution the non-zero groups are all full, and only ``x`` tells their shares."""
        self.measure(x)
        self.absorb(slope, lam, rounding, self.lengths)
        self.share_by_lengths()
        cdef double grouped = self.highest_level(slope, rounding, lam) / lam
        return self.ungrouped_ratio(slope, lam, rounding, grouped, None)

    cdef double conjugate(self, ConstVector slope, double lam, double scale) noexcept nogil:
        """What the norms leave of the slope, squared, over twice the ridge."""
        cdef double total = 0, kept = 1, stiffness, left
        cdef Py_ssize_t g, j, r
        if not self.plain.has_ridge:
            return 0
        for j in range(self.size):
            left = max(scale * fabs(slope[j]) - lam * self.plain.l1_weights[j], 0)
            self.shrinkage.squares[j] = left * left if self.plain.ridges[j] > 0 else 0
            self.shrinkage.stiffness[j] = lam * self.plain.ridges[j] or 1
        self.shrink_at(lam, None)
        for r in range(self.shrinkage.n_open):
            g = self.shrinkage.open[r]
            kept = min(kept, self.shrinkage.lengths[g] / self.shrinkage.reached[g])
        for j in range(self.size):
            stiffness = self.shrinkage.stiffness[j]
            left = stiffness + (1 - kept) * self.shrinkage.loads[j]
            left /= stiffness + self.shrinkage.loads[j]
            total += self.shrinkage.squares[j] * left * left / stiffness
        return total / 2

    cdef void mark_crossed(
        self, ConstVector start, ConstVector end, unsigned char[::1] flags
    ) noexcept nogil:
        cdef Py_ssize_t g, k
        cdef double along
        self.plain.mark_crossed(start, end, flags)
        for g in range(self.n_groups):
            along = 0
            for k in range(self.starts[g], self.starts[g + 1]):
                along += start[self.members[k]] * end[self.members[k]]
            if along < 0:
                for k in range(self.starts[g], self.starts[g + 1]):
                    flags[self.members[k]] = True

    cdef Py_ssize_t find_free(self, ConstVector x, Indices out) noexcept nogil:
        cdef Py_ssize_t count = 0, j
        for j in range(self.size):
            if self.plain.l1_weights[j] + self.plain.ridge_at(j) == 0 and not self.is_grouped(j):
                if count < out.shape[0]:
                    out[count] = j
                count += 1
        return count

    cdef inline bint is_grouped(self, Py_ssize_t j) noexcept nogil:
        return self.shrinkage.owner_starts[j + 1] > self.shrinkage.owner_starts[j]

    cdef inline double stiffness_at(self, Py_ssize_t j, double lam, double sigma) noexcept nogil:
        return 1 / (sigma * self.metric[j]) + lam * self.plain.ridge_at(j)

    cdef void measure(self, ConstVector x) noexcept nogil:
        cdef Py_ssize_t g, k
        cdef double square
        for g in range(self.n_groups):
            square = 0
            for k in range(self.starts[g], self.starts[g + 1]):
                square += x[self.members[k]] * x[self.members[k]]
            self.lengths[g] = sqrt(square)

    cdef double sum_norms(self, ConstVector x) noexcept nogil:
        self.measure(x)
        return dot(self.n_groups, &self.weights[0], &self.lengths[0]) if self.n_groups else 0

    cdef void absorb(
        self, ConstVector slope, double level, double rounding, Vector lengths
    ) noexcept nogil:
        """Share out what l1 leaves of the slope, among the groups that have no length."""
        cdef double left
        for j in range(self.size):
            left = fabs(slope[j]) - rounding * self.plain.norms[j]
            left -= level * self.plain.l1_weights[j]
            self.shrinkage.squares[j] = left * left if left > 0 and self.is_grouped(j) else 0
            self.shrinkage.stiffness[j] = 1
        self.shrink_at(level, lengths)

    cdef void shrink_at(self, double level, Vector lengths) noexcept nogil:
        self.shrinkage.loads[:] = 0
        self.shrinkage.lengths[:] = 0
        for g in range(self.n_groups):
            if lengths is None or lengths[g] == 0:
                self.shrinkage.thresholds[g] = level * self.weights[g]
            else:
                self.shrinkage.thresholds[g] = 0
        self.shrinkage.solve()

    cdef void share_by_lengths(self) noexcept nogil:
        """Share out the coordinates whose groups all have a length."""
        cdef Py_ssize_t g, k
        self.masked[:] = 0
        for g in range(self.n_groups):
            for k in range(self.starts[g], self.starts[g + 1]):
                if self.lengths[g] > 0:
                    self.masked[self.members[k]] += self.weights[g] / self.lengths[g]
                else:
                    self.masked[self.members[k]] = INFINITY
        for g in range(self.n_groups):
            if self.lengths[g] > 0:
                for k in range(self.starts[g], self.starts[g + 1]):
                    self.shrinkage.shares[k] = (
                        self.weights[g] / self.lengths[g] / self.masked[self.members[k]]
                    )

    cdef double ungrouped_ratio(
        self, ConstVector slope, double lam, double rounding, double floor, Vector scores
    ) noexcept nogil:
        for j in range(self.size):
            self.masked[j] = 0 if self.is_grouped(j) else slope[j]
        return self.plain.dual_ratio(self.masked, lam, rounding, floor, scores)

    cdef double highest_level(
        self, ConstVector slope, double rounding, double floor
    ) noexcept nogil:
        for g in range(self.n_groups):
            floor = self.group_level(g, slope, rounding, floor)
        return floor

    cdef double group_level(
        self, Py_ssize_t g, ConstVector slope, double rounding, double level
    ) noexcept nogil:
        """The least ``t``, from ``level`` up, with ``||shares * soft(slope, t l1)|| <= t w``."""
        cdef double weight = self.weights[g], square, fall, excess, rise, l1
        cdef Py_ssize_t j, k
        while True:
            square = fall = 0
            for k in range(self.starts[g], self.starts[g + 1]):
                j = self.members[k]
                l1 = self.plain.l1_weights[j]
                excess = max(fabs(slope[j]) - rounding * self.plain.norms[j] - level * l1, 0)
                excess *= self.shrinkage.shares[k]
                square += excess * excess
                fall += excess * self.shrinkage.shares[k] * l1
            square = sqrt(square)
            if not square > level * weight:
                return level
            rise = (square - level * weight) / (fall / square + weight)
            level += rise
            if fall == 0 or rise <= 1e-15 * level:
                return level
