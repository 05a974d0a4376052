"""Projects a dual point so that it has no slope on the unpenalised columns, as the gap needs.

The projection is weighted by the loss's curvature, which keeps the point in the conjugate's domain.
"""

# With more unpenalised columns this costs as much as the Newton step that would remove the slope.
cdef Py_ssize_t MAX_PROJECTED = 64


cdef class DualRepair:
    cdef Design design
    cdef Gram gram
    cdef Indices positions, columns
    cdef Vector products, amounts, column, change

    def __init__(self, Design design, Heartbeat heartbeat):
        self.design = design
        self.gram = Gram(design, heartbeat)
        self.positions, self.columns = np.empty((2, MAX_PROJECTED), dtype=np.intp)
        self.products = np.empty(MAX_PROJECTED * MAX_PROJECTED)
        self.amounts = np.empty(MAX_PROJECTED)
        self.column, self.change = np.empty((2, design.n_rows))

    cdef int apply(
        self, Iterate point, ConstIndices columns, NormPenalty penalty, Curvature curvature
    ) except -1 nogil:
        """Update the point's dual and slope, or leave them if that cannot be done cheaply."""
        if self.project(point, columns, penalty, curvature):
            self.design.correlate(&columns[0], penalty.size, &point.dual[0], &point.slope[0])

    cdef bint project(
        self, Iterate point, ConstIndices columns, NormPenalty penalty, Curvature curvature
    ) except -1 nogil:
        """Update the dual alone, and return whether that was done."""
        cdef Py_ssize_t count = penalty.find_free(point.x, self.positions), i, k
        if not 0 < count <= min(MAX_PROJECTED, self.design.n_rows):
            return False
        for k in range(count):
            self.columns[k] = columns[self.positions[k]]
        self.design.correlate(&self.columns[0], count, &point.dual[0], &self.amounts[0])
        if count == 1:
            return self.project_alone(point, curvature)
        self.gram.write(&self.columns[0], count, curvature, &self.products[0])
        if not cholesky(count, &self.products[0], count):
            return False
        cholesky_solve(count, &self.products[0], count, &self.amounts[0])
        self.change[:] = 0
        self.design.accumulate(&self.columns[0], count, &self.amounts[0], &self.change[0])
        for i in range(self.design.n_rows):
            point.dual[i] -= curvature.weights[i] * self.change[i]
        return True

    cdef bint project_alone(self, Iterate point, Curvature curvature) noexcept nogil:
        """The usual case, an intercept, in fewer passes over the rows."""
        cdef int n = self.design.n_rows
        self.design.read(self.columns[0], &self.column[0])
        for i in range(n):
            self.change[i] = curvature.weights[i] * self.column[i]
        cdef double square = dot(n, &self.change[0], &self.column[0])
        if square > 0:
            axpy(n, -self.amounts[0] / square, &self.change[0], &point.dual[0])
        return square > 0
