"""f(z) = minus the log partial likelihood, from that of a model which orders every event rightly.

Each term is the logarithm of a sum of risks, so its gradient is a distribution over its rows. The
conjugate has no closed form. But tilting each distribution by ``1 + d - mean(d)`` moves the
gradient by ``W d``, and the gap at that dual point is at most ``d' W d``.
"""

# Below these, a term's total risk has lost its digits: to underflow, or to rows that enter later.
cdef double LEAST_TOTAL = 1e-120, LEAST_TOTAL_BESIDE_ENTRIES = 1e-22
cdef double GRADIENT_ROUNDING = 1e-15
cdef double INVERSION_ACCURACY = 1e-11


@cython.final
cdef class CoxLoss(Loss):
    """``events`` has the weights of the rows with one; ``saturated`` is the terms' least sum."""

    cdef RiskHessian hessian
    cdef RiskSets sets
    cdef ConstVector events, inverse_roots, offset
    cdef double saturated, least_total, damping, centre_value
    cdef Vector eta, centre, slope, model_risks, target, tilt, by_run
    cdef Elementwise risks, logs

    def __init__(self, RiskHessian hessian, events, offset, saturated, floor, has_entries):
        roots = np.asarray(hessian.roots)
        self.hessian, self.sets = hessian, hessian.sets
        self.events, self.offset, self.saturated, self.floor = events, offset, saturated, floor
        self.inverse_roots = np.divide(1, roots, out=np.zeros(len(roots)), where=roots > 0)
        self.least_total = LEAST_TOTAL_BESIDE_ENTRIES if has_entries else LEAST_TOTAL
        self.size, self.is_smooth, self.damping = len(roots), True, 1
        self.eta, self.centre, self.slope, self.model_risks = np.zeros((4, self.size))
        self.target, self.tilt = np.empty((2, self.size))
        self.by_run = np.empty(self.sets.n_runs)
        self.risks, self.logs = Elementwise(self.size), Elementwise(self.sets.n_terms)

    cdef void predict(self, ConstVector fit) noexcept nogil:
        """Set ``eta``, with a largest value of zero in each run, and the Hessian's risks."""
        cdef Py_ssize_t run, i
        self.by_run[:] = -INFINITY
        for i in range(self.size):
            run = self.sets.row_runs[i]
            self.eta[i] = fit[i] * self.inverse_roots[i] + self.offset[i]
            if run >= 0:
                self.by_run[run] = max(self.by_run[run], self.eta[i])
        for i in range(self.size):
            run = self.sets.row_runs[i]
            self.risks.values[i] = self.eta[i] = self.eta[i] - self.by_run[run] if run >= 0 else 0
        self.risks.exponentiate()
        self.hessian.use_risks(self.risks.values)

    cdef double value(self, ConstVector fit) noexcept nogil:
        cdef Py_ssize_t k
        self.predict(fit)
        for k in range(self.sets.n_terms):
            self.logs.values[k] = self.hessian.totals[k]
            if not self.hessian.totals[k] > self.least_total:
                return INFINITY
        self.logs.take_log()
        cdef double total = dot(self.sets.n_terms, &self.hessian.masses[0], self.logs.values)
        total -= dot(self.size, &self.events[0], &self.eta[0]) + self.saturated
        return 0 if total < 0 else total / self.hessian.unit

    cdef void gradient(self, ConstVector fit, Vector out) noexcept nogil:
        self.predict(fit)
        for i in range(self.size):
            out[i] = self.hessian.roots[i] * self.hessian.variances[i]
            out[i] -= self.events[i] * self.inverse_roots[i] / self.hessian.unit

    cdef void differentiate(self, ConstVector fit, Vector slopes, Vector variances) noexcept nogil:
        """The risks stand for the Hessian."""
        self.gradient(fit, slopes)
        copy_vector(self.hessian.risks, variances)

    cdef double gap(self, ConstVector fit, ConstVector dual, double scale) noexcept nogil:
        """Infinite unless a tilt is found that leads to the dual point, up to rounding."""
        cdef double* target = &self.target[0]
        cdef double* reached = &self.eta[0]
        cdef double rounding = rounding_of(dual) + GRADIENT_ROUNDING / sqrt(self.hessian.unit)
        if scale == 0:
            return self.value(fit)
        self.gradient(fit, self.target)
        for i in range(self.size):
            target[i] = scale * dual[i] - target[i]
        self.hessian.solve(target, rounding / 2, &self.tilt[0])
        copy_vector(self.tilt, self.eta)
        self.hessian.weigh(reached)
        axpy(self.size, -1, reached, target)
        if not (sqrt(dot(self.size, target, target)) <= rounding and self.is_distribution()):
            return INFINITY
        return max(dot(self.size, &self.tilt[0], reached), 0)

    cdef bint is_distribution(self) noexcept nogil:
        """Whether the tilt, which was weighed last, leaves no negative chance."""
        cdef Py_ssize_t run, i, k
        self.by_run[:] = -INFINITY
        for k in range(self.sets.n_terms):
            run = self.sets.time_runs[self.sets.term_times[k]]
            self.by_run[run] = max(self.by_run[run], self.hessian.means[k])
        for i in range(self.size):
            run = self.sets.row_runs[i]
            if run >= 0 and not 1 + self.tilt[i] * self.inverse_roots[i] >= self.by_run[run]:
                return False
        return True

    cdef void recentre(self, ConstVector fit, ConstVector dual, double sigma) noexcept nogil:
        self.centre_value = self.value(fit)
        self.differentiate(fit, self.slope, self.model_risks)
        scal(self.size, self.damping, &self.model_risks[0])
        copy_vector(fit, self.centre)

    cdef void invert_gradient(self, ConstVector dual, Vector out) noexcept nogil:
        cdef double* target = &self.target[0]
        add_scaled(dual, -1, self.slope, self.target)
        self.hessian.use_risks(&self.model_risks[0])
        cdef double tolerance = INVERSION_ACCURACY * sqrt(dot(self.size, target, target))
        self.hessian.solve(target, tolerance, &out[0])
        axpy(self.size, 1, &self.centre[0], &out[0])

    cdef void linearise(
        self, ConstVector dual, double long_sigma, Vector model_fit, Curvature out
    ) noexcept nogil:
        for i in range(self.size):
            out.diagonal[i] = 1 / self.model_risks[i]

    cdef bint accepts(self, ConstVector fit, double proximal_terms) noexcept nogil:
        """The objective falls if the loss bends by less than twice what the model allowed."""
        cdef double* moves = &self.target[0]
        cdef double least = INFINITY, most = -INFINITY, modelled, bent
        add_scaled(fit, -1, self.centre, self.target)
        for i in range(self.size):
            if self.sets.row_runs[i] >= 0:
                least = min(least, moves[i] * self.inverse_roots[i])
                most = max(most, moves[i] * self.inverse_roots[i])
        self.hessian.use_risks(&self.model_risks[0])
        modelled = self.hessian.square(moves)
        bent = 0.6 * modelled
        if not most - least <= SAFE_MOVE:
            bent = self.value(fit) - self.centre_value - dot(self.size, &self.slope[0], moves)
        if bent <= 0.9 * (modelled + proximal_terms):
            self.damping = max(self.damping / 4, 1)
            return True
        self.damping *= 4
        return False
