"""The prox of ``<linear, X> - logdet X`` along a converging sequence, with few decompositions.

As in the ADMM of joint networks, most values come from the linear model ``Y0 + J (V - V0)``. Its
anchor ``(V0, Y0)`` is an exact pair of argument and prox, which one inversion renews; ``V`` is
decomposed only when ``J`` has gone stale too.
"""

# Errors and drifts are relative sizes, as root mean squares over the nodes.
cdef double LARGEST_STALENESS = 0.08  # more saves decompositions, and costs iterations
cdef double SINGLE_PRECISION_ERROR = 1e-6


cdef class LogDetModel:
    cdef LogDetProx prox
    cdef const double[::1] linear
    cdef double[::1] anchor, anchor_image, image, change
    cdef double drift, staleness, rounding

    def __init__(self, int n):
        self.prox = LogDetProx(np.ones(1), n, Team(1))
        self.anchor, self.anchor_image, self.image, self.change = np.empty((4, n * (n + 1) // 2))

    def restart(self, linear):
        self.linear, self.drift = linear, INFINITY

    def evaluate(self, const double[::1] point, double allowed, bint single):
        """The prox to about the ``allowed`` error, or NaN. The next call overwrites it."""
        cdef double error = self.drift * (self.drift + self.staleness) + self.rounding
        with nogil:
            if error < allowed or (allowed > 0 and self._move_anchor()):
                self._extrapolate(&point[0])
            else:
                self._decompose(&point[0], single or allowed > 0)
        return np.asarray(self.image)

    cdef int _move_anchor(self) except -1 nogil:
        """To the last value; false if a new decomposition is needed instead."""
        self.staleness += self.drift
        if not self.staleness <= LARGEST_STALENESS:
            return False
        if not self.prox.preimage(&self.image[0], &self.anchor[0]):
            return False
        self.anchor_image[:] = self.image
        self.rounding = 0
        return True

    cdef int _decompose(self, const double* point, bint single) except -1 nogil:
        for i in range(self.anchor.shape[0]):
            self.anchor[i] = point[i] - self.linear[i]
        if not self.prox.evaluate(&self.anchor[0], &self.anchor_image[0], single):
            self.anchor_image[:] = NAN
        self.image[:] = self.anchor_image
        self.drift = self.staleness = 0
        self.rounding = SINGLE_PRECISION_ERROR if single else 0

    cdef int _extrapolate(self, const double* point) except -1 nogil:
        cdef double* change = &self.change[0]
        cdef double* image = &self.image[0]
        cdef double squares = 0
        for i in range(self.anchor.shape[0]):
            change[i] = point[i] - self.linear[i] - self.anchor[i]
        self.prox.jacobian(change, image)
        for i in range(self.anchor.shape[0]):
            squares += image[i] * (change[i] - image[i])  # <dY, dV - dY> is dY's relative size
            image[i] += self.anchor_image[i]
        self.drift = sqrt(max(squares, 0.0) / self.prox.n)
