"""A positive definite system, solved by Cholesky or by conjugate gradients.

Successive Newton systems are alike, so the last factor is kept as the preconditioner. It is
renewed once the steps spent on it have cost as much as a new one: that is never more than twice
the best schedule, and it picks the direct method for small systems and none for huge ones.
"""

# A larger factorisation could not be interrupted within a second.
cdef int MAX_FACTOR_ORDER = 4096
cdef int MAX_CG_STEPS = 1000  # then a rough direction is better than a longer wait
# Conjugate gradients are not worth starting with less than this.
cdef int MIN_CG_STEPS = 4
cdef int PANEL_WIDTH = 64  # OpenBLAS's own are wider, and leave more to slow triangular solves
# Rough speeds, in floating-point operations per contiguous entry read from memory.
cdef int PRODUCT_SPEED = 20, CHOLESKY_SPEED = 10

cdef int UNSOLVED = -1  # in place of a count of steps


cdef Vector with_room(Vector buffer, Py_ssize_t size):
    """The buffer if it is large enough, or else a new one with some to spare."""
    return buffer if buffer.shape[0] > size else np.empty(size + size // 4 + 1)


cdef bint cholesky_by_panels(int n, double* matrix) noexcept nogil:
    cdef int left = n, width
    while left > 0:
        width = min(PANEL_WIDTH, left)
        left -= width
        if not cholesky(width, matrix, n):
            return False
        if left > 0:
            divide_by_factor(left, width, matrix, n, matrix + width, n)
            syrk(False, left, width, -1, matrix + width, n, 1, matrix + width * (n + 1), n)
            matrix += width * (n + 1)
    return True


cdef class SymmetricSystem:
    cdef Design design
    cdef Heartbeat heartbeat
    cdef Jacobian jacobian
    cdef Curvature curvature
    cdef int order, factor_order
    cdef Vector factor
    cdef double[:, ::1] work
    cdef double spent  # the time that CG has spent on the present factor
    cdef int direct_solves  # solves to come that go straight to a new factor
    cdef bint is_fresh

    def __init__(self, Design design, Heartbeat heartbeat):
        self.design, self.heartbeat = design, heartbeat
        self.factor = np.empty(1)
        # Rows for conjugate gradients: solution, residual, search direction, product.
        self.work = np.empty((4, 0))

    cdef void multiply(self, const double* vector, double* out) noexcept nogil:
        """out = matrix @ vector"""

    cdef int prepare(self) except -1 nogil:
        """Get ready for ``precondition``."""
        return 0

    cdef void precondition(self, const double* vector, double* out) noexcept nogil:
        """Approximate the inverse, with the factor if ``factor_order`` is not zero."""

    cdef double measure(self, const double* residual) noexcept nogil:
        """A residual's squared size."""

    cdef int assemble(self, double* matrix) except -1 nogil:
        """Write the lower triangle of the matrix."""

    cdef double assembly_cost(self) except -1 nogil:
        """The time of ``assemble``, in contiguous entries read."""

    cdef double step_cost(self) noexcept nogil:
        """The time of ``multiply``, in contiguous entries read."""

    cdef int solve(self, double* vector, double tolerance) except -1 nogil:
        """Overwrite the right-hand side with a solution whose residual measures ``tolerance``."""
        cdef double order = self.order
        cdef double step = self.step_cost() + <double>self.factor_order * self.factor_order
        cdef double renewal = self.assembly_cost() + order * order * order / (3 * CHOLESKY_SPEED)
        cdef int limit = <int>min((renewal - self.spent) / step, MAX_CG_STEPS), steps
        if self.order == 0:
            return 0
        if self.order > MAX_FACTOR_ORDER:
            self.factor_order, self.is_fresh = 0, False
            self.iterate(vector, tolerance, MAX_CG_STEPS)
            memcpy(vector, &self.work[0, 0], self.order * sizeof(double))
            return 0
        if self.direct_solves > 0:
            self.direct_solves -= 1
        elif limit >= MIN_CG_STEPS:
            steps = self.iterate(vector, tolerance, limit)
            if steps != UNSOLVED:
                memcpy(vector, &self.work[0, 0], self.order * sizeof(double))
                self.spent += max(steps - 1, 0) * step
                self.is_fresh = False
                return 0
            if self.is_fresh:
                # Not even the previous step's factor served, so the next few will not either.
                self.direct_solves = 3
        self.factorise()
        self.spent, self.is_fresh = 0, True
        cholesky_solve(self.order, &self.factor[0], self.order, vector)

    cdef double residual_at(self, Py_ssize_t i) noexcept nogil:
        """An entry of the right-hand side less the matrix times the last solution."""
        return 0 if self.is_fresh else self.work[1, i]

    cdef int iterate(self, double* vector, double tolerance, int limit) except -2 nogil:
        """Conjugate gradients into the first row of ``work``; returns the steps, or UNSOLVED."""
        cdef int n = self.order, step, i
        cdef double energy = 1, previous, length
        if self.work.shape[1] < n:
            with gil:
                self.work = np.empty((4, 2 * n))
        cdef double* solution = &self.work[0, 0]
        cdef double* residual = &self.work[1, 0]
        cdef double* search = &self.work[2, 0]
        cdef double* product = &self.work[3, 0]
        memset(solution, 0, n * sizeof(double))
        memset(search, 0, n * sizeof(double))
        memcpy(residual, vector, n * sizeof(double))
        self.prepare()
        for step in range(limit):
            self.heartbeat.beat()
            self.precondition(residual, product)
            previous, energy = energy, dot(n, residual, product)
            if not energy > 0:
                return step
            for i in range(n):
                search[i] = product[i] + energy / previous * search[i]
            self.multiply(search, product)
            length = energy / dot(n, search, product)
            axpy(n, length, search, solution)
            axpy(n, -length, product, residual)
            if self.measure(residual) <= tolerance:
                return step + 1
        return UNSOLVED

    cdef int factorise(self) except -1 nogil:
        cdef Py_ssize_t n = self.order, i
        cdef double jitter = 0
        if self.factor.shape[0] <= n * n:
            with gil:
                self.factor = with_room(self.factor, n * n)
        self.factor_order = 0
        while jitter < 1e3:
            self.assemble(&self.factor[0])
            for i in range(n):
                self.factor[i * (n + 1)] *= 1 + jitter
            self.heartbeat.beat()
            if cholesky_by_panels(n, &self.factor[0]):
                self.factor_order = n
                break
            # Only rounding makes it fail, and a damped Newton step still descends.
            jitter = max(1000 * jitter, 1e-13)
