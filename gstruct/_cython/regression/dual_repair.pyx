"""Projects a dual point so that it has no slope on the unpenalised columns, as the gap needs.

The projection is weighted by the loss's curvature, which keeps the point in the conjugate's domain.
"""

# With more unpenalised columns this costs as much as the Newton step that would remove the slope.
cdef Py_ssize_t MAX_PROJECTED = 64  # for each block of rows
# Times the diagonal. A relative design is blind to some columns, or to some sums of them.
cdef double SHIFT_RIDGE = 1e-10


cdef class DualRepair:
    cdef Design design
    cdef Gram gram
    cdef Indices positions, columns
    cdef Vector products, amounts, column, change

    def __init__(self, Design design, Heartbeat heartbeat):
        self.design = design
        self.gram = Gram(design, heartbeat)
        most = MAX_PROJECTED * design.n_blocks
        self.positions, self.columns = np.empty((2, most), dtype=np.intp)
        self.products, self.amounts = np.empty(1), np.empty(most)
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
        """Update the dual alone, and return whether it may have changed."""
        cdef Py_ssize_t count = penalty.find_free(point.x, self.positions), k
        self.design.balance(&curvature.weights[0], &point.dual[0])
        if not 0 < count <= min(self.positions.shape[0], self.design.n_rows):
            return self.design.is_relative
        for k in range(count):
            self.columns[k] = columns[self.positions[k]]
        self.design.correlate(&self.columns[0], count, &point.dual[0], &self.amounts[0])
        if count == 1 and not self.design.is_relative:
            return self.project_alone(point, curvature)
        if not self.factorise(count, curvature):
            return self.design.is_relative
        cholesky_solve(count, &self.products[0], count, &self.amounts[0])
        self.change[:] = 0
        self.design.accumulate(&self.columns[0], count, &self.amounts[0], &self.change[0])
        self.design.weigh(&curvature.weights[0], &self.change[0])
        axpy(self.design.n_rows, -1, &self.change[0], &point.dual[0])
        return True

    cdef bint factorise(self, Py_ssize_t count, Curvature curvature) except -1 nogil:
        cdef Py_ssize_t k
        if self.products.shape[0] <= count * count:
            with gil:
                self.products = with_room(self.products, count * count)
        self.gram.write(&self.columns[0], count, curvature, &self.products[0])
        if self.design.is_relative:
            for k in range(count):
                self.products[k * (count + 1)] *= 1 + SHIFT_RIDGE
                self.products[k * (count + 1)] += SHIFT_RIDGE * SHIFT_RIDGE
        return cholesky(count, &self.products[0], count)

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
