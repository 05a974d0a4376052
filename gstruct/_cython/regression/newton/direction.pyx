"""Solves the Newton equations at a point ``x`` of the working set,

    H dual - A primal = A x - model_fit
    A' dual + inverse(S) primal = right_side

for the steps ``dual`` and ``primal``, through the smaller of two systems. The caller writes
``H``, ``S`` and ``right_side``; ``primal`` and ``right_side`` hold the active coordinates only.
"""

# Rows that are nearly constraints cost the column system its digits, and the row system none.
cdef double STIFF_WEIGHT = 1e8
cdef int MAX_STIFF_ROWS = 400  # a larger row system is too slow to choose for its digits


cdef class NewtonDirection:
    cdef Design design
    cdef ConstIndices columns
    cdef Jacobian jacobian
    cdef Curvature curvature
    cdef RowSystem by_rows
    cdef ColumnSystem by_columns
    cdef Vector right_side, dual, slope, fit, primal, scratch

    def __init__(self, Design design, Heartbeat heartbeat):
        self.design = design
        self.curvature = Curvature(design)
        self.by_rows = RowSystem(design, heartbeat)
        self.by_columns = ColumnSystem(design, heartbeat)
        self.by_rows.curvature = self.by_columns.curvature = self.curvature
        self.dual, self.fit = np.empty((2, design.n_rows))

    cdef void use_columns(self, ConstIndices columns, ConstVector metric):
        vectors = np.empty((6, columns.shape[0] + 1))
        self.right_side, self.slope, self.primal, self.scratch = vectors[:4]
        self.by_rows.gathered, self.by_rows.shrunk = vectors[4:]
        self.by_columns.use_metric(metric)
        self.columns = columns
        self.jacobian = Jacobian(columns.shape[0])
        self.by_rows.jacobian = self.by_columns.jacobian = self.jacobian

    cdef int solve(
        self, ConstVector x, ConstVector model_fit, double row_tolerance, double column_tolerance
    ) except -1 nogil:
        """Also sets ``fit`` to ``A (x + primal)`` and ``slope`` to ``A' dual``.

        An inexact solve leaves a residual in the first equation or in the second, whose square
        is within the tolerance for rows or for columns.
        """
        cdef Py_ssize_t active = self.jacobian.size, k
        for k in range(active):
            self.jacobian.columns[k] = self.columns[self.jacobian.positions[k]]
        if is_pooled(self.design):
            self.design.pool.promote(&self.jacobian.columns[0], active)
        if self.prefers_rows(active):
            return self.solve_by_rows(x, model_fit, row_tolerance)
        return self.solve_by_columns(x, model_fit, column_tolerance)

    cdef bint prefers_rows(self, Py_ssize_t active) noexcept nogil:
        if self.design.is_relative or self.jacobian.is_flattened:  # so H or S is not at hand
            return False
        return active > self.design.n_rows or (active > 0 and self.is_stiff())

    cdef bint is_stiff(self) noexcept nogil:
        if self.design.n_rows > MAX_STIFF_ROWS:
            return False
        for i in range(self.design.n_rows):
            if self.curvature.weights[i] > STIFF_WEIGHT:
                return True
        return False

    cdef int solve_by_rows(
        self, ConstVector x, ConstVector model_fit, double tolerance
    ) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.design.n_rows):
            self.dual[i] = -model_fit[i]
        self.jacobian.apply(&self.right_side[0], &self.primal[0], NULL)
        self.add_fit(x, &self.primal[0], &self.dual[0])
        self.by_rows.solve(&self.dual[0], tolerance)
        self.design.correlate(&self.columns[0], x.shape[0], &self.dual[0], &self.slope[0])
        for k in range(self.jacobian.size):
            self.scratch[k] = self.right_side[k] - self.slope[self.jacobian.positions[k]]
        self.jacobian.apply(&self.scratch[0], &self.primal[0], NULL)
        self.curvature.apply(&self.dual[0], &self.fit[0])
        for i in range(self.design.n_rows):
            self.fit[i] += model_fit[i] + self.by_rows.residual_at(i)

    cdef int solve_by_columns(
        self, ConstVector x, ConstVector model_fit, double tolerance
    ) except -1 nogil:
        cdef const Py_ssize_t* columns = &self.jacobian.columns[0]
        cdef Py_ssize_t active = self.jacobian.size, k
        cdef double* image = &self.by_columns.image[0]
        self.fit[:] = 0
        self.add_fit(x, NULL, &self.fit[0])
        add_scaled(self.fit, -1, model_fit, self.dual)
        self.curvature.solve(&self.dual[0])
        self.design.correlate(columns, active, &self.dual[0], &self.primal[0])
        for k in range(active):
            self.primal[k] = self.right_side[k] - self.primal[k]
        self.by_columns.order = active
        self.by_columns.solve(&self.primal[0], tolerance)
        # The change is kept apart from the fit, whose rounding the weights could magnify.
        self.by_columns.image[:] = 0
        self.design.accumulate(columns, active, &self.primal[0], image)
        axpy(self.design.n_rows, 1, image, &self.fit[0])
        self.curvature.solve(image)
        axpy(self.design.n_rows, 1, image, &self.dual[0])
        if x.shape[0] > 0:
            self.design.correlate(&self.columns[0], x.shape[0], &self.dual[0], &self.slope[0])

    cdef void add_fit(self, ConstVector x, const double* change, double* out) noexcept nogil:
        """out += A (x + change), where ``change`` is NULL or holds the active coordinates"""
        for k in range(x.shape[0]):
            self.scratch[k] = x[k]
        if change != NULL:
            for k in range(self.jacobian.size):
                self.scratch[self.jacobian.positions[k]] += change[k]
        if x.shape[0] > 0:
            self.design.accumulate(&self.columns[0], x.shape[0], &self.scratch[0], out)
