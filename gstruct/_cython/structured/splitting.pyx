"""The vector arithmetic of a Douglas-Rachford step, in the solver's scaled coordinates.

``point`` holds the loss's side, then the low-rank side if ``coupling`` is positive, then the loss's
memory. The sum of the parts is tied to the first side plus ``coupling`` times the second.
"""


cdef class Splitting:
    cdef Py_ssize_t size, n_sides
    cdef double coupling
    cdef const double[::1] scale, inverse_scale, dual_shares
    cdef double[::1] point, residual, scaled_dual, work

    def __init__(self, point, scale, double coupling, has_dual):
        """``has_dual`` is false for the entries that no penalty holds."""
        self.point, self.coupling = point, coupling
        self.scale, self.inverse_scale = scale, 1 / scale
        self.dual_shares = has_dual / (1 + coupling * coupling)
        self.size, self.n_sides = len(scale), 2 if coupling else 1
        self.residual = np.empty(len(point))
        self.scaled_dual, self.work = np.empty((2, self.size))

    def memory(self):
        return np.asarray(self.point)[self.n_sides * self.size:]

    def dual(self):
        return np.asarray(self.scaled_dual)

    def target(self):
        """The argument of the parts' prox, unscaled. It lasts until ``reflect`` is called."""
        cdef const double* own = &self.point[0]
        cdef const double* other = own + (self.n_sides - 1) * self.size
        cdef double coupling = self.coupling
        cdef Py_ssize_t i
        for i in range(self.size):
            self.work[i] = (own[i] + coupling * other[i]) * self.inverse_scale[i]
        return np.asarray(self.work)

    def split(self, const double[::1] total):
        """Take the parts' prox. What it took off the ``target`` makes the dual point."""
        cdef Py_ssize_t i
        for i in range(self.size):
            self.scaled_dual[i] = (self.work[i] - total[i]) * self.scale[i] * self.dual_shares[i]

    def reflect(self, int side):
        """The argument of that side's prox. The next call overwrites it."""
        cdef const double* point = &self.point[side * self.size]
        cdef double factor = 2 * (self.coupling if side else 1)
        cdef Py_ssize_t i
        for i in range(self.size):
            self.work[i] = point[i] - factor * self.scaled_dual[i]
        return np.asarray(self.work)

    def receive(self, int side, const double[::1] image):
        """Take that side's prox."""
        cdef const double* point = &self.point[side * self.size]
        cdef double* residual = &self.residual[side * self.size]
        cdef double factor = self.coupling if side else 1
        cdef Py_ssize_t i
        for i in range(self.size):
            residual[i] = image[i] - point[i] + factor * self.scaled_dual[i]

    def advance(self, const double[::1] change, double relaxation, Anderson anderson):
        """Move the sides, and the memory by its ``change``. Return the plain step's length."""
        cdef double* residual = &self.residual[0]
        cdef Py_ssize_t sides = self.n_sides * self.size, size = self.point.shape[0], i
        cdef double length
        with nogil:
            for i in range(sides, size):
                residual[i] = change[i - sides]
            length = sqrt(long_dot(size, residual, residual))
            for i in range(sides):
                residual[i] *= relaxation
            if anderson is None:
                for i in range(size):
                    self.point[i] += residual[i]
            else:
                anderson.advance(&self.point[0], residual, sqrt(long_dot(size, residual, residual)))
        return length
