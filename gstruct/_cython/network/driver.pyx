"""Solve connected components of one size in turn, and write them into the whole solution."""


cdef class Driver:
    """``diagonal`` is the solution without edges. ``outputs`` are the precision, the covariance
    and the dual covariance, or None for that; ``start`` is a precision and a covariance, or None.
    """

    cdef Component component
    cdef Certifier certifier
    cdef Route route
    cdef const double[:, :, ::1] start_precision, start_covariance
    cdef double[:, :, ::1] precision, covariance, dual
    cdef bint has_start, has_dual
    cdef double[::1] log_determinants

    def __init__(self, Route route, Objective objective, diagonal, double tol, start, outputs):
        self.route, self.component, self.certifier = route, route.component, route.certifier
        self.component.objective, self.component.diagonal = objective, diagonal
        self.certifier.tol = tol
        self.log_determinants = np.zeros(objective.n_classes)
        self.precision, self.covariance, dual = outputs
        self.has_start, self.has_dual = start is not None, dual is not None
        if self.has_start:
            self.start_precision, self.start_covariance = start
        if self.has_dual:
            self.dual = dual

    def solve(self, const Py_ssize_t[:, ::1] components, int max_iter):
        """Each row lists a component's nodes. Returns the fields of a ``Tally``."""
        cdef Py_ssize_t counts[N_TURNS][2]
        cdef double values[N_TURNS][2]
        cdef Py_ssize_t row, turn, j
        memset(counts, 0, sizeof(counts))
        memset(values, 0, sizeof(values))
        with nogil:
            for row in range(components.shape[0]):
                self.component.load(&components[row, 0])
                self._gather_start(&self.route.primal[0], &self.route.dual[0])
                self.route.solve(self.has_start, max_iter)
                self.component.team.run(_store_task, <void*>self, self.component.n_classes)
                for turn in range(N_TURNS):
                    for j in range(2):
                        counts[turn][j] = max(counts[turn][j], self.route.counts[turn][j])
                        values[turn][j] += self.route.values[turn][j]
        turns = [
            (counts[turn][0], counts[turn][1], values[turn][0], values[turn][1])
            for turn in range(N_TURNS)
        ]
        return self.log_determinants.base, turns

    cdef void _gather_start(self, double* primal, double* dual) noexcept nogil:
        if self.has_start:
            self.component.gather(self.start_precision, False, primal)
            self.component.gather(self.start_covariance, True, dual)
        else:
            self.component.gather_diagonal(False, primal)
            self.component.gather_diagonal(True, dual)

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
