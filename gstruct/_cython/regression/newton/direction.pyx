"""Solves the Newton equations at a point ``x`` of the working set,

    H dual - A primal = A x - response
    A' dual + inverse(S) primal = pull

for the steps ``dual`` and ``primal``, through the smaller of two systems. The caller writes
``H``, ``S`` and ``pull``; ``primal`` and ``pull`` hold the active coordinates only.
"""

# Rows that are nearly constraints cost the column system its digits, and the row system none.
cdef double STIFF_WEIGHT = 1e8
cdef int MAX_STIFF_ROWS = 400


cdef class NewtonDirection:
    cdef Design design
    cdef const Py_ssize_t[::1] columns
    cdef Jacobian jacobian
    cdef Curvature curvature
    cdef RowSystem by_rows
    cdef ColumnSystem by_columns
    cdef double[::1] pull
    cdef double[::1] dual
    cdef double[::1] slope
    cdef double[::1] fit
    cdef double[::1] primal
    cdef double[::1] scratch

    def __init__(self, Design design, Heartbeat heartbeat):
        self.design = design
        self.curvature = Curvature(design.n_rows)
        self.by_rows = RowSystem(design, heartbeat)
        self.by_columns = ColumnSystem(design, heartbeat)
        self.by_rows.curvature = self.by_columns.curvature = self.curvature
        self.dual, self.fit = np.empty((2, design.n_rows))

    cdef int focus(self, const Py_ssize_t[::1] columns, const double[::1] metric) except -1:
        vectors = np.empty((6, columns.shape[0] + 1))
        self.pull, self.slope, self.primal, self.scratch = vectors[:4]
        self.by_rows.gathered, self.by_rows.shrunk = vectors[4:]
        self.by_columns.metric = metric
        self.columns = columns
        self.jacobian = Jacobian(columns.shape[0])
        self.by_rows.jacobian = self.by_columns.jacobian = self.jacobian
        return 0

    cdef int solve(
        self, const double[::1] x, const double[::1] response, double row_tolerance,
        double column_tolerance,
    ) except -1 nogil:
        """Also sets ``fit`` to ``A (x + primal)`` and ``slope`` to ``A' dual``.

        An inexact solve leaves a residual in the first equation or in the second, whose square
        is within the tolerance for rows or for columns.
        """
        cdef Py_ssize_t active = self.jacobian.size, k
        for k in range(active):
            self.jacobian.columns[k] = self.columns[self.jacobian.positions[k]]
        if not self.design.is_sparse:
            self.design.pool.promote(&self.jacobian.columns[0], active)
        if active > self.design.n_rows or (active > 0 and self.is_stiff()):
            return self.solve_by_rows(x, response, row_tolerance)
        return self.solve_by_columns(x, response, column_tolerance)

    cdef bint is_stiff(self) noexcept nogil:
        cdef int i
        for i in range(self.design.n_rows if self.design.n_rows <= MAX_STIFF_ROWS else 0):
            if self.curvature.weights[i] > STIFF_WEIGHT:
                return True
        return False

    cdef int solve_by_rows(
        self, const double[::1] x, const double[::1] response, double tolerance
    ) except -1 nogil:
        cdef Py_ssize_t i, k
        for i in range(self.design.n_rows):
            self.dual[i] = -response[i]
        self.jacobian.apply(&self.pull[0], &self.primal[0], NULL)
        self.add_fit(x, &self.primal[0], &self.dual[0])
        self.by_rows.solve(&self.dual[0], tolerance)
        self.design.correlate(&self.columns[0], x.shape[0], &self.dual[0], &self.slope[0])
        for k in range(self.jacobian.size):
            self.scratch[k] = self.pull[k] - self.slope[self.jacobian.positions[k]]
        self.jacobian.apply(&self.scratch[0], &self.primal[0], NULL)
        self.curvature.apply(&self.dual[0], &self.fit[0])
        for i in range(self.design.n_rows):
            self.fit[i] += response[i] + self.by_rows.residual_at(i)
        return 0

    cdef int solve_by_columns(
        self, const double[::1] x, const double[::1] response, double tolerance
    ) except -1 nogil:
        cdef const Py_ssize_t* columns = &self.jacobian.columns[0]
        cdef Py_ssize_t active = self.jacobian.size, i, k
        cdef double* image = &self.by_columns.image[0]
        for i in range(self.design.n_rows):
            self.fit[i] = 0
        self.add_fit(x, NULL, &self.fit[0])
        step(self.fit, -1, response, self.dual)
        self.curvature.solve(&self.dual[0])
        self.design.correlate(columns, active, &self.dual[0], &self.primal[0])
        for k in range(active):
            self.primal[k] = self.pull[k] - self.primal[k]
        self.by_columns.order = active
        self.by_columns.solve(&self.primal[0], tolerance)
        # The change is kept apart from the fit, whose rounding the weights could magnify.
        for i in range(self.design.n_rows):
            image[i] = 0
        self.design.accumulate(columns, active, &self.primal[0], image)
        axpy(self.design.n_rows, 1, image, &self.fit[0])
        self.curvature.solve(image)
        axpy(self.design.n_rows, 1, image, &self.dual[0])
        if x.shape[0] > 0:
            self.design.correlate(&self.columns[0], x.shape[0], &self.dual[0], &self.slope[0])
        return 0

    cdef void add_fit(self, const double[::1] x, const double* change, double* out) noexcept nogil:
        """out += A (x + change), where ``change`` is NULL or holds the active coordinates"""
        cdef Py_ssize_t k
        for k in range(x.shape[0]):
            self.scratch[k] = x[k]
        for k in range(self.jacobian.size if change != NULL else 0):
            self.scratch[self.jacobian.positions[k]] += change[k]
        if x.shape[0] > 0:
            self.design.accumulate(&self.columns[0], x.shape[0], &self.scratch[0], out)
