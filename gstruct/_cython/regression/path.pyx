"""Solves on working sets and certifies on everything, for a decreasing sequence of lambdas.

A pass over X costs little more for several dual points than for one, so a batch of lambdas is
solved on one working set and certified by one pass. Those that fail join the next batch.
"""

from gstruct._cython.heartbeat cimport Heartbeat
from gstruct._cython.regression.certificate cimport Certificate, certify, rounding_of
from gstruct._cython.regression.design cimport Design
from gstruct._cython.regression.losses.base cimport Loss
from gstruct._cython.regression.penalty cimport Penalty
from gstruct._cython.regression.point cimport Point, extrapolate, point_from
from gstruct._cython.regression.ssnal cimport Ssnal
from gstruct._cython.regression.working_set cimport WorkingSet

import numpy as np

cdef int MAX_BATCH = 8
# A batch spans no more than this ratio of lambdas, beyond which its columns cannot be foreseen.
cdef double MIN_BATCH_RATIO = 0.6
# Newton steps on one working set before looking again whether it is the right one.
cdef int STEPS_PER_SET = 200
# Up to this many entries in A, extra digits cost no time that anyone would notice.
cdef double POLISHED_ENTRIES = 2e4
cdef double POLISHED_ENTRIES_OF_ONE_FIT = 1e6

cdef double[32] T
def tune(values):
    for i, v in (values.items() if isinstance(values, dict) else enumerate(values)):
        T[i] = v
tune([8, 0.6, 1e-2, 1e-3, 0])


cdef class PathSolver:
    """``required`` columns are in every working set; they must admit a feasible point."""

    cdef Design design
    cdef Loss loss
    cdef Penalty penalty
    cdef Heartbeat heartbeat
    cdef WorkingSet working_set
    cdef readonly Ssnal ssnal
    cdef readonly Py_ssize_t n_passes
    cdef double[::1] x
    cdef double[::1] rest
    cdef double tol
    cdef int max_steps
    cdef bint polish

    def __init__(self, Design design, Loss loss, Penalty penalty, required, Heartbeat heartbeat):
        self.design = design
        self.loss = loss
        self.penalty = penalty
        self.heartbeat = heartbeat
        self.working_set = WorkingSet(penalty, required)
        self.ssnal = Ssnal(design, loss, heartbeat)
        self.x, self.rest = np.zeros((2, penalty.size))

    def slopes(self, duals):
        """``duals @ A``"""
        self.n_passes += 1
        return self.design.correlate_all(duals, self.heartbeat)

    def judge(self, Point point, const double[::1] slope):
        """Set the point's objective and gap; ``rest`` keeps the slope that bounds do not absorb."""
        cdef const double[::1] fit = point.fit
        cdef const double[::1] dual = point.dual
        cdef Certificate proof
        x = np.asarray(self.x)
        x[point.columns] = point.values
        with nogil:
            proof = certify(
                self.loss, self.penalty, point.lam, self.x, fit, dual, slope, self.rest
            )
        x[point.columns] = 0
        point.objective, point.gap = proof.objective, proof.gap

    def solve(self, lams, Point start, slope, double tol, int max_steps, bint polish=False):
        """Yield a point for each lambda, from a ``start`` whose slope is given or None."""
        cdef list ahead = list(lams), pending = [], settled = []
        cdef Point older = None, newer = start, point
        cdef double entries = self.design.entries_per_column * self.design.n_columns
        self.tol, self.max_steps = tol, max_steps
        self.polish = polish or entries <= (
            POLISHED_ENTRIES if len(ahead) > 1 else POLISHED_ENTRIES_OF_ONE_FIT
        )
        trend = [] if slope is None else [(start, slope)]
        while ahead or pending:
            fresh = self.take_batch(ahead, pending, newer.lam)
            if fresh:
                self.foresee(trend, fresh[len(fresh) - 1])
            failed = [point for point in pending if point not in settled]
            self.focus([point.columns for point in [newer, *failed]])
            for point in failed:
                pending[pending.index(point)] = self.improve(None, point, point.lam, point.n_steps)
            for lam in fresh:
                older, newer = self.last_two(older, newer, pending)
                pending.append(self.improve(older, newer, lam, 0))
            trend = self.verify(pending, settled, trend)
            older, newer = self.last_two(older, newer, pending)
            while pending and pending[0] in settled:
                settled.remove(pending[0])
                yield pending.pop(0)

    cdef list take_batch(self, list ahead, list pending, double reached):
        """Remove from ``ahead`` the lambdas that join the pending ones."""
        cdef list fresh = []
        # The batch's slopes must stay small beside X.
        cdef double most = max(self.design.entries_per_column / 32, 1e5 / (self.penalty.size + 1))
        if self.working_set.failures > 1:
            return fresh
        while ahead and (
            not (pending or fresh)
            or (len(pending) + len(fresh) < min(most, T[0]) and ahead[0] >= T[1] * reached)
        ):
            fresh.append(ahead.pop(0))
        return fresh

    cdef void foresee(self, list trend, double lam):
        """Score the columns at ``lam`` by the last slopes, and by where they are heading."""
        cdef Point older, newer
        if not trend:
            return
        newer, slope = trend[len(trend) - 1]
        older, older_slope = trend[0]
        if older.lam > newer.lam > lam >= MIN_BATCH_RATIO ** 2 * newer.lam:
            self.score(newer, slope, newer.lam)
            slope = slope + (newer.lam - lam) / (older.lam - newer.lam) * (slope - older_slope)
        self.score(newer, slope, lam)

    cdef void score(self, Point point, const double[::1] slope, double lam):
        x = np.asarray(self.x)
        x[point.columns] = point.values
        self.penalty.absorb(self.x, slope, lam, self.rest)
        x[point.columns] = 0
        self.working_set.score(self.rest, lam, rounding_of(point.dual))

    cdef void focus(self, list supports):
        columns = self.working_set.choose(supports)
        self.ssnal.focus(columns, self.penalty.restrict(columns))

    cdef tuple last_two(self, Point older, Point newer, list pending):
        points = [older, newer]
        for point in pending:
            points = [other for other in points if other is None or other.lam > point.lam]
            points.append(point)
        return tuple([None, *points][len(points) - 1:])

    cdef Point improve(self, Point older, Point newer, double lam, int spent):
        """Solve on the working set, from a guess through the two points."""
        cdef int budget = min(self.max_steps - spent, STEPS_PER_SET)
        cdef double tol = self.tol / 2
        cdef int steps
        if self.working_set.failures > 0 and not self.polish and newer.gap > 0.1 and self.working_set.failures < 8 and newer.lam == lam:
            tol = max(tol, T[3])
        elif not self.polish and lam < 0.5 * newer.lam and self.ssnal.problem.penalty.size < self.penalty.size:
            tol = max(tol, T[2])
        extrapolate(older, newer, lam, self.ssnal.problem.columns, self.ssnal.problem.centre)
        with nogil:
            steps = self.ssnal.solve(lam, tol, budget, self.polish)
        if T[4]:
            print("lam", lam, "tol", tol, "steps", steps, "gap", self.ssnal.proof.gap, "set", self.ssnal.problem.penalty.size, "nnz", np.count_nonzero(self.ssnal.best.x), "from", newer.gap)
        return point_from(
            self.ssnal.best, self.ssnal.problem.columns, lam, spent + max(steps, spent > 0)
        )

    cdef list verify(self, list pending, list settled, list trend):
        """Certify the unsettled points on every column; returns the last points with slopes."""
        cdef Point point
        cdef bint sufficed = True
        points = [point for point in pending if point not in settled]
        slopes = self.slopes(np.array([point.dual for point in points]))
        for point, slope in zip(points, slopes):
            self.judge(point, slope)
            if point.gap <= self.tol or point.n_steps >= self.max_steps:
                settled.append(point)
            else:
                sufficed = False
                self.working_set.score(self.rest, point.lam, rounding_of(point.dual))
        self.working_set.report(sufficed)
        for pair in zip(points, slopes):
            if not trend or pair[0].lam <= trend[len(trend) - 1][0].lam:
                trend = [old for old in trend if old[0].lam > pair[0].lam] + [pair]
        return [(point, slope.copy()) for point, slope in trend[max(len(trend) - 3, 0):]]
