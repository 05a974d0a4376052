"""Blocks of a vector's entries, which may overlap, and what can be done to one block at a time.

Block ``b`` has a value ``z`` for each of ``entries[starts[b]:starts[b + 1]]``, and costs ``lam``
times ``l1[b] |z|_1 + l2[b] |z|_2``.
"""

# A block's length moves little between sweeps. Below this share, one Newton step finds it.
cdef double SMALL_MOVE = 0.02
cdef int MAX_ROOT_STEPS = 100  # a guard: Newton's method needs a few


cdef inline double clip(double value, double bound) noexcept nogil:
    value = value if value < bound else bound
    return value if value > -bound else -bound


cdef class Blocks:
    cdef const Py_ssize_t[::1] starts, entries
    cdef const double[::1] l1, l2
    cdef double[::1] values, lengths, trial, trial_metric

    def __init__(self, starts, entries, l1, l2):
        self.starts, self.entries, self.l1, self.l2 = starts, entries, l1, l2
        self.values, self.lengths = np.zeros(len(entries)), np.zeros(len(l1))
        self.trial, self.trial_metric = np.empty((2, np.diff(starts).max(initial=1)))

    cdef void measure(self, Py_ssize_t b) noexcept nogil:
        """Bring its length up to date with its values."""
        cdef const double* block = &self.values[self.starts[b]]
        self.lengths[b] = sqrt(dot(self.starts[b + 1] - self.starts[b], block, block))

    cdef double cost(self, Py_ssize_t b) noexcept nogil:
        """At ``lam = 1``."""
        cdef double total = 0
        for k in range(self.starts[b], self.starts[b + 1]):
            total += fabs(self.values[k])
        return self.l1[b] * total + self.l2[b] * self.lengths[b]

    cdef double slack(self, Py_ssize_t b, const double* slope, double lam) noexcept nogil:
        """How far every slope may change with the block staying zero; negative if it would not."""
        cdef double squares = 0, l1 = lam * self.l1[b], value
        for k in range(self.starts[b], self.starts[b + 1]):
            value = slope[self.entries[k]]
            squares += (value - clip(value, l1)) ** 2
        return (lam * self.l2[b] - sqrt(squares)) / sqrt(self.starts[b + 1] - self.starts[b])

    cdef double raise_level(self, Py_ssize_t b, const double* slope, double level) noexcept nogil:
        """The least ``lam``, from ``level`` up, at which the block stays zero.

        By Newton steps on ``|soft(slope, level l1)| - level l2``, which is convex and falls.
        """
        cdef double l1 = self.l1[b], l2 = self.l2[b], squares, total, excess, step
        for _ in range(MAX_ROOT_STEPS):
            squares = total = 0
            for k in range(self.starts[b], self.starts[b + 1]):
                excess = fabs(slope[self.entries[k]])
                excess -= clip(excess, level * l1)
                squares += excess * excess
                total += excess
            excess = sqrt(squares) - level * l2
            if not excess > 0:
                break
            step = excess / (l2 + l1 * total / sqrt(squares))
            level += step
            if step <= 1e-15 * level:
                break
        return level

    cdef double update(
        self, Py_ssize_t b, double lam, const double* metric, const double* stiffness,
        double* remainder,
    ) noexcept nogil:
        """Minimise its cost plus ``sum(remainder^2 / (2 metric))``. Return the squared move."""
        cdef const Py_ssize_t* entries = &self.entries[self.starts[b]]
        cdef double* block = &self.values[self.starts[b]]
        cdef double* trial = &self.trial[0]
        cdef double* own_metric = &self.trial_metric[0]
        cdef double l1 = lam * self.l1[b], l2 = lam * self.l2[b], moved = 0, squares = 0, change
        cdef Py_ssize_t size = self.starts[b + 1] - self.starts[b], k
        for k in range(size):
            own_metric[k] = metric[entries[k]]
            trial[k] = block[k] + remainder[entries[k]]
            trial[k] -= clip(trial[k], l1 * own_metric[k])
        if self.lengths[b] == 0 and not _leaves_zero(size, trial, l2, entries, stiffness):
            return 0
        if l2 > 0 and not _shrink_near(size, trial, l2, own_metric, self.lengths[b]):
            shrink_group(size, trial, l2, own_metric, NULL, NULL)
        for k in range(size):
            change = trial[k] - block[k]
            remainder[entries[k]] -= change
            moved += change * change * stiffness[entries[k]]
            block[k] = trial[k]
            squares += trial[k] * trial[k]
        self.lengths[b] = sqrt(squares)
        return moved


cdef inline bint _leaves_zero(
    Py_ssize_t size, const double* x, double step, const Py_ssize_t* entries,
    const double* stiffness,
) noexcept nogil:
    """Whether ``shrink_group`` would leave anything."""
    cdef double squares = 0
    for k in range(size):
        squares += (x[k] * stiffness[entries[k]]) ** 2
    return squares > step * step


cdef inline bint _shrink_near(
    Py_ssize_t size, double* x, double step, const double* metric, double length
) noexcept nogil:
    """``shrink_group``, if the answer's length is near ``length``; otherwise false."""
    cdef double squares = 0, fall = 0, inverse, term, move
    if length == 0:
        return False
    for k in range(size):
        inverse = 1 / (length + step * metric[k])
        term = (x[k] * inverse) ** 2
        squares += term
        fall += term * inverse
    move = (sqrt(squares) - 1) * squares / fall
    if not fabs(move) < SMALL_MOVE * length:
        return False
    length += move
    for k in range(size):
        x[k] *= length / (length + step * metric[k])
    return True
