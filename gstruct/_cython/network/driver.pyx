"""Solve connected components of one size in turn, and write them into the whole solution."""


cdef class Driver:
    """``diagonal`` is the solution without edges. ``outputs`` are the precision, the covariance
    and the dual covariance, or None for that; ``start`` is a precision and a covariance, or None.
    """

    cdef Component component
    cdef Certifier certifier
    cdef LogDetProx logdet
    cdef Admm admm
    cdef Ppa ppa
    cdef const double[:, :, ::1] start_precision, start_covariance
    cdef double[:, :, ::1] precision, covariance, dual
    cdef bint has_start, has_dual
    cdef double[::1] log_determinants
    # Totals and maxima over the components solved so far.
    cdef readonly double objective, gap
    cdef readonly int n_admm, n_newton

    def __init__(self, Objective objective, diagonal, int n, double tol, start, outputs, Team team):
        self.component = Component(objective, diagonal, n, team)
        self.certifier = Certifier(PenaltyProx(self.component), tol)
        self.logdet = LogDetProx(objective.class_weights, n, team)
        self.admm = Admm(self.certifier, self.logdet)
        self.log_determinants = np.zeros(objective.n_classes)
        self.precision, self.covariance, dual = outputs
        self.has_start, self.has_dual = start is not None, dual is not None
        if self.has_start:
            self.start_precision, self.start_covariance = start
        if self.has_dual:
            self.dual = dual

    def solve(self, const Py_ssize_t[:, ::1] components, int max_admm, int max_iter):
        """Each row lists a component's nodes. Returns each class's total log-determinant.

        PPA takes over when ADMM is slow or has had ``max_admm`` iterations, and never if that is
        above ``max_iter``.
        """
        cdef Py_ssize_t row
        with nogil:
            for row in range(components.shape[0]):
                self.component.load(&components[row, 0])
                self._start(self.has_start)
                self._iterate(max_admm, max_iter)
                self.component.team.run(_store_task, <void*>self, self.component.n_classes)
                self.objective += self.certifier.primal_value
                self.gap += self.certifier.gap() * self.component.total_weight
        return np.asarray(self.log_determinants)

    cdef int _start(self, bint warm) except -1 nogil:
        cdef double* primal = &self.certifier.primal[0, 0]
        cdef double* dual = &self.certifier.dual[0, 0]
        if warm:
            self.component.gather(self.start_precision, False, primal)
            self.component.gather(self.start_covariance, True, dual)
        else:
            self.component.gather_diagonal(False, primal)
            self.component.gather_diagonal(True, dual)
        self.certifier.reset()
        return self.admm.start(primal, dual)

    cdef int _iterate(self, int max_admm, int max_iter) except -1 nogil:
        cdef double* point = &self.admm.point[0]
        cdef bint may_hand_over = max_admm <= max_iter, converged
        cdef int spent
        if self.has_start and self.certifier.check(point):
            return 0
        converged = self.admm.run(min(max_admm, max_iter), may_hand_over)
        spent = self.admm.n_iter
        self.n_admm = max(self.n_admm, spent)
        if not converged and self.admm.norm == INFINITY:  # it broke down
            self._start(False)
        if not converged and may_hand_over and spent < max_iter:
            if self.ppa is None:
                with gil:
                    self.ppa = Ppa(self.certifier, self.logdet)
            converged = self.ppa.run(point, max_iter - spent)
            point = &self.ppa.point[0]
            self.n_newton = max(self.n_newton, self.ppa.n_iter)
        if not converged:
            self.certifier.repair(point)

    cdef void _store_class(self, int k, int worker) noexcept nogil:
        cdef double* matrix = &self.certifier.work[worker, 0]
        cdef double weight = self.component.objective.class_weights[k], log_determinant = 0
        cdef int n = self.component.n
        unpack(n, &self.certifier.primal[k, 0], 1.0, matrix)
        self._scatter(matrix, 1, &self.precision[k, 0, 0])
        factorise(n, matrix, &log_determinant)
        self.log_determinants[k] += log_determinant
        cholesky_invert(n, matrix, n)
        self._scatter(matrix, 1, &self.covariance[k, 0, 0])
        if self.has_dual and self.certifier.dual_value > -INFINITY:
            unpack(n, &self.certifier.dual[k, 0], 0.5, matrix)
            self._scatter(matrix, 1 / weight, &self.dual[k, 0, 0])

    cdef void _scatter(self, const double* lower, double factor, double* whole) noexcept nogil:
        cdef const Py_ssize_t* nodes = self.component.nodes
        cdef Py_ssize_t n = self.component.n, i, j
        cdef double* row
        for j in range(n):
            row = whole + nodes[j] * self.component.objective.n_nodes
            for i in range(j):
                row[nodes[i]] = factor * lower[i * n + j]
            for i in range(j, n):
                row[nodes[i]] = factor * lower[j * n + i]


cdef void _store_task(void* driver, int k, int worker) noexcept nogil:
    (<Driver>driver)._store_class(k, worker)
