"""Which method works on a component, and for how long.

Sweeps of column Newton steps and ADMM take turns, each from the other's last pair. A sweep gains
more than an iteration of ADMM, above all on ill-conditioned problems, but its cost grows with the
edges. PPA on the whole matrices is the last resort. Work is counted, so the route always repeats.
"""

cdef enum:
    N_TURNS = 6
TURNS = ("column Newton", "admm", "column Newton", "admm", "column Newton", "ppa")

# An easy problem takes ADMM so many iterations for each sweep, and so many of them decompose.
cdef double ITERATIONS_PER_SWEEP = 4
cdef double COLD_DECOMPOSITIONS = 1.9, WARM_DECOMPOSITIONS = 1.7
cdef double LATER_DECOMPOSITIONS = 0.12  # their share, once ADMM trusts its model
# Across many kinds of problem, a sweep gains about this times the root of what an iteration does.
cdef double SWEEP_GAIN = 3.3
cdef double LATER_SWEEP_WORK = 0.7  # over the first's, which must find the edges
cdef double WARM_TRIAL_WORK = 0.6  # over a cold trial's: what may be hoped from a better start
cdef double LARGEST_REVISION = 1.2  # upwards by a later trial, whose few columns may be unusual
cdef double WARM_UP_SWEEPS = 2.8  # the work of ADMM before "ppa" goes on without it
cdef int FEWEST_ITERATIONS = 6, FEWEST_SWEEPS = 4  # from which a gain is trusted
cdef double LEAST_GAIN = 0.01  # that is assumed, since a plateau does not last
cdef double SLOWING_GAIN = 0.12  # a slow ADMM slows further: at this gain, it takes twice as long
cdef double PATIENCE = 2  # with sweeps that look dearer than ADMM, which would have to start over


cdef class Route:
    """All the memory for components of ``n`` nodes. It serves other penalties too, so long as
    ``lam2`` stays positive, or stays zero.
    """

    cdef Component component
    cdef Certifier certifier
    cdef Admm admm
    cdef Sweeps sweeps
    cdef Ppa ppa
    cdef bint only_admm, chooses, warm
    cdef int max_iter, n_iter
    cdef double[::1] primal, dual  # the last pair, in the data's units; it need not be valid
    cdef double sweep_work  # as expected; infinite once the sweeps have failed
    cdef bint admm_failed, sweeps_begun
    # For each turn: its iterations and Newton steps, and the objective and gap at its end.
    cdef Py_ssize_t counts[N_TURNS][2]
    cdef double values[N_TURNS][2]

    def __init__(self, Objective objective, int n, str solver, Team team):
        self.component = Component(objective, n, team)
        self.certifier = Certifier(PenaltyProx(self.component))
        self.admm = Admm(self.certifier, LogDetProx(objective.class_weights, n, team))
        self.only_admm, self.chooses = solver == "admm", solver == "auto"
        if not self.only_admm:
            self.sweeps = Sweeps(self.certifier, self.admm.anderson)
        self.primal, self.dual = np.empty((2, self.component.size))

    cdef int solve(self, bint warm, int max_iter) except -1 nogil:
        """Go from ``primal`` and ``dual``, and leave the answer with the certifier."""
        cdef bint converged = False
        cdef int turn, last_turn = 0
        self.certifier.reset()
        memcpy(&self.certifier.dual[0, 0], &self.dual[0], self.component.size * sizeof(double))
        self.warm, self.max_iter, self.n_iter = warm, max_iter, 0
        self.admm_failed = self.sweeps_begun = False
        self.sweep_work = INFINITY if self.only_admm else 0
        if warm and self.component.objective.lam1 == self.component.objective.lam2 == 0:
            converged = self.certifier.check(self._restart())  # the start may be a closed form
        for turn in range(N_TURNS):
            self._count(turn, 0, 0)
            if not converged and self.n_iter < max_iter:
                converged = self._take_turn(turn)
            if self.counts[turn][0] > 0:
                last_turn = turn
            self._note_values(turn)
        if not converged:
            self.certifier.repair(self._restart())
            for turn in range(last_turn, N_TURNS):
                self._note_values(turn)

    cdef int _take_turn(self, int turn) except -1 nogil:
        """True once the gap meets ``tol``."""
        if turn == N_TURNS - 1:
            return not self.only_admm and self._run_ppa(turn)
        if turn % 2 == 1:
            return not self.admm_failed and self._run_admm(turn)
        if turn == 0 and not self.only_admm:
            self._try_sweeps(self._affordable_sweep())
        elif self.sweep_work < INFINITY and not self.sweeps_begun:
            self._try_sweeps(INFINITY)
        return self.sweeps_begun and self._run_sweeps(turn)

    cdef int _try_sweeps(self, double limit) except -1 nogil:
        """Solve some columns to learn what a sweep costs. Within ``limit``, the sweeps go on."""
        cdef const double* dual = &self.certifier.dual[0, 0] if self.n_iter else &self.dual[0]
        cdef double later = 1 if self.n_iter else LATER_SWEEP_WORK
        cdef double most = LARGEST_REVISION * self.sweep_work if self.n_iter else INFINITY
        self.sweep_work = limit  # if there is no dual point to start from, ADMM may yet find one
        if self.sweeps.start(&self.primal[0], dual, self.warm or self.n_iter > 0):
            self.sweep_work = min(later * self.sweeps.try_columns(limit / later), most)
            self.sweeps_begun = self.sweep_work <= limit

    cdef int _run_sweeps(self, int turn) except -1 nogil:
        cdef Progress* progress = &self.sweeps.progress
        cdef bint may_return = self.chooses and not self.admm_failed and turn + 2 < N_TURNS
        cdef int outcome = UNSOLVED
        self.sweeps_begun = False
        while outcome == UNSOLVED and self.n_iter < self.max_iter:
            outcome = self.sweeps.step()
            self.n_iter += 1
            self.sweep_work = self.sweeps.last_work
            if may_return and progress.n_iter >= FEWEST_SWEEPS and self._sweeps_lag():
                break
        self._count(turn, progress.n_iter, self.sweeps.n_newton)
        if outcome == STALLED or outcome == BROKEN:
            self.sweep_work = INFINITY
            self.admm_failed |= not self.chooses
        if outcome == CERTIFIED or outcome == BROKEN:
            return outcome == CERTIFIED
        return self._keep_pair(self.sweeps.form_point())

    cdef int _run_admm(self, int turn) except -1 nogil:
        """Whenever the sweeps may pay they get a new trial, at ever longer intervals."""
        cdef Progress* progress = &self.admm.progress
        cdef int outcome = UNSOLVED, next_trial = FEWEST_ITERATIONS if self.chooses else 1
        cdef double limit, hope = WARM_TRIAL_WORK if self.n_iter == 0 and not self.warm else 1
        self._restart()
        while outcome == UNSOLVED and self.n_iter < self.max_iter and not self.sweeps_begun:
            outcome = self.admm.step()
            self.n_iter += 1
            if outcome == STALLED and self.only_admm:
                self.admm.exact, outcome = True, UNSOLVED
            limit = self._paying_sweep()
            if outcome != UNSOLVED or progress.n_iter < next_trial:
                continue
            if hope * self.sweep_work <= limit:
                next_trial, hope = progress.n_iter * 3 // 2 + 1, 1
                outcome = self._interrupt_admm(limit)
        self._count(turn, progress.n_iter, 0)
        self.admm_failed = outcome != UNSOLVED
        if outcome == CERTIFIED or outcome == BROKEN or self.sweeps_begun:
            return outcome == CERTIFIED
        return self._keep_pair(&self.admm.point[0])

    cdef int _interrupt_admm(self, double limit) except -1 nogil:
        if self._keep_pair(&self.admm.point[0]):
            return CERTIFIED
        self.admm.pause()
        self._try_sweeps(limit)
        if not self.sweeps_begun:
            self.admm.resume()
        return UNSOLVED

    cdef int _run_ppa(self, int turn) except -1 nogil:
        cdef bint converged
        if self.ppa is None:
            with gil:
                self.ppa = Ppa(self.certifier, self.admm.logdet)
        converged = self.ppa.run(self._restart(), self.max_iter - self.n_iter)
        self._count(turn, self.ppa.n_iter, self.ppa.n_iter)
        return converged or self._keep_pair(&self.ppa.point[0])

    cdef double _affordable_sweep(self) noexcept nogil:
        """The work of a sweep that keeps up with ADMM on an easy problem."""
        cdef double decompositions = WARM_DECOMPOSITIONS if self.warm else COLD_DECOMPOSITIONS
        return LATER_SWEEP_WORK * admm_work(
            self.component.n_classes, self.component.n, ITERATIONS_PER_SWEEP, decompositions
        )

    cdef double _paying_sweep(self) noexcept nogil:
        """The work of a sweep that would finish as soon as ADMM, at its present rate."""
        cdef Progress* progress = &self.admm.progress
        cdef double gain = max(progress.gain, LEAST_GAIN), left = self._gain_needed(progress)
        cdef double n_iterations = left / gain * (1 + (SLOWING_GAIN / gain) ** 2)
        cdef double n_sweeps = 1 + left / (SWEEP_GAIN * sqrt(gain)), share = LATER_DECOMPOSITIONS
        if not self.chooses:
            return self.admm.work / WARM_UP_SWEEPS
        if self.admm.norm > LARGEST_MODELLED_RESIDUAL:
            share = 1
        return n_iterations * self.admm.iteration_work(share) / n_sweeps

    cdef bint _sweeps_lag(self) noexcept nogil:
        """Whether ADMM would finish much sooner, at the rate that goes with that of the sweeps."""
        cdef double gain = max(self.sweeps.progress.gain, LEAST_GAIN)
        cdef double left = self._gain_needed(&self.sweeps.progress)
        cdef double n_iterations = FEWEST_ITERATIONS + left / (gain / SWEEP_GAIN) ** 2
        cdef double rival = n_iterations * self.admm.iteration_work(LATER_DECOMPOSITIONS)
        return left / gain * self.sweep_work > PATIENCE * rival

    cdef double _gain_needed(self, const Progress* progress) noexcept nogil:
        return max(log(progress.error / max(self.certifier.tol, SMALLEST_GAP)), 0.0)

    cdef double* _restart(self) except NULL nogil:
        """Bring ADMM and the penalty's prox to the last pair, and return the prox's argument."""
        self.admm.start(&self.primal[0], &self.dual[0])
        return &self.admm.point[0]

    cdef int _keep_pair(self, const double* point) except -1 nogil:
        """Take the pair from the penalty's last prox, of ``point``; true if it meets ``tol``."""
        cdef size_t n_bytes = self.component.size * sizeof(double)
        cdef bint converged = self.certifier.check(point)
        if isfinite(long_dot(self.component.size, point, point)):
            memcpy(&self.primal[0], &self.certifier.prox.x[0, 0], n_bytes)
            memcpy(&self.dual[0], &self.certifier.candidate[0, 0], n_bytes)
        return converged

    cdef void _note_values(self, int turn) noexcept nogil:
        self.values[turn][0] = self.certifier.primal_value
        self.values[turn][1] = self.certifier.gap() * self.component.total_weight

    cdef void _count(self, int turn, int n_iter, Py_ssize_t n_newton) noexcept nogil:
        self.counts[turn][0], self.counts[turn][1] = n_iter, n_newton
