"""A small dense lasso: minimise ``b'Gb / 2 - s'b + lam |b|``.

A pass of coordinate descent finds the signs, and conjugate gradients then move the non-zero
coefficients together. Coordinate descent alone crawls when the variables share a factor.
"""

cdef int MAX_PASSES = 100  # a lasso that needs more is better left to another solver


cdef class Lasso:
    cdef int size, capacity  # ``gram`` has ``capacity`` between its columns
    cdef double lam
    cdef double[:, ::1] gram
    cdef double[::1] coefficients
    cdef double[::1] slopes  # s - G b
    cdef double[::1] reciprocals, direction, product  # the first are those of G's diagonal
    cdef double n_products  # entries of G that have been multiplied

    def __init__(self, int n, double lam):
        self.lam, self.capacity = lam, 0
        self.coefficients, self.slopes, self.reciprocals = np.zeros((3, n))
        self.direction, self.product = np.zeros((2, n))

    cdef int reserve(self, int size) except -1 nogil:
        """Make room for this many variables, keeping those that there are."""
        if size > self.capacity:
            with gil:
                self.capacity = 8 * (size // 6 + 1)
                larger = np.empty((self.capacity, self.capacity))
                if self.size:
                    larger[:self.size, :self.size] = self.gram[:self.size, :self.size]
                self.gram = larger

    cdef bint solve(self, double allowed) noexcept nogil:
        """Whether no slope's squared error, over its diagonal entry, is left above ``allowed``."""
        for _attempt in range(MAX_PASSES):
            if self._largest_error() <= allowed:
                return True
            self._descend_coordinates()
            self._descend_together(allowed)
        return False

    cdef double _largest_error(self) noexcept nogil:
        cdef double largest = 0, error
        cdef int i
        for i in range(self.size):
            if self.coefficients[i] == 0:
                error = max(fabs(self.slopes[i]) - self.lam, 0.0)
            else:
                error = self._pull(i)
            largest = max(largest, error * error * self.reciprocals[i])
        return largest

    cdef inline double _pull(self, int i) noexcept nogil:
        if self.coefficients[i] == 0:
            return 0
        return self.slopes[i] - copysign(self.lam, self.coefficients[i])

    cdef void _descend_coordinates(self) noexcept nogil:
        cdef double target, value
        cdef int i
        for i in range(self.size):
            target = self.slopes[i] + self.gram[i, i] * self.coefficients[i]
            value = copysign(max(fabs(target) - self.lam, 0.0), target) * self.reciprocals[i]
            if value != self.coefficients[i]:
                axpy(self.size, self.coefficients[i] - value, &self.gram[i, 0], &self.slopes[0])
                self.coefficients[i] = value
        self.n_products += <double>self.size * self.size

    cdef void _descend_together(self, double allowed) noexcept nogil:
        """A coefficient that reaches zero stays there, and the others start afresh."""
        cdef double* direction = &self.direction[0]
        cdef double* product = &self.product[0]
        cdef double* b = &self.coefficients[0]
        cdef double previous = 0, norm, largest, error, step, curvature, carried
        cdef int n = self.size, blocking, i
        for _step in range(n + 1):
            norm = largest = 0
            for i in range(n):
                error = self._pull(i)
                product[i] = error * self.reciprocals[i]
                norm += error * product[i]
                largest = max(largest, error * product[i])
            if largest <= allowed / 4:
                return
            carried = norm / previous if previous else 0
            for i in range(n):
                direction[i] = product[i] + carried * direction[i]
            gemv(False, n, n, 1, &self.gram[0, 0], self.capacity, direction, 0, product)
            self.n_products += <double>n * n
            curvature = dot(n, direction, product)
            if not curvature > 0:
                return
            step, blocking, previous = norm / curvature, -1, norm
            for i in range(n):
                if b[i] * (b[i] + step * direction[i]) < 0:
                    step, blocking = -b[i] / direction[i], i
            for i in range(n):
                b[i] += step * direction[i]
                self.slopes[i] -= step * product[i]
            if blocking >= 0:
                b[blocking] = previous = 0
