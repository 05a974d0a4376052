"""The Hessian W of the partial likelihood, and a design whose products go through it.

Its ``risks`` are the rows' relative hazards. Their largest is the factor of the whole matrix, so
that W scales with them as it does with any other loss's weights.
"""

cdef int MAX_SOLVING_STEPS = 1000  # it takes tens, unless the fit is near to ordering every event


@cython.final
cdef class RiskHessian:
    """``roots`` are the square roots of the rows' weights, and ``masses`` weigh the terms."""

    cdef RiskSets sets
    cdef ConstVector roots, masses
    cdef double unit, factor
    # At the last risks: each term's total risk and its hazard, and a bound on W's diagonal.
    cdef Vector risks, totals, hazards, variances
    cdef Vector means  # of the last vector that was weighed, over each term
    cdef Vector by_row, by_term, by_run, run_totals
    cdef double[:, ::1] work

    def __init__(self, RiskSets sets, roots, masses, double unit):
        self.sets, self.roots, self.masses, self.unit = sets, roots, masses, unit
        self.risks, self.variances, self.by_row = np.zeros((3, sets.n_rows))
        self.totals, self.hazards, self.means, self.by_term = np.empty((4, sets.n_terms))
        self.by_run, self.run_totals = np.empty((2, sets.n_runs))
        self.work = np.empty((3, sets.n_rows))

    cdef void use_risks(self, const double* risks) noexcept nogil:
        cdef Py_ssize_t n = self.sets.n_rows, i, k
        if memcmp(risks, &self.risks[0], n * sizeof(double)) == 0:
            return
        self.factor = 0
        for i in range(n):
            self.risks[i], self.factor = risks[i], max(self.factor, risks[i] / self.unit)
            self.by_row[i] = self.roots[i] * self.roots[i] * risks[i]
        self.sets.gather(&self.by_row[0], &self.totals[0])
        for k in range(self.sets.n_terms):
            self.totals[k] = max(self.totals[k], TINY)
            self.hazards[k] = self.factor * self.masses[k] / self.totals[k]
        self.sets.spread(&self.hazards[0], &self.variances[0])
        for i in range(n):
            self.variances[i] *= risks[i]

    cdef void weigh(self, double* vector) noexcept nogil:
        cdef Py_ssize_t i, k
        for i in range(self.sets.n_rows):
            self.by_row[i] = self.roots[i] * self.risks[i] * vector[i]
        self.sets.gather(&self.by_row[0], &self.means[0])
        for k in range(self.sets.n_terms):
            self.means[k] /= self.totals[k]
            self.by_term[k] = self.hazards[k] * self.means[k]
        self.sets.spread(&self.by_term[0], &self.by_row[0])
        for i in range(self.sets.n_rows):
            vector[i] *= self.variances[i]
            vector[i] -= self.roots[i] * self.risks[i] * self.by_row[i]

    cdef double square(self, const double* vector) noexcept nogil:
        """vector' W vector"""
        cdef double* weighed = &self.work[0, 0]
        memcpy(weighed, vector, self.sets.n_rows * sizeof(double))
        self.weigh(weighed)
        return max(dot(self.sets.n_rows, vector, weighed), 0)

    cdef void balance(self, double* dual) noexcept nogil:
        """W is blind to a constant on a run's rows, and to the rows that are never at risk."""
        cdef Py_ssize_t run, i
        self.by_run[:] = 0
        self.run_totals[:] = TINY
        for i in range(self.sets.n_rows):
            run = self.sets.row_runs[i]
            if run >= 0:
                self.by_run[run] += self.roots[i] * dual[i]
                self.run_totals[run] += self.roots[i] * self.roots[i] * self.variances[i]
        for run in range(self.sets.n_runs):
            self.by_run[run] /= self.run_totals[run]
        for i in range(self.sets.n_rows):
            run = self.sets.row_runs[i]
            if run < 0:
                dual[i] = 0
            else:
                dual[i] -= self.roots[i] * self.variances[i] * self.by_run[run]

    cdef void solve(self, const double* target, double tolerance, double* out) noexcept nogil:
        """Conjugate gradients on ``W out = target``, until the residual is this long."""
        cdef int n = self.sets.n_rows, i
        cdef double* residual = &self.work[0, 0]
        cdef double* search = &self.work[1, 0]
        cdef double* product = &self.work[2, 0]
        cdef double energy = 1, previous, length
        memcpy(residual, target, n * sizeof(double))
        memset(out, 0, n * sizeof(double))
        memset(search, 0, n * sizeof(double))
        for _ in range(MAX_SOLVING_STEPS):
            self.balance(residual)
            if not dot(n, residual, residual) > tolerance * tolerance:
                return
            for i in range(n):
                product[i] = residual[i] / (self.variances[i] + TINY)
            previous, energy = energy, dot(n, residual, product)
            for i in range(n):
                product[i] = search[i] = product[i] + energy / previous * search[i]
            self.weigh(product)
            length = energy / dot(n, search, product)
            if not 0 < length < INFINITY:
                return
            axpy(n, length, search, out)
            axpy(n, -length, product, residual)


@cython.final
cdef class SurvivalDesign(Design):
    cdef RiskHessian hessian

    def __init__(self, RiskHessian hessian, *arguments):
        """The other arguments are those of a Design without constraint rows."""
        Design.__init__(self, *arguments)
        self.hessian, self.is_coupled, self.is_relative = hessian, True, True

    cdef void weigh(self, const double* weights, double* vector) noexcept nogil:
        self.hessian.use_risks(weights)
        self.hessian.weigh(vector)

    cdef double weighted_square(self, const double* weights, const double* vector) noexcept nogil:
        self.hessian.use_risks(weights)
        return self.hessian.square(vector)

    cdef const double* diagonal_of(self, const double* weights) noexcept nogil:
        self.hessian.use_risks(weights)
        return &self.hessian.variances[0]

    cdef void balance(self, const double* weights, double* dual) noexcept nogil:
        self.hessian.use_risks(weights)
        self.hessian.balance(dual)

    cdef void weighted_squares(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out
    ) noexcept nogil:
        """Only a bound, which serves to precondition."""
        Design.weighted_squares(self, columns, count, self.diagonal_of(weights), out)

    cdef object cross_products(self, ConstIndices few, ConstIndices columns, weights):
        cdef double[:, ::1] vectors = np.ascontiguousarray(self.dense_columns(few).T)
        cdef ConstVector risks = weights
        cdef Py_ssize_t k
        with nogil:
            self.hessian.use_risks(&risks[0])
            for k in range(few.shape[0]):
                self.hessian.weigh(&vectors[k, 0])
        return self.correlate_many(columns, vectors)
