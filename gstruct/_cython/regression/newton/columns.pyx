"""The system ``inverse(S) + A' inverse(H) A``, with an equation per active column.

It is the row system turned inside out by Woodbury's identity, for fewer columns than rows.
"""


cdef class ColumnSystem(SymmetricSystem):
    cdef Gram gram
    cdef ColumnList factored
    cdef ConstVector metric
    cdef Vector image, squares, masked
    cdef Indices unknown
    cdef Py_ssize_t n_new

    def __init__(self, Design design, Heartbeat heartbeat):
        SymmetricSystem.__init__(self, design, heartbeat)
        self.gram = Gram(design, heartbeat)
        self.factored = ColumnList()
        self.image = np.empty(design.n_rows)
        self.unknown = np.empty(0, dtype=np.intp)

    cdef void use_metric(self, ConstVector metric):
        """That of a new working set. The factor may still be of an earlier, larger one."""
        self.metric = metric
        if self.unknown.shape[0] <= metric.shape[0]:
            self.squares, self.masked = np.empty((2, metric.shape[0] + 1))
            self.unknown = np.empty(metric.shape[0] + 1, dtype=np.intp)

    cdef void multiply(self, const double* vector, double* out) noexcept nogil:
        memset(&self.image[0], 0, self.design.n_rows * sizeof(double))
        self.design.accumulate(&self.jacobian.columns[0], self.order, vector, &self.image[0])
        self.curvature.solve(&self.image[0])
        self.design.correlate(&self.jacobian.columns[0], self.order, &self.image[0], out)
        self.jacobian.add_inverse_product(vector, out)

    cdef int prepare(self) except -1 nogil:
        if self.factor_order == 0:
            self.factored.size = 0
        self.n_new = self.factored.locate(&self.jacobian.columns[0], self.order)
        if self.n_new == 0:
            return 0
        for k in range(self.order):
            self.unknown[k] = self.jacobian.columns[k] if self.factored.places[k] < 0 else -1
        self.design.weighted_squares(
            &self.unknown[0], self.order, &self.curvature.weights[0], &self.squares[0]
        )

    cdef void precondition(self, const double* vector, double* out) noexcept nogil:
        """The old factor for the columns it knows; for new ones, the diagonal of the products."""
        cdef const Py_ssize_t* places = &self.factored.places[0]
        if self.n_new > 0:
            for k in range(self.order):
                self.masked[k] = vector[k] if places[k] < 0 else 0
            self.jacobian.apply(&self.masked[0], out, &self.squares[0])
        if self.n_new == self.order:
            return
        memset(&self.masked[0], 0, self.factor_order * sizeof(double))
        for k in range(self.order):
            if places[k] >= 0:
                self.masked[places[k]] = vector[k]
        cholesky_solve(self.factor_order, &self.factor[0], self.factor_order, &self.masked[0])
        for k in range(self.order):
            if places[k] >= 0:
                out[k] = self.masked[places[k]]

    cdef double measure(self, const double* residual) noexcept nogil:
        cdef double total = 0
        for k in range(self.order):
            total += self.metric[self.jacobian.positions[k]] * residual[k] * residual[k]
        return total

    cdef double assembly_cost(self) except -1 nogil:
        cdef double products = self.gram.cost(&self.jacobian.columns[0], self.order, self.curvature)
        return products + 2.0 * self.order * self.order

    cdef double step_cost(self) noexcept nogil:
        return 2 * self.design.product_cost(&self.jacobian.columns[0], self.order)

    cdef int assemble(self, double* matrix) except -1 nogil:
        cdef const Py_ssize_t* columns = &self.jacobian.columns[0]
        cdef double* spike = &self.masked[0]
        cdef Py_ssize_t n = self.order, k
        self.gram.write(columns, n, self.curvature, matrix)
        self.jacobian.add_inverse(matrix)
        if self.curvature.has_spike:
            self.design.correlate(columns, n, &self.curvature.inverse_spike[0], spike)
            for k in range(n):
                axpy(n - k, -spike[k], spike + k, matrix + k * (n + 1))
        return self.factored.remember(columns, n)
