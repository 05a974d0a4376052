"""The semismooth Newton augmented Lagrangian method on one working set.

Two kinds of move share one Newton system. A *proximal step* is the papers' outer iteration: damped
Newton steps on the dual, then a new centre. It always converges. A *primal-dual step* is one
undamped Newton step on both together, which is much faster near a solution, as along a path. Those
are kept only if they cut the optimality error to a new low, so convergence still holds.

Errors and residuals are squares, in the objective's units.
"""

# Proximal steps in a row without a better certificate, after which rounding has won.
cdef int MAX_STALLS = 40
cdef double UNINFORMATIVE_GAP = 0.5  # above it, the objective is the better guide to progress
# An uncertified point with this many times the first objective is no place to stop or restart.
cdef double DIVERGED_RATIO = 1e6
# Steps beyond the tolerance, and the gap at which they can add no more digits.
cdef int POLISH_STEPS = 4
cdef double POLISHED_GAP = 1e-14

# A larger sigma needs fewer proximal steps, and makes each subproblem harder.
cdef double FIRST_SIGMA = 3  # times the natural one
cdef double MAX_FIRST_SIGMA = 300
cdef double CARRIED_SIGMA = 1e-3  # a problem that needed a far larger one keeps this share of it
cdef double MIN_SIGMA = 1e-6, MAX_SIGMA = 1e16
cdef int MAX_DAMPED_STEPS = 20  # then a smaller sigma is likely to be quicker
# A subproblem is solved when its residual is this share of the step it makes.
cdef double INNER_ACCURACY = 0.09
# Or this share of the objective: with huge coefficients, rounding may allow no less.
cdef double NEGLIGIBLE_RESIDUAL = 1e-10
cdef double DAMPED_CG_ACCURACY = 1e-2  # a smaller share spends CG steps to save Newton steps

# A run of primal-dual steps ends at these limits. Looser ones waste more on a run that fails.
cdef int MAX_PRIMAL_DUAL_STEPS = 12
cdef int MAX_SETBACKS = 1  # steps in a row that set no new low
cdef double MAX_ERROR_GROWTH = 4
# After so many steps, rounding may be hiding a solution, so every iterate is worth a certificate.
cdef int ALWAYS_CERTIFY_AFTER = 20
# Otherwise none is computed while the gap is expected above this multiple of the tolerance.
cdef double MAX_GAP_TO_CERTIFY = 3
# From an error below this share of the objective, a step that cuts the error cannot have strayed.
cdef double LOCAL_ERROR = 1e-4
# A primal-dual step's sigma over the natural one. A larger ratio is nearer to Newton's own method:
# faster close to the solution, less safe far from it, and more work for CG.
cdef double SAFE_RATIO = 10, NEEDED_RATIO = 100
cdef double MIN_FIRST_RATIO = 3, MAX_FIRST_RATIO = 2e4
cdef double RATIO_GROWTH = 30  # after each success


cdef bint is_better(GapCertificate new, GapCertificate old) noexcept nogil:
    if not new.objective < INFINITY:
        return False
    if new.gap == INFINITY or old.gap == INFINITY:
        # Among infeasible points a low objective means nothing, and the latest is the nearest.
        return old.gap == INFINITY
    if min(new.gap, old.gap) > UNINFORMATIVE_GAP:
        return new.objective < old.objective
    return new.gap < old.gap


cdef double first_sigma_ratio(double relative_error, double tol) noexcept nogil:
    """It grows as the error falls, as in Levenberg and Marquardt's method, but no further than
    one step needs to meet ``tol``.
    """
    cdef double ratio = min(SAFE_RATIO / relative_error, NEEDED_RATIO * relative_error / tol)
    return max(MIN_FIRST_RATIO, min(MAX_FIRST_RATIO, ratio))


cdef double sigma_growth(int newton_steps) noexcept nogil:
    """The factor for sigma after a subproblem that took so many steps."""
    if newton_steps <= 3:
        return 10
    if newton_steps <= 7:
        return 3
    return 1 if newton_steps <= 12 else 0.3


cdef double row_accuracy(double error, double tolerated) noexcept nogil:
    """What CG may leave of a step's residual in the fit, which enters the gap as it is."""
    return max(1e-4 * error, min(0.01 * tolerated, error))


cdef double column_accuracy(double error, double tolerated, bint is_first) noexcept nogil:
    """The same for a residual in the slope, whose root enters the gap.

    A first step mostly finds the active columns, and later ones aim straight at the tolerance.
    """
    return min(max(0.1 * tolerated, (1e-3 if is_first else 1e-6) * error), 0.01 * error)


cdef class Ssnal:
    """Solves from wherever ``problem`` has been started; the answer is in ``best``."""

    cdef Subproblem problem
    cdef Heartbeat heartbeat
    cdef Iterate best, fallback
    cdef GapCertificate certificate
    cdef double tol, sigma, least_error
    cdef int iterations, steps, max_steps

    def __init__(self, Design design, Loss loss, Heartbeat heartbeat):
        self.problem = Subproblem(design, loss, heartbeat)
        self.heartbeat = heartbeat

    cdef void use_columns(self, ConstIndices columns, NormPenalty penalty):
        self.problem.use_columns(columns, penalty)
        self.best = Iterate(self.problem.design.n_rows, penalty.size)
        self.fallback = Iterate(self.problem.design.n_rows, penalty.size)

    cdef int solve(self, double tol, int max_steps, bint polish) except -1 nogil:
        """Returns the number of Newton steps. ``polish`` spends a few more on further digits."""
        cdef int failures = 0, stalls = 0
        self.best.take(self.problem.centre)
        self.certificate = GapCertificate(INFINITY, INFINITY, INFINITY)
        self.tol, self.max_steps = tol, max_steps
        self.iterations = self.steps = 0
        self.least_error = INFINITY
        self.sigma = min(
            FIRST_SIGMA * self.problem.natural_sigma(),
            max(MAX_FIRST_SIGMA, CARRIED_SIGMA * self.sigma),
        )
        while not self.is_finished() and stalls < MAX_STALLS:
            if self.try_primal_dual_steps():
                continue
            # The more often they have failed, the longer until they are tried again.
            failures += 1
            for _ in range(failures):
                before = self.certificate
                self.take_proximal_step()
                after = self.certificate
                stalls += 1
                if after.gap < 0.9 * before.gap or after.objective < before.objective:
                    stalls = 0
        if self.certificate.gap > tol:
            self.problem.optimality_error(MIN_SIGMA)  # the certificate needs the curvature here
            self.record_centre()
        elif polish and self.certificate.gap > POLISHED_GAP:
            self.tol, self.max_steps = POLISHED_GAP, min(max_steps, self.steps + POLISH_STEPS)
            self.least_error = INFINITY
            self.problem.centre.take(self.best)
            self.try_primal_dual_steps()
        return self.steps

    cdef bint is_finished(self) noexcept nogil:
        return self.certificate.gap <= self.tol or self.steps >= self.max_steps

    cdef int record(self) except -1 nogil:
        """Keep the trial if its certificate is the best so far."""
        cdef GapCertificate found
        self.problem.certify_trial(&found)
        cdef bint has_diverged = found.objective > DIVERGED_RATIO * self.problem.start_objective
        if has_diverged and found.gap > UNINFORMATIVE_GAP:
            return 0
        if is_better(found, self.certificate):
            self.certificate = found
            self.best.take(self.problem.repaired)

    cdef int record_centre(self) except -1 nogil:
        """A prox loses digits to cancellation under a large threshold, which the centre keeps."""
        self.problem.trial.take(self.problem.centre)
        self.problem.penalty.clip(self.problem.trial.x)
        self.problem.refit(self.problem.trial)
        return self.record()

    cdef int count_step(self) except -1 nogil:
        self.steps += 1
        return self.heartbeat.beat()

    cdef bint try_primal_dual_steps(self) except -1 nogil:
        """Step while that pays, and end at the least error; returns whether all went well."""
        cdef double sigma = self.problem.natural_sigma()
        cdef double objective = (
            self.problem.objective() if self.steps > 0 else self.problem.start_objective
        )
        cdef double error = self.problem.optimality_error(sigma), previous = INFINITY, allowed
        cdef double long_sigma = sigma * first_sigma_ratio(sqrt(error / objective), self.tol)
        cdef int setbacks = 0, taken = 0
        self.iterations += 1
        self.least_error = min(self.least_error, error)
        self.fallback.take(self.problem.centre)
        while setbacks <= MAX_SETBACKS and error < MAX_ERROR_GROWTH * previous:
            allowed = max(self.tol * objective, self.problem.loss.floor)
            if error <= allowed and self.problem.scaling_cost() <= MAX_GAP_TO_CERTIFY * allowed:
                self.problem.refit(self.problem.trial)
                self.record()
            if self.is_finished() or taken == MAX_PRIMAL_DUAL_STEPS:
                break
            if taken > 1 and setbacks == 0:
                long_sigma = min(long_sigma * RATIO_GROWTH, MAX_SIGMA)
            self.problem.find_direction(
                long_sigma, row_accuracy(error, self.tol * objective),
                column_accuracy(error, self.tol * self.tol * objective, taken == 0) / sigma,
            )
            self.problem.take_full_step()
            self.count_step()
            taken += 1
            if self.steps >= ALWAYS_CERTIFY_AFTER:
                self.record_centre()
            previous, error = error, self.problem.optimality_error(sigma)
            setbacks += 1
            if error < self.least_error / 4 and (
                previous < LOCAL_ERROR * objective or self.problem.objective() < 2 * objective
            ):
                self.least_error, setbacks = error, 0
                self.fallback.take(self.problem.centre)
        self.problem.centre.take(self.fallback)
        return taken > 0 and setbacks == 0

    cdef int take_proximal_step(self) except -1 nogil:
        """Move the centre if the subproblem gets solved, and fit sigma to how hard that was."""
        if self.is_finished():
            return 0
        cdef int taken = self.solve_subproblem()
        self.iterations += 1
        if taken == UNSOLVED:
            self.sigma /= 10
        elif self.problem.loss.accepts(self.problem.trial.fit, self.problem.proximal_terms()):
            copy_vector(self.problem.trial.x, self.problem.centre.x)
            copy_vector(self.problem.trial.fit, self.problem.centre.fit)
            self.sigma *= sigma_growth(taken)
        self.sigma = min(max(self.sigma, MIN_SIGMA), MAX_SIGMA)

    cdef int solve_subproblem(self) except -2 nogil:
        """Returns the damped Newton steps taken, or UNSOLVED."""
        cdef double objective = self.problem.objective(), residual, enough, accuracy
        cdef double negligible = min(NEGLIGIBLE_RESIDUAL, 1e-3 * self.tol) * objective
        self.problem.recentre(self.sigma)
        self.problem.refit(self.problem.trial)
        for taken in range(MAX_DAMPED_STEPS + 1):
            residual = self.problem.residual(self.problem.trial.fit)
            enough = max(INNER_ACCURACY * self.problem.proximal_terms(), negligible)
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
