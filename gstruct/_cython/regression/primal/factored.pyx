"""A Cholesky factor of an earlier Newton system: quick to make, and never brought up to date.

It suits groups, whose curvature changes with every step, and systems that are small.
"""

cdef double FACTOR_RIDGE = 1e-10  # times the diagonal, in case the columns are dependent


@cython.final
cdef class FactoredHessian(Preconditioner):
    cdef ColumnList factored
    cdef Vector factor, masked, old_diagonal
    cdef Py_ssize_t n_new

    def __init__(self):
        self.factored = ColumnList()
        self.factor, self.masked, self.old_diagonal = np.empty((3, 1))

    cdef void use_columns(self, Hessian hessian):
        self.masked = with_room(self.masked, hessian.size)

    cdef int renew(self, Hessian hessian, Jacobian jacobian, double level) except -1 nogil:
        cdef Py_ssize_t n = jacobian.size, k
        if self.factor.shape[0] <= n * n:
            with gil:
                self.factor = with_room(self.factor, n * n)
        if self.old_diagonal.shape[0] <= n:
            with gil:
                self.old_diagonal = with_room(self.old_diagonal, n)
        hessian.write_square(jacobian, &self.factor[0])
        for k in range(n):
            scal(n - k, level, &self.factor[k * (n + 1)])
            self.old_diagonal[k] = level * hessian.diagonal[jacobian.positions[k]]
            self.old_diagonal[k] += jacobian.stiffness[k]
            self.factor[k * (n + 1)] *= 1 + FACTOR_RIDGE
        jacobian.add_inverse(&self.factor[0])
        self.is_spoilt = not cholesky_by_panels(n, &self.factor[0])
        self.cost = n * n
        self.factored.remember(&jacobian.columns[0], n)
        return self.follow(jacobian)

    cdef int follow(self, Jacobian jacobian) except -1 nogil:
        self.n_new = self.factored.locate(&jacobian.columns[0], jacobian.size)

    cdef void apply(
        self, Jacobian jacobian, const double* diagonal, const double* residual, double* out
    ) noexcept nogil:
        """The factor for the columns that it knows, and the diagonal for the others."""
        cdef const Py_ssize_t* places = &self.factored.places[0]
        cdef double* masked = &self.masked[0]
        cdef Py_ssize_t order = self.factored.size, k
        if self.n_new > 0:
            for k in range(jacobian.size):
                masked[k] = residual[k] if places[k] < 0 else 0
            jacobian.apply(masked, out, diagonal)
        memset(masked, 0, order * sizeof(double))
        for k in range(jacobian.size):
            if places[k] >= 0:
                out[k] = sqrt(self.old_diagonal[places[k]] / (diagonal[k] + jacobian.stiffness[k]))
                masked[places[k]] = residual[k] * out[k]
        cholesky_solve(order, &self.factor[0], order, masked)
        for k in range(jacobian.size):
            if places[k] >= 0:
                out[k] *= masked[places[k]]
