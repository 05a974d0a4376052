"""The multinomial family: Poisson counts whose means, for each case, are scaled to sum to one.

The rows come in a block for each class. Adding a constant to a case's rows changes nothing, so a
dual point must sum to zero over them, and the design must be a relative StackedDesign.
"""


@cython.final
cdef class MultinomialLoss(PoissonLoss):
    cdef int n_classes, n_cases
    cdef Vector sums, totals  # for each case
    cdef Elementwise logs

    def __init__(self, y, roots, offset, unit, floor, int n_classes):
        PoissonLoss.__init__(self, y, roots, offset, unit, floor)
        self.n_classes, self.n_cases = n_classes, len(y) // n_classes
        self.sums, self.totals = np.empty((2, self.n_cases))
        self.logs = Elementwise(self.n_cases)

    cdef void predict(self, ConstVector fit) noexcept nogil:
        """``eta`` becomes the logarithms of the chances."""
        cdef double* eta = &self.eta[0]
        cdef double* peaks = self.logs.values
        cdef Py_ssize_t n = self.n_cases, k, i
        PoissonLoss.predict(self, fit)
        memcpy(peaks, eta, n * sizeof(double))
        for k in range(1, self.n_classes):
            for i in range(n):
                peaks[i] = max(peaks[i], eta[k * n + i])
        self.subtract(peaks, eta)
        add_blocks(n, self.n_classes, self.means(), self.logs.values)
        self.logs.take_log()
        self.subtract(self.logs.values, eta)

    cdef void moments(self, double* errors, double* variances) noexcept nogil:
        """A chance near one has lost the digits of its error, which the other classes keep."""
        PoissonLoss.moments(self, errors, variances)
        self.totals[:] = 1
        cancel_sums(self.n_classes, variances, self.totals, self.sums, errors)

    cdef double largest_scale(self, ConstVector dual, double rounding) noexcept nogil:
        add_blocks(self.n_cases, self.n_classes, &dual[0], &self.sums[0])
        for i in range(self.n_cases):
            if not fabs(self.sums[i]) <= rounding:
                return 0
        return PoissonLoss.largest_scale(self, dual, rounding)

    cdef void find_moves(self, ConstVector fit, double* out) noexcept nogil:
        PoissonLoss.find_moves(self, fit, out)
        for i in range(self.size):
            out[i] *= self.variance[i]
        add_blocks(self.n_cases, self.n_classes, &self.variance[0], &self.totals[0])
        cancel_sums(self.n_classes, &self.variance[0], self.totals, self.sums, out)
        for i in range(self.size):
            out[i] /= self.variance[i]

    cdef void subtract(self, const double* by_case, double* values) noexcept nogil:
        cdef Py_ssize_t n = self.n_cases, k, i
        for k in range(self.n_classes):
            for i in range(n):
                values[k * n + i] -= by_case[i]
