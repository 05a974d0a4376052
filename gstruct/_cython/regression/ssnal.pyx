"""The semismooth Newton augmented Lagrangian method on one working set.

Two kinds of move share one Newton system. A *proximal step* is the papers' outer iteration: damped
Newton steps on the dual, then a new centre. It always converges. A *leap* is one undamped Newton
step on the primal and the dual together, which is much faster near a solution, as along a path.
Leaps are kept only if they cut the optimality error to a new low, so convergence still holds.

Errors and residuals are squares, in the objective's units.
"""

# Proximal steps in a row without a better certificate, after which rounding has won.
cdef int MAX_STALLS = 40
cdef double UNINFORMATIVE_GAP = 0.5
# An unproved point with this many times the first objective is no place to stop or restart.
cdef double WILD = 1e6
cdef int POLISH_STEPS = 4
cdef double POLISHED_GAP = 1e-14

cdef double FIRST_SIGMA = 3
cdef double MAX_FIRST_SIGMA = 300
# A problem that has needed a long step starts again from this share of it.
cdef double CARRIED_SIGMA = 1e-3
cdef double MIN_SIGMA = 1e-6
cdef double MAX_SIGMA = 1e16
cdef int MAX_DAMPED_STEPS = 20
# A subproblem is solved when its residual is this share of the step it makes.
cdef double INNER_ACCURACY = 0.09
# Or this share of the objective: with huge coefficients, rounding may allow no less.
cdef double NEGLIGIBLE_RESIDUAL = 1e-10
cdef double DAMPED_CG_ACCURACY = 1e-2

cdef int STRUGGLING_STEPS = 20
cdef int MAX_LEAPS = 12
cdef int MAX_SETBACKS = 1
cdef double MAX_ERROR_GROWTH = 4
# From an error below this share of the objective, a leap that cuts the error cannot have strayed.
cdef double NEAR = 1e-4
cdef double SAFE_REACH = 10
cdef double NEEDED_REACH = 100
cdef double MIN_FIRST_REACH = 3
cdef double MAX_FIRST_REACH = 2e4
cdef double REACH_GROWTH = 30
cdef double MAX_REACH = 1e16
# No proof is tried while the gap is foreseen to be above this multiple of the tolerance.
cdef double HOPELESS_GAP = 3


cdef bint is_better(Certificate new, Certificate old) noexcept nogil:
    if not new.objective < INFINITY:
        return False
    if new.gap == INFINITY or old.gap == INFINITY:
        # Among infeasible points a low objective means nothing, and the latest is the nearest.
        return old.gap == INFINITY
    if min(new.gap, old.gap) > UNINFORMATIVE_GAP:
        return new.objective < old.objective
    return new.gap < old.gap


cdef double first_reach(double relative_error, double tol) noexcept nogil:
    """A leap's proximal step over sigma.

    It grows as the error falls, as in Levenberg and Marquardt's method, but no further than one
    leap needs to meet ``tol``: a longer step makes a stiffer system, and more work for CG.
    """
    cdef double reach = min(SAFE_REACH / relative_error, NEEDED_REACH * relative_error / tol)
    return max(MIN_FIRST_REACH, min(MAX_FIRST_REACH, reach))


cdef double row_accuracy(double error, double tolerated) noexcept nogil:
    """What CG may leave of a leap's residual in the fit, which enters the gap as it is."""
    return max(1e-4 * error, min(0.01 * tolerated, error))


cdef double column_accuracy(double error, double tolerated, bint is_first) noexcept nogil:
    """The same for a residual in the slope, whose root enters the gap.

    A first leap mostly finds the active columns, and later ones aim straight at the tolerance.
    """
    return min(max(0.1 * tolerated, (1e-3 if is_first else 1e-6) * error), 0.01 * error)


cdef class Ssnal:
    """Solves from wherever ``problem`` has been started; the answer is in ``best``."""

    cdef Subproblem problem
    cdef Heartbeat heartbeat
    cdef Iterate best
    cdef Iterate fallback
    cdef Certificate proof
    cdef double tol
    cdef double sigma
    cdef double least_error
    cdef int steps
    cdef int max_steps

    def __init__(self, Design design, Loss loss, Heartbeat heartbeat):
        self.problem = Subproblem(design, loss, heartbeat)
        self.heartbeat = heartbeat

    cdef int focus(self, const Py_ssize_t[::1] columns, Penalty penalty) except -1:
        self.problem.focus(columns, penalty)
        self.best = Iterate(self.problem.design.n_rows, penalty.size)
        self.fallback = Iterate(self.problem.design.n_rows, penalty.size)
        return 0

    cdef int solve(self, double tol, int max_steps, bint polish) except -1 nogil:
        """Returns the number of Newton steps. ``polish`` spends a few more on further digits."""
        cdef int failed_leaps = 0, stalls = 0
        self.best.take(self.problem.centre)
        self.proof = Certificate(INFINITY, INFINITY, INFINITY)
        self.tol, self.steps, self.max_steps = tol, 0, max_steps
        self.least_error = INFINITY
        self.sigma = min(
            FIRST_SIGMA * self.problem.natural_sigma(),
            max(MAX_FIRST_SIGMA, CARRIED_SIGMA * self.sigma),
        )
        while not self.is_finished() and stalls < MAX_STALLS:
            if self.leap():
                continue
            # The more often leaps have failed, the longer until they are tried again.
            failed_leaps += 1
            for _ in range(failed_leaps):
                before = self.proof
                self.take_proximal_step()
                stalls += 1
                if self.proof.gap < 0.9 * before.gap or self.proof.objective < before.objective:
                    stalls = 0
        if self.proof.gap > tol:
            self.problem.optimality_error(MIN_SIGMA)  # the proof needs the curvature here
            self.record_centre()
        elif polish and self.proof.gap > POLISHED_GAP:
            self.tol, self.max_steps = POLISHED_GAP, min(max_steps, self.steps + POLISH_STEPS)
            self.least_error = INFINITY
            self.problem.centre.take(self.best)
            self.leap()
        return self.steps

    cdef bint is_finished(self) noexcept nogil:
        return self.proof.gap <= self.tol or self.steps >= self.max_steps

    cdef int record(self) except -1 nogil:
        """Keep the trial if its certificate is the best so far."""
        cdef Certificate proof
        self.problem.prove(&proof)
        if proof.gap > UNINFORMATIVE_GAP and proof.objective > WILD * self.problem.start_objective:
            return 0
        if is_better(proof, self.proof):
            self.proof = proof
            self.best.take(self.problem.witness)
        return 0

    cdef int record_centre(self) except -1 nogil:
        """A prox loses digits to cancellation under a large threshold, which a leap's end keeps."""
        self.problem.trial.take(self.problem.centre)
        self.problem.penalty.clip(self.problem.trial.x)
        self.problem.refit(self.problem.trial)
        return self.record()

    cdef int count_step(self) except -1 nogil:
        self.steps += 1
        return self.heartbeat.beat()

    cdef bint leap(self) except -1 nogil:
        """Leap while that pays, and end at the least error; returns whether all went well."""
        cdef double sigma = self.problem.natural_sigma()
        cdef double objective = (
            self.problem.objective() if self.steps > 0 else self.problem.start_objective
        )
        cdef double error = self.problem.optimality_error(sigma), previous = INFINITY, allowed
        cdef double reach = sigma * first_reach(sqrt(error / objective), self.tol)
        cdef int setbacks = 0, leaps = 0
        self.least_error = min(self.least_error, error)
        self.fallback.take(self.problem.centre)
        while setbacks <= MAX_SETBACKS and error < MAX_ERROR_GROWTH * previous:
            allowed = max(self.tol * objective, self.problem.loss.floor)
            if error <= allowed and self.problem.infeasibility_cost() <= HOPELESS_GAP * allowed:
                self.problem.refit(self.problem.trial)
                self.record()
            if self.is_finished() or leaps == MAX_LEAPS:
                break
            if leaps > 1 and setbacks == 0:
                reach = min(reach * REACH_GROWTH, MAX_REACH)
            self.problem.find_direction(
                reach, row_accuracy(error, self.tol * objective),
                column_accuracy(error, self.tol * self.tol * objective, leaps == 0) / sigma,
            )
            self.problem.leap()
            self.count_step()
            leaps += 1
            if self.steps >= STRUGGLING_STEPS:
                self.record_centre()
            previous, error = error, self.problem.optimality_error(sigma)
            setbacks += 1
            if error < self.least_error / 4 and (
                previous < NEAR * objective or self.problem.objective() < 2 * objective
            ):
                self.least_error, setbacks = error, 0
                self.fallback.take(self.problem.centre)
        self.problem.centre.take(self.fallback)
        return leaps > 0 and setbacks == 0

    cdef int take_proximal_step(self) except -1 nogil:
        """Move the centre if the subproblem gets solved, and fit sigma to how hard that was."""
        if self.is_finished():
            return 0
        cdef int taken = self.solve_subproblem()
        if taken == UNSOLVED:
            self.sigma /= 10
        elif self.problem.loss.accepts(self.problem.trial.fit, self.problem.movement()):
            copy(self.problem.trial.x, self.problem.centre.x)
            copy(self.problem.trial.fit, self.problem.centre.fit)
            self.sigma *= 10 if taken <= 3 else 3 if taken <= 7 else 1 if taken <= 12 else 0.3
        self.sigma = min(max(self.sigma, MIN_SIGMA), MAX_SIGMA)
        return 0

    cdef int solve_subproblem(self) except -2 nogil:
        """Returns the damped Newton steps taken, or UNSOLVED."""
        cdef double objective = self.problem.objective(), residual, enough, accuracy
        cdef double negligible = min(NEGLIGIBLE_RESIDUAL, 1e-3 * self.tol) * objective
        cdef int taken
        self.problem.recentre(self.sigma)
        self.problem.refit(self.problem.trial)
        for taken in range(MAX_DAMPED_STEPS + 1):
            residual = self.problem.residual(self.problem.trial.fit)
            enough = max(INNER_ACCURACY * self.problem.movement(), negligible)
            if residual <= max(enough, self.tol * objective):
                self.record()
            if taken > 0 and residual <= enough:
                return taken
            if self.is_finished() or taken == MAX_DAMPED_STEPS:
                break
            accuracy = max(DAMPED_CG_ACCURACY * residual, min(enough, residual) / 10)
            self.problem.find_direction(self.sigma, accuracy, accuracy / self.sigma ** 2)
            self.count_step()
            if not self.problem.search_line():
                # Rounding has ended the descent, so this sigma can give no more.
                self.record()
                return MAX_DAMPED_STEPS if residual < INFINITY else UNSOLVED
        return UNSOLVED
