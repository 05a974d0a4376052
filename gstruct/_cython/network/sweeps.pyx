"""Block coordinate ascent on the dual: sweeps over the columns, with Anderson acceleration.

A sweep costs about the nodes times the edges. The number of sweeps hardly depends on the condition
number, which each column deals with by itself.
"""

cdef int MAX_START_ATTEMPTS = 12  # each costs a factorisation, and halves the distance to S
# A short step in the penalty's prox makes the pair exactly complementary, and hardly moves it.
cdef double CERTIFYING_STEP = 0.01
cdef double FINAL_COLUMN_ERROR = 0.03  # as a share of tol
cdef double SMALLEST_GAP = 1e-16  # that rounding lets anyone aim at
cdef double FIRST_GAP_RATIO = 0.03  # low, since a check costs less than a needless sweep
cdef int MAX_IDLE_SWEEPS = 12  # in a row that do not halve the squared change
cdef int NODES_PER_UPDATE = 32  # with fewer, columns that are solved at once disturb each other
cdef double TRIAL_SHARE = 0.125  # of a sweep's columns, at most; more would be wasted if it is dear

cdef enum:
    MAX_AT_ONCE = 4


cdef class Sweeps:
    cdef Component component
    cdef PenaltyProx prox
    cdef Certifier certifier
    cdef Anderson anderson
    cdef WholeMatrices whole
    cdef list updates
    cdef void* update_of[MAX_AT_ONCE]
    # A batch of columns is solved at once. They are far apart, as neighbours are often related.
    cdef int at_once, spacing, n_batches, batch
    cdef double[::1] point  # the argument of the penalty's last prox
    cdef double[::1] primal, dual  # packed, in the data's units
    cdef double[::1] iterate  # W before the sweep, packed and scaled
    cdef int[::1] definite
    cdef Progress progress
    cdef Py_ssize_t n_newton
    cdef int idle_sweeps
    cdef double last_work  # of the sweep under way, or else the last
    cdef double change, reviewed_change  # in W: squared, per class and node
    cdef double gap_ratio  # the gap over the change, at the last check

    def __init__(self, Certifier certifier, Anderson anderson):
        self.certifier, self.anderson = certifier, anderson
        self.component, self.prox = certifier.component, certifier.prox
        self.whole = WholeMatrices(self.component)
        self.at_once = 1
        while 2 * self.at_once <= min(MAX_AT_ONCE, self.component.n // NODES_PER_UPDATE):
            self.at_once *= 2
        self.spacing = (self.component.n + self.at_once - 1) // self.at_once
        self.n_batches = self.spacing * (self.component.n_classes // self.whole.n_coupled)
        self.updates = [ColumnUpdate(self.component, self.whole) for _ in range(self.at_once)]
        for slot, update in enumerate(self.updates):
            self.update_of[slot] = <void*>update
        self.point, self.primal, self.dual, self.iterate = np.empty((4, self.component.size))
        self.definite = np.empty(self.component.n_classes, dtype=np.intc)

    cdef int start(self, const double* primal, const double* dual, bint warm) except -1 nogil:
        """Begin at a pair in the data's units; false if no feasible dual point is found from it."""
        cdef const double* linear = &self.component.linear[0, 0]
        cdef const double* scale = &self.component.scale[0, 0]
        cdef double share = 1
        self.progress, self.n_newton, self.idle_sweeps = no_progress(), 0, 0
        self.reviewed_change, self.gap_ratio = INFINITY, FIRST_GAP_RATIO
        self._begin_sweep()
        self.component.fit_scale(primal, dual, CERTIFYING_STEP)
        for _attempt in range(MAX_START_ATTEMPTS):
            for i in range(self.component.size):
                self.point[i] = share * (dual[i] - linear[i]) / scale[i]
            self.prox.evaluate(&self.point[0])
            self.prox.dual_point(&self.point[0], &self.dual[0])
            if self._adopt_dual():
                self._adopt_primal(primal, warm)
                return True
            share *= self._share_kept() / 2
        return False

    cdef double try_columns(self, double limit) except -1 nogil:
        """Begin the first sweep, and estimate its work. Stops once that is well over ``limit``."""
        cdef double estimate = 0
        while self.batch < TRIAL_SHARE * self.n_batches and self.change < INFINITY:
            self._update_batch()
            estimate = self.last_work * self.n_batches / self.batch
            if estimate > limit * (1 + 1.0 / self.batch):
                break
        return estimate

    cdef int step(self) except -1 nogil:
        """Complete a sweep, and return its ``Outcome``."""
        if self.batch == self.n_batches:
            self._accelerate()
            self._begin_sweep()
        while self.batch < self.n_batches and self.change < INFINITY:
            self._update_batch()
        note_iteration(&self.progress, self.change)
        if not self.change < INFINITY:
            return BROKEN
        if self._certify():
            return CERTIFIED
        self.idle_sweeps += 1
        if self.change < self.reviewed_change / 2:
            self.reviewed_change, self.idle_sweeps = self.change, 0
        return STALLED if self.idle_sweeps == MAX_IDLE_SWEEPS else UNSOLVED

    cdef double* form_point(self) except NULL nogil:
        """Take the penalty's prox at the iterate, and return its argument."""
        cdef const double* linear = &self.component.linear[0, 0]
        cdef const double* scale = &self.component.scale[0, 0]
        self.component.team.run(_pack_pair_task, <void*>self, self.component.n_classes)
        for i in range(self.component.size):
            self.point[i] = self.primal[i] * scale[i] + (self.dual[i] - linear[i]) / scale[i]
        self.prox.evaluate(&self.point[0])
        return &self.point[0]

    cdef void _begin_sweep(self) noexcept nogil:
        self.batch, self.change, self.last_work = 0, 0, 0
        self.whole.least_error = FINAL_COLUMN_ERROR * max(self.certifier.tol, SMALLEST_GAP)
        self.whole.least_error /= max(self.gap_ratio, 1.0)

    cdef int _update_batch(self) except -1 nogil:
        """Solve columns side by side, then store them in turn, each corrected for those before."""
        cdef int count = (self.component.n - 1 - self.batch % self.spacing) // self.spacing + 1
        self.component.team.run(_solve_column_task, <void*>self, count)
        for slot in range(count):
            self._store_column(<ColumnUpdate>self.update_of[slot], slot)
        self.batch += 1

    cdef void _solve_column(self, int slot) noexcept nogil:
        cdef int node = self.batch % self.spacing + slot * self.spacing
        cdef int first_class = self.batch // self.spacing
        (<ColumnUpdate>self.update_of[slot]).load(node, first_class, self.progress.n_iter)
        (<ColumnUpdate>self.update_of[slot]).solve()

    cdef void _store_column(self, ColumnUpdate update, int slot) noexcept nogil:
        cdef bint unshared = self.at_once == 1 and self.component.n_classes > 1
        cdef double disturbance = 0
        for earlier in range(slot):
            disturbance += update.follow(<ColumnUpdate>self.update_of[earlier])
        update.revise(disturbance)
        self.change += update.store() / self.component.total_weight
        self.last_work += update.column.work * (UNSHARED_WORK if unshared else 1)
        self.n_newton += update.n_newton

    cdef int _certify(self) except -1 nogil:
        """The gap goes as the change, so it is computed only when it may be met."""
        if self.gap_ratio * self.change > max(self.certifier.tol, SMALLEST_GAP):
            return False
        if self.certifier.check(self.form_point()):
            return True
        if self.change > 0:
            self.gap_ratio = min(self.certifier.latest_gap / self.change / 2, 1000 * self.gap_ratio)
        return False

    cdef int _accelerate(self) except -1 nogil:
        """Extrapolate the covariances, unless that would leave one indefinite."""
        cdef const double* scale = &self.component.scale[0, 0]
        cdef double* residual = &self.point[0]
        cdef double* iterate = &self.iterate[0]
        cdef double* dual = &self.dual[0]
        cdef bint was_extrapolated = self.anderson.extrapolated
        cdef Py_ssize_t size = self.component.size, i
        self.component.team.run(_pack_pair_task, <void*>self, self.component.n_classes)
        if self.progress.n_iter == 1:
            self.component.fit_scale(&self.primal[0], dual, CERTIFYING_STEP)
        else:
            for i in range(size):
                residual[i] = dual[i] / scale[i] - iterate[i]
            self.anderson.advance(iterate, residual, sqrt(self.change))
            if not (self.anderson.extrapolated or was_extrapolated):
                return 0
            for i in range(size):
                dual[i] = iterate[i] * scale[i]
            if self._adopt_dual():
                return 0
            self.component.team.run(_pack_pair_task, <void*>self, self.component.n_classes)
        self.anderson.reset()
        for i in range(size):
            iterate[i] = dual[i] / scale[i]

    cdef double _share_kept(self) noexcept nogil:
        """How much of ``point`` the projection on the feasible set has kept."""
        cdef const double* point = &self.point[0]
        cdef double whole = long_dot(self.component.size, point, point)
        cdef double lost = long_dot(self.component.size, point, &self.prox.scaled_x[0, 0])
        return 1 - lost / whole if lost < whole else 1

    cdef int _adopt_dual(self) except -1 nogil:
        """Make ``dual`` the covariances, unless one is not positive definite."""
        self.component.team.run(_test_dual_task, <void*>self, self.component.n_classes)
        for k in range(self.component.n_classes):
            if not self.definite[k]:
                return False
        self.component.team.run(_unpack_dual_task, <void*>self, self.component.n_classes)
        return True

    cdef void _adopt_primal(self, const double* primal, bint warm) noexcept nogil:
        """A warm start also expects the edges at which its dual point was not feasible."""
        cdef const double* excess = &self.prox.x[0, 0]
        cdef Py_ssize_t n = self.component.n, at, i, j, k
        cdef unsigned char* expected
        cdef double* precision
        memset(&self.whole.expected[0, 0, 0], 0, n * n * self.whole.expected.shape[0])
        for k in range(self.component.n_classes):
            precision = &self.whole.precisions[k, 0, 0]
            expected = &self.whole.expected[k // self.whole.n_coupled, 0, 0]
            for j in range(n):
                at = column_start(n, j) - j
                for i in range(j, n):
                    precision[j * n + i] = primal[at + i]
                    if self.component.l1[at + i] == INFINITY:
                        precision[j * n + i] = 0
                    elif warm and excess[at + i] != 0:
                        expected[j * n + i] = expected[i * n + j] = True
                # No diagonal entry is below this, whatever the edges.
                precision[j * (n + 1)] = max(primal[at + j], 1 / self.whole.variances[k, j])
                self.whole.diagonals[k, j] = precision[j * (n + 1)]
            mirror(n, n, precision, n)
            primal += self.component.n_entries
            excess += self.component.n_entries

    cdef void _test_dual(self, int k, int worker) noexcept nogil:
        cdef double* matrix = &self.certifier.work[worker, 0]
        self.definite[k] = self.certifier.dual_class(k, &self.dual[0], matrix) > -INFINITY

    cdef void _unpack_dual(self, int k) noexcept nogil:
        cdef const double* dual = &self.dual[k * self.component.n_entries]
        cdef double* matrix = &self.whole.covariances[k, 0, 0]
        cdef double inverse = 1 / self.component.objective.class_weights[k]
        cdef Py_ssize_t n = self.component.n, j
        unpack(n, dual, inverse / 2, matrix)
        mirror(n, n, matrix, n)
        for j in range(n):
            matrix[j * (n + 1)] *= inverse
            self.whole.variances[k, j] = matrix[j * (n + 1)]

    cdef void _pack_pair(self, int k) noexcept nogil:
        """An entry of the precision comes from the later of its two columns, as that of W does."""
        cdef double* primal = &self.primal[k * self.component.n_entries]
        cdef double* dual = &self.dual[k * self.component.n_entries]
        cdef const double* precision = &self.whole.precisions[k, 0, 0]
        cdef double weight = self.component.objective.class_weights[k]
        cdef Py_ssize_t n = self.component.n, i, j
        pack(n, n, &self.whole.covariances[k, 0, 0], 2 * weight, dual)
        for j in range(n):
            dual[column_start(n, j)] *= weight
            for i in range(j, n):
                primal[i - j] = precision[i * n + j]
            primal += n - j


cdef void _solve_column_task(void* sweeps, int slot, int _worker) noexcept nogil:
    (<Sweeps>sweeps)._solve_column(slot)


cdef void _test_dual_task(void* sweeps, int k, int worker) noexcept nogil:
    (<Sweeps>sweeps)._test_dual(k, worker)


cdef void _unpack_dual_task(void* sweeps, int k, int _worker) noexcept nogil:
    (<Sweeps>sweeps)._unpack_dual(k)


cdef void _pack_pair_task(void* sweeps, int k, int _worker) noexcept nogil:
    (<Sweeps>sweeps)._pack_pair(k)
