"""The penalty on a vector that is a sum of parts, and its prox by Gauss-Seidel sweeps.

The vector is ``s + e + sum_b z_b``, and costs ``lam`` times
``sum(weight |s|) + sum(e^2 / (2 softness)) + sum_b (l1_b |z_b|_1 + l2_b |z_b|_2)``.
A weight of zero frees an entry; an infinite one, or a softness of zero, leaves it out of that part.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from gstruct._cython.heartbeat cimport Heartbeat
from gstruct._cython.network.anderson cimport Anderson
from gstruct._cython.regression.group_shrinkage cimport shrink_group
from gstruct._cython.team cimport Team

# A block's length moves little between sweeps. Below this share, one Newton step finds it.
cdef double SMALL_MOVE = 0.02
cdef int MAX_ROOT_STEPS = 100
cdef double ROUNDING = 1e-11  # in a sum of many terms
cdef int PLAIN_SWEEPS = 4
cdef int FULL_SWEEP_EVERY = 10
cdef int MEMORY = 5


cdef class Parts:
    """Holds the parts between calls, so that each prox starts from the last."""

    cdef const double[::1] weights, softness, l1, l2
    cdef const Py_ssize_t[::1] starts, entries
    cdef readonly double[::1] sparse, dense, blocks, lengths
    cdef double[::1] metric, stiffness, remainder, before, safe, trial, trial_metric
    cdef double lam
    cdef bint accelerate
    cdef Anderson anderson
    cdef Heartbeat heartbeat

    def __init__(self, weights, softness, starts, entries, l1, l2, bint accelerate, heartbeat):
        self.weights, self.softness, self.l1, self.l2 = weights, softness, l1, l2
        self.starts, self.entries, self.heartbeat = starts, entries, heartbeat
        self.sparse, self.dense, self.remainder = np.zeros((3, len(weights)))
        self.blocks, self.lengths = np.zeros(len(entries)), np.zeros(len(l1))
        self.trial, self.trial_metric = np.empty((2, np.diff(starts).max(initial=1)))
        self.accelerate = accelerate
        self.before, self.safe = np.empty((2, len(entries)))
        self.anderson = Anderson(max(len(entries), 1), MEMORY, Team(1, heartbeat))

    def load(self, sparse, dense, blocks):
        np.copyto(np.asarray(self.sparse), sparse)
        np.copyto(np.asarray(self.dense), dense)
        np.copyto(np.asarray(self.blocks), blocks)
        self._measure_lengths()

    def configure(self, double lam, metric):
        """The prox minimises the penalty plus ``sum((x - point)^2 / (2 metric))``."""
        self.lam, self.metric, self.stiffness = lam, metric, 1 / metric

    def prox(self, const double[::1] point, double[::1] out, double accuracy, int max_sweeps):
        """Sweep until the parts move less than ``accuracy``, in the metric. Return the count."""
        cdef int sweeps = 0
        cdef bint everything = True, settled, accelerating
        cdef double moved, cost, last_cost = INFINITY
        self.anderson.reset()
        with nogil:
            self._restart(point, out)
            while self.lengths.shape[0] and sweeps < max_sweeps:
                self.heartbeat.beat()
                accelerating = self.accelerate and sweeps >= PLAIN_SWEEPS
                if accelerating:
                    _copy(self.blocks, self.before)
                moved = self._update_blocks(everything)
                self._update_entries()
                sweeps += 1
                if accelerating:
                    cost = self._cost()
                    if not cost <= last_cost * (1 + ROUNDING):
                        self._retreat(point, out)
                        last_cost = INFINITY
                        continue
                    last_cost = cost
                settled = not moved > accuracy * accuracy
                if settled and everything:
                    break
                everything = settled or sweeps % FULL_SWEEP_EVERY == 0
                if accelerating and sweeps < max_sweeps:
                    self._extrapolate(sqrt(moved))
                    self._restart(point, out)
            self._add_up(out)
        return sweeps

    def total(self):
        out = np.empty(self.sparse.shape[0])
        self._add_up(out)
        return out

    def value(self):
        """The penalty at ``lam = 1``."""
        return self._value()

    cdef double _value(self) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t b, e
        for e in range(self.sparse.shape[0]):
            if self.sparse[e] != 0:
                total += self.weights[e] * fabs(self.sparse[e])
            if self.dense[e] != 0:
                total += self.dense[e] * self.dense[e] / (2 * self.softness[e])
        for b in range(self.lengths.shape[0]):
            if self.lengths[b] > 0:
                total += self.l2[b] * self.lengths[b]
                for e in range(self.starts[b], self.starts[b + 1]):
                    total += self.l1[b] * fabs(self.blocks[e])
        return total

    def dual_norm(self, const double[::1] slope):
        """The least ``lam`` at which ``slope`` moves no penalised entry or block from zero."""
        cdef double level = 0
        cdef Py_ssize_t b, e
        with nogil:
            for e in range(slope.shape[0]):
                if 0 < self.weights[e] < INFINITY:
                    level = max(level, fabs(slope[e]) / self.weights[e])
            for b in range(self.lengths.shape[0]):
                level = self._raise_level(b, &slope[0], level)
        return level

    cdef inline Py_ssize_t _size(self, Py_ssize_t b) noexcept nogil:
        return self.starts[b + 1] - self.starts[b]

    cdef void _measure_lengths(self) noexcept nogil:
        cdef Py_ssize_t b
        for b in range(self.lengths.shape[0]):
            self.lengths[b] = _length(self._size(b), &self.blocks[self.starts[b]])

    cdef void _restart(self, const double[::1] point, double[::1] work) noexcept nogil:
        cdef Py_ssize_t e
        self._add_up(work)
        for e in range(work.shape[0]):
            self.remainder[e] = point[e] - work[e]
        self._update_entries()

    cdef double _cost(self) noexcept nogil:
        """What the prox minimises."""
        cdef double squares = 0
        cdef Py_ssize_t e
        for e in range(self.remainder.shape[0]):
            squares += self.remainder[e] ** 2 * self.stiffness[e]
        return self.lam * self._value() + squares / 2

    cdef void _retreat(self, const double[::1] point, double[::1] work) noexcept nogil:
        """Undo an extrapolation. Parts that cancel can grow without the sweeps' moves growing."""
        _copy(self.safe, self.blocks)
        self.anderson.reset()
        self._measure_lengths()
        self._restart(point, work)

    cdef int _extrapolate(self, double moved) except -1 nogil:
        """Blocks that overlap trade their entries slowly, and Anderson's method hastens that."""
        cdef double* blocks = &self.blocks[0]
        cdef double* change = &self.before[0]
        cdef Py_ssize_t k
        _copy(self.blocks, self.safe)
        for k in range(self.blocks.shape[0]):
            blocks[k], change[k] = change[k], blocks[k] - change[k]
        self.anderson.advance(blocks, change, moved)
        self._measure_lengths()
        return 0

    cdef void _add_up(self, double[::1] out) noexcept nogil:
        cdef Py_ssize_t b, e
        for e in range(out.shape[0]):
            out[e] = self.sparse[e] + self.dense[e]
        for b in range(self.lengths.shape[0]):
            if self.lengths[b] > 0:
                for e in range(self.starts[b], self.starts[b + 1]):
                    out[self.entries[e]] += self.blocks[e]

    cdef void _update_entries(self) noexcept nogil:
        """The sparse and dense parts together."""
        cdef double* remainder = &self.remainder[0]
        cdef double* sparse = &self.sparse[0]
        cdef double* dense = &self.dense[0]
        cdef const double* metric = &self.metric[0]
        cdef const double* softness = &self.softness[0]
        cdef const double* weights = &self.weights[0]
        cdef double lam = self.lam, target, rest, reach
        cdef Py_ssize_t e
        for e in range(self.sparse.shape[0]):
            target = remainder[e] + sparse[e] + dense[e]
            reach = lam * metric[e] + softness[e]
            rest = _clip(target, weights[e] * reach)
            sparse[e] = target - rest
            if softness[e] > 0:
                dense[e] = rest * softness[e] / reach
                rest -= dense[e]
            remainder[e] = rest

    cdef double _update_blocks(self, bint everything) noexcept nogil:
        cdef double moved = 0
        cdef Py_ssize_t b
        for b in range(self.lengths.shape[0]):
            if self.lengths[b] > 0 or (everything and self._is_pulled(b)):
                moved += self._update_block(b)
        return moved

    cdef bint _is_pulled(self, Py_ssize_t b) noexcept nogil:
        """Whether a block that is zero would leave zero."""
        cdef const Py_ssize_t* entries = &self.entries[self.starts[b]]
        cdef const double* remainder = &self.remainder[0]
        cdef const double* stiffness = &self.stiffness[0]
        cdef double pull = 0, l1 = self.lam * self.l1[b], slope
        cdef Py_ssize_t k
        for k in range(self._size(b)):
            slope = remainder[entries[k]] * stiffness[entries[k]]
            pull += (slope - _clip(slope, l1)) ** 2
        return pull > (self.lam * self.l2[b]) ** 2

    cdef double _update_block(self, Py_ssize_t b) noexcept nogil:
        cdef const Py_ssize_t* entries = &self.entries[self.starts[b]]
        cdef const double* stiffness = &self.stiffness[0]
        cdef const double* full_metric = &self.metric[0]
        cdef double* block = &self.blocks[self.starts[b]]
        cdef double* remainder = &self.remainder[0]
        cdef double* trial = &self.trial[0]
        cdef double* metric = &self.trial_metric[0]
        cdef double l1 = self.lam * self.l1[b], l2 = self.lam * self.l2[b], moved = 0, change
        cdef Py_ssize_t size = self._size(b), k
        for k in range(size):
            metric[k] = full_metric[entries[k]]
            trial[k] = block[k] + remainder[entries[k]]
            trial[k] -= _clip(trial[k], l1 * metric[k])
        if l2 > 0 and not _shrink_near(size, trial, l2, metric, self.lengths[b]):
            shrink_group(size, trial, l2, metric, NULL, NULL)
        for k in range(size):
            change = trial[k] - block[k]
            remainder[entries[k]] -= change
            moved += change * change * stiffness[entries[k]]
            block[k] = trial[k]
        self.lengths[b] = _length(size, block)
        return moved

    cdef double _raise_level(self, Py_ssize_t b, const double* slope, double level) noexcept nogil:
        """Newton steps on ``|soft(slope, level l1)| - level l2``, which is convex and falls."""
        cdef double l1 = self.l1[b], l2 = self.l2[b], squares, total, excess, step
        cdef Py_ssize_t e
        for _ in range(MAX_ROOT_STEPS):
            squares = total = 0
            for e in range(self.starts[b], self.starts[b + 1]):
                excess = fabs(slope[self.entries[e]])
                excess -= _clip(excess, level * l1)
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


cdef inline void _copy(double[::1] source, double[::1] target) noexcept nogil:
    memcpy(&target[0], &source[0], source.shape[0] * sizeof(double))


cdef inline double _clip(double value, double bound) noexcept nogil:
    value = value if value < bound else bound
    return value if value > -bound else -bound


cdef inline double _length(Py_ssize_t size, const double* x) noexcept nogil:
    cdef double squares = 0
    cdef Py_ssize_t k
    for k in range(size):
        squares += x[k] * x[k]
    return sqrt(squares)


cdef inline bint _shrink_near(
    Py_ssize_t size, double* x, double step, const double* metric, double length
) noexcept nogil:
    """``shrink_group``, if the answer's length is near ``length``; otherwise false."""
    cdef double squares = 0, fall = 0, inverse, term, move
    cdef Py_ssize_t k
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
