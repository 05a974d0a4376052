"""P(x) = sum_j (l1_j |x_j| + ridge_j x_j^2 / 2) + sum_g w_g ||x_g||, for lower <= x <= upper.

The prox soft-thresholds each coordinate and then shrinks each group. A ridge term only shortens
the step. The coordinates of a group that has a weight share one ridge.
"""

# A norm's curvature is unbounded near zero; past these it would swamp the rest in rounding.
cdef double MAX_BEND = 1e8
cdef double MAX_BEND_OVER_STIFFNESS = 1e12
# The dual norm of an unpenalised coordinate with any slope left, which no scaling can repair.
cdef double UNREPAIRABLE = 1e30


cdef inline double soft_threshold(double value, double threshold) noexcept nogil:
    return value - min(max(value, -threshold), threshold)


cdef inline double limit_bend(double bend, double stiffest, double sigma) noexcept nogil:
    return min(bend, stiffest * max(MAX_BEND * sigma, MAX_BEND_OVER_STIFFNESS))


@cython.final
cdef class SparseGroupPenalty(NormPenalty):
    """Group ``g`` is coordinates ``starts[g]`` to ``starts[g + 1]``. Bounds may be None."""

    cdef Py_ssize_t n_groups
    cdef ConstIndices starts
    cdef ConstVector group_weights, l1_weights, norms
    cdef ConstVector ridges, lower, upper
    cdef bint has_ridge
    cdef Vector short_metric  # of the last prox, if there is a ridge

    def __init__(
        self, starts, group_weights, l1_weights, norms, metric, lower=None, upper=None, ridges=None
    ):
        self.size = len(l1_weights)
        self.n_groups = len(group_weights)
        self.starts, self.group_weights, self.l1_weights = starts, group_weights, l1_weights
        self.norms, self.metric, self.ridges = norms, metric, ridges
        self.has_ridge = ridges is not None and ridges.any()
        if self.has_ridge:
            has_norm = l1_weights + np.repeat(group_weights, np.diff(starts)) > 0
            self.is_elastic = ridges[has_norm].all()
            self.short_metric = np.empty(self.size)
        self.bounded = lower is not None
        self.is_polyhedral = not (self.has_ridge or np.any(group_weights))
        self.lower, self.upper = lower, upper

    def column_norms(self):
        return np.asarray(self.norms)

    cpdef NormPenalty restrict(self, columns):
        cuts = np.searchsorted(columns, self.starts)
        kept = np.flatnonzero(cuts[1:] > cuts[:self.n_groups])
        arrays = [self.l1_weights, self.norms, self.metric]
        if self.bounded:
            arrays += [self.lower, self.upper]
        return SparseGroupPenalty(
            np.append(cuts[kept], len(columns)),
            np.asarray(self.group_weights)[kept],
            *[np.asarray(array)[columns] for array in arrays],
            ridges=np.asarray(self.ridges)[columns] if self.has_ridge else None,
        )

    cdef double value(self, ConstVector x) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t g
        for j in range(self.size):
            total += self.l1_weights[j] * fabs(x[j])
        for g in range(self.n_groups):
            if self.group_weights[g] > 0:
                total += self.group_weights[g] * self.length(g, &x[0])
        if self.has_ridge:
            for j in range(self.size):
                total += self.ridges[j] * x[j] * x[j] / 2
        return total

    cdef double conjugate(self, ConstVector slope, double lam, double scale) noexcept nogil:
        """The squared distance from the slopes that the norm allows, over twice the ridge."""
        cdef double total = 0, square, excess
        cdef Py_ssize_t g, j
        if not self.has_ridge:
            return 0
        for g in range(self.n_groups):
            square = 0
            for j in range(self.starts[g], self.starts[g + 1]):
                if self.ridges[j] > 0:
                    excess = max(scale * fabs(slope[j]) - lam * self.l1_weights[j], 0)
                    square += excess * excess / self.ridges[j]
            if square > 0 and self.group_weights[g] > 0:
                excess = lam * self.group_weights[g] / sqrt(self.ridges[self.starts[g]])
                square = max(sqrt(square) - excess, 0) ** 2
            total += square
        return total / (2 * lam)

    cdef void prox(
        self, ConstVector centre, ConstVector slope, double lam, double sigma, Vector out
    ) noexcept nogil:
        cdef const double* metric = &self.metric[0] if self.size else NULL
        cdef Py_ssize_t g, j, first
        cdef double step, kept
        for j in range(self.size):
            step = sigma * metric[j]
            out[j] = soft_threshold(centre[j] - step * slope[j], step * lam * self.l1_weights[j])
        if self.has_ridge:
            for j in range(self.size):
                kept = 1 / (1 + sigma * metric[j] * lam * self.ridges[j])
                out[j], self.short_metric[j] = kept * out[j], kept * metric[j]
            metric = &self.short_metric[0]
        for g in range(self.n_groups):
            first = self.starts[g]
            if self.group_weights[g] > 0:
                shrink_group(
                    self.starts[g + 1] - first, &out[first], sigma * lam * self.group_weights[g],
                    metric + first, &self.lower[first] if self.bounded else NULL,
                    &self.upper[first] if self.bounded else NULL,
                )
        self.clip(out)

    cdef void clip(self, Vector x) noexcept nogil:
        if self.bounded:
            for j in range(self.size):
                x[j] = min(max(x[j], self.lower[j]), self.upper[j])

    cdef void linearise(self, ConstVector x, double lam, double sigma, Jacobian out) noexcept nogil:
        cdef double length, pinned, direction, stiffness, stiffest, bend
        cdef Py_ssize_t g, j
        out.clear()
        for g in range(self.n_groups):
            length = self.length(g, &x[0]) if self.group_weights[g] > 0 else 0
            if self.group_weights[g] > 0 and length == 0:
                continue
            pinned = 0
            stiffest = 0
            for j in range(self.starts[g], self.starts[g + 1]):
                direction = x[j] / length if length > 0 else 0
                if self.is_at_bound(j, x[j]):
                    pinned += direction * direction
                elif x[j] != 0 or self.l1_weights[j] == 0:
                    stiffness = 1 / (sigma * self.metric[j]) + lam * self.ridge_at(j)
                    stiffest = max(stiffest, stiffness)
                    out.add(j, stiffness, direction)
            bend = lam * self.group_weights[g] / length if length > 0 else 0
            out.close_block(limit_bend(bend, stiffest, sigma), pinned)

    cdef void add_multipliers(
        self, ConstVector x, ConstVector slope, double lam, Vector out
    ) noexcept nogil:
        cdef double length, balanced
        cdef Py_ssize_t g, j
        copy_vector(slope, out)
        if not self.bounded:
            return
        for g in range(self.n_groups):
            length = self.length(g, &x[0])
            for j in range(self.starts[g], self.starts[g + 1]):
                balanced = -lam * self.ridge_at(j) * x[j]
                if x[j] != 0:
                    balanced -= lam * (
                        copysign(self.l1_weights[j], x[j]) + self.group_weights[g] * x[j] / length
                    )
                if x[j] >= self.upper[j]:
                    out[j] = max(out[j], balanced)
                if x[j] <= self.lower[j]:
                    out[j] = min(out[j], balanced)

    cdef double dual_ratio(
        self, ConstVector slope, double lam, double rounding, double floor, Vector scores
    ) noexcept nogil:
        cdef double worst = floor, level, excess
        cdef const double* slopes = &slope[0] if self.size else NULL
        cdef bint scoring = scores is not None
        cdef Py_ssize_t g, j
        for g in range(self.n_groups):
            level = UNREPAIRABLE
            if self.group_weights[g] > 0:
                level = self.group_level(g, slopes, rounding, lam * (floor if scoring else worst))
                if level == 0:
                    continue
                level /= lam
                worst = max(worst, level)
                if not scoring:
                    continue
            for j in range(self.starts[g], self.starts[g + 1]):
                excess = fabs(slope[j]) - rounding * self.norms[j]
                if excess > floor * lam * self.l1_weights[j]:
                    if self.l1_weights[j] > 0:
                        excess = min(excess / (lam * self.l1_weights[j]), level)
                    elif self.group_weights[g] > 0:
                        excess = level
                    elif self.ridge_at(j) > 0:
                        if scoring:
                            scores[j] = UNREPAIRABLE  # every lambda lets it in
                        continue
                    else:
                        excess = UNREPAIRABLE * (1 + excess / self.norms[j])
                    worst = max(worst, excess)
                    if scoring:
                        scores[j] = max(scores[j], excess)
        return worst

    cdef void mark_crossed(
        self, ConstVector start, ConstVector end, unsigned char[::1] flags
    ) noexcept nogil:
        cdef Py_ssize_t g, j
        cdef double along
        for g in range(self.n_groups):
            along = 0
            for j in range(self.starts[g], self.starts[g + 1]):
                along += start[j] * end[j]
                flags[j] |= self.l1_weights[j] > 0 and start[j] * end[j] < 0
            if along < 0 and self.group_weights[g] > 0:
                for j in range(self.starts[g], self.starts[g + 1]):
                    flags[j] = True

    cdef Py_ssize_t find_free(self, ConstVector x, Indices out) noexcept nogil:
        cdef Py_ssize_t count = 0, g, j
        for g in range(self.n_groups):
            if self.group_weights[g] > 0:
                continue
            for j in range(self.starts[g], self.starts[g + 1]):
                if self.l1_weights[j] + self.ridge_at(j) == 0 and not self.is_at_bound(j, x[j]):
                    if count < out.shape[0]:
                        out[count] = j
                    count += 1
        return count

    cdef inline double ridge_at(self, Py_ssize_t j) noexcept nogil:
        return self.ridges[j] if self.has_ridge else 0

    cdef bint is_at_bound(self, Py_ssize_t j, double value) noexcept nogil:
        return self.bounded and not self.lower[j] < value < self.upper[j]

    cdef double group_level(
        self, Py_ssize_t g, const double* slope, double rounding, double floor
    ) noexcept nogil:
        """The root ``t`` of ``||soft(slope, t l1)|| = t w``, or zero if it is below ``floor``.

        The left side is convex and falls, so Newton's steps climb to the root from below.
        """
        cdef double weight = self.group_weights[g], level = floor, square, fall, excess, rise
        while True:
            square = fall = 0
            for j in range(self.starts[g], self.starts[g + 1]):
                excess = fabs(slope[j]) - rounding * self.norms[j] - level * self.l1_weights[j]
                excess = 0.5 * (excess + fabs(excess))
                square += excess * excess
                fall += excess * self.l1_weights[j]
            square = sqrt(square)
            if not square > level * weight:
                return level if level > floor else 0
            rise = (square - level * weight) / (fall / square + weight)
            level += rise
            if fall == 0 or rise <= 1e-15 * level:
                return level

    cdef double length(self, Py_ssize_t g, const double* x) noexcept nogil:
        cdef double square = 0
        for j in range(self.starts[g], self.starts[g + 1]):
            square += x[j] * x[j]
        return sqrt(square)
