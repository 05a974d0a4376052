"""The semismooth Newton augmented Lagrangian method on one working set.

Two kinds of move share one Newton system. A *proximal step* is the papers' outer iteration: damped
Newton steps on the dual, then a new centre. It always converges. A *leap* is one undamped Newton
step on the primal and the dual together, which is much faster near a solution, as along a path.
Leaps are kept only if they cut the optimality error to a new low, so convergence still holds.
"""

from libc.math cimport INFINITY, sqrt

from gstruct._cython.regression.design cimport Design
from gstruct._cython.regression.iterate cimport copy
from gstruct._cython.regression.losses.base cimport Loss

cdef double MAX_SIGMA = 1e12
cdef int MAX_DAMPED_STEPS = 25
# The subproblem counts as solved when its squared gradient is this share of the step's square.
cdef double INNER_ACCURACY = 0.09
cdef int MAX_LEAPS = 12
cdef double MAX_REACH = 1e11
# Proximal steps in a row without a better certificate, after which rounding has won.
cdef int MAX_STALLS = 40
cdef int POLISH_STEPS = 4
cdef double POLISHED_GAP = 1e-14

cdef double[32] T
def tune(values):
    for i, v in (values.items() if isinstance(values, dict) else enumerate(values)):
        T[i] = v
tune([1e3, 30, 1e-4, 1, 10, 1e-2, 2, 0, 100, 0.05, 1, 2, 1])
from libc.stdio cimport printf


cdef class Ssnal:
    """Start from ``problem.centre``, given its ``x`` and ``dual``; the answer is in ``best``."""

    def __init__(self, Design design, Loss loss, Heartbeat heartbeat):
        self.problem = Subproblem(design, loss, heartbeat)
        self.heartbeat = heartbeat

    cdef int focus(self, const Py_ssize_t[::1] columns, Penalty penalty) except -1:
        self.problem.focus(columns, penalty)
        self.best = Iterate(self.problem.design.n_rows, penalty.size)
        self.fallback = Iterate(self.problem.design.n_rows, penalty.size)
        return 0

    cdef int solve(self, double lam, double tol, int max_steps, bint polish) except -1 nogil:
        """Returns the number of Newton steps. ``polish`` spends a few more on further digits."""
        cdef int wait = 0, patience = 1, stalls = 0
        cdef Certificate before
        self.problem.lam = lam
        self.problem.refit(self.problem.centre)
        self.problem.recorrelate(self.problem.centre)
        self.best.take(self.problem.centre)
        self.proof = Certificate(INFINITY, INFINITY, INFINITY)
        self.tol, self.steps, self.max_steps = tol, 0, max_steps
        self.least_error = INFINITY
        self.sigma = 0
        while not self.is_finished() and stalls < MAX_STALLS:
            if wait == 0:
                if not self.leap():
                    patience += 1
                wait = patience - 1
                continue
            before = self.proof
            self.take_proximal_step()
            wait -= 1
            stalls += 1
            if self.proof.gap < 0.9 * before.gap or self.proof.objective < before.objective:
                stalls = 0
        if self.proof.gap > tol:
            self.problem.recentre(self.natural_sigma())
            self.problem.refit(self.problem.trial)
            self.record()
        elif polish and self.proof.gap > POLISHED_GAP:
            self.tol, self.max_steps = POLISHED_GAP, min(max_steps, self.steps + POLISH_STEPS)
            self.problem.centre.take(self.best)
            self.leap()
        return self.steps

    cdef bint is_finished(self) noexcept nogil:
        return self.proof.gap <= self.tol or self.steps >= self.max_steps

    cdef void record(self) noexcept nogil:
        """Keep the trial if its certificate is the best so far."""
        cdef Certificate proof = self.problem.certify()
        if T[7]:
            printf("      gap %.2e excess %.2e obj %.12e\n", proof.gap, proof.excess - 1, proof.objective)
        if proof.gap < self.proof.gap or (
            proof.gap == self.proof.gap
            and (proof.objective < self.proof.objective or proof.gap == INFINITY > proof.objective)
        ):
            self.proof = proof
            self.best.take(self.problem.trial)

    cdef double natural_sigma(self) noexcept nogil:
        """The step that puts coefficients and slopes on one scale, to tell which are active."""
        cdef double slopes = 0, paired
        cdef Py_ssize_t j
        for j in range(self.problem.penalty.size):
            if self.problem.centre.x[j] != 0:
                slopes += self.problem.penalty.metric[j] * self.problem.centre.slope[j] ** 2
        paired = T[3] * self.problem.lam * self.problem.penalty.value(self.problem.centre.x)
        return min(paired / slopes, 1e6) if paired > slopes > 0 else 1

    cdef bint leap(self) except -1 nogil:
        """Leap while that pays; return whether the leaps were kept."""
        cdef double sigma = self.natural_sigma(), reach = T[0] * sigma
        cdef double least = INFINITY, first = INFINITY, error, objective, tolerance
        cdef int setbacks = 0, attempt
        cdef Py_ssize_t k
        for attempt in range(MAX_LEAPS + 1):
            self.problem.recentre(sigma)
            error = self.problem.movement() + self.problem.residual(self.problem.centre.fit)
            if T[7]:
                printf("  leap %d err %.2e sigma %.1e reach %.1e active %ld of %ld cg %ld fac %ld\n", attempt, error, sigma, reach, self.problem.direction.jacobian.size, self.problem.penalty.size, self.problem.direction.by_rows.n_cg_steps + self.problem.direction.by_columns.n_cg_steps, self.problem.direction.by_rows.n_factorisations + self.problem.direction.by_columns.n_factorisations)
            if attempt == 0:
                first = least = error
                self.least_error = min(self.least_error, error)
                self.fallback.take(self.problem.centre)
                objective = self.problem.loss.value(self.problem.centre.fit) + (
                    self.problem.lam * self.problem.penalty.value(self.problem.centre.x)
                )
            elif error < 0.25 * self.least_error:
                self.least_error = least = error
                self.fallback.take(self.problem.centre)
                setbacks = 0
            else:
                setbacks += 1
            if error <= max(self.tol * objective, self.problem.loss.floor):
                self.problem.refit(self.problem.trial)
                self.record()
                if self.proof.gap <= self.tol:
                    return True
            if self.is_finished() or setbacks > T[6] or not error <= T[8] * first:
                break
            if attempt == MAX_LEAPS:
                break
            if attempt > T[12] and setbacks == 0:
                reach = min(reach * T[1], MAX_REACH)
            self.problem.find_direction(reach, max(T[2] * error, min(T[9] * self.tol * objective, T[10] * error)), T[2] * error / sigma)
            self.problem.leap()
            self.steps += 1
            self.n_leaps += 1
            self.heartbeat.beat()
        self.problem.centre.take(self.fallback)
        return least < first and setbacks == 0

    cdef int take_proximal_step(self) except -1 nogil:
        cdef double residual, movement, tolerance
        cdef int taken = 0
        cdef bint solved = False
        if self.sigma == 0:
            self.sigma = T[4] * self.natural_sigma()
        self.fallback.take(self.problem.centre)
        self.problem.recentre(self.sigma)
        self.problem.refit(self.problem.trial)
        while True:
            self.record()
            residual = self.problem.residual(self.problem.trial.fit)
            movement = self.problem.movement()
            if T[7]:
                printf("  alm %d res %.2e move %.2e sigma %.1e active %ld of %ld\n", taken, residual, movement, self.sigma, self.problem.direction.jacobian.size, self.problem.penalty.size)
            solved = taken > 0 and residual <= INNER_ACCURACY * movement
            if solved or self.is_finished() or taken == MAX_DAMPED_STEPS:
                break
            tolerance = max(T[5] * residual, 0.1 * INNER_ACCURACY * movement)
            tolerance = min(tolerance, 0.1 * residual)
            self.problem.find_direction(self.sigma, tolerance, tolerance / self.sigma ** T[11])
            taken += 1
            self.steps += 1
            self.n_damped_steps += 1
            self.heartbeat.beat()
            if not self.problem.search_line():
                solved = residual < INFINITY
                taken = MAX_DAMPED_STEPS
                break
        if not solved:
            self.sigma = max(self.sigma / 10, 1e-6)
        elif self.problem.loss.accepts(self.problem.trial.fit, movement):
            copy(self.problem.trial.x, self.problem.centre.x)
            copy(self.problem.trial.fit, self.problem.centre.fit)
            self.sigma *= 10 if taken <= 3 else 3 if taken <= 8 else 1 if taken <= 15 else 0.3
            self.sigma = min(self.sigma, MAX_SIGMA)
        return 0
