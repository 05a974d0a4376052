"""Safeguarded Anderson acceleration of a fixed-point iteration ``z <- z + f(z)``.

The step is ``f - sum_j c_j (dz_j + df_j)``, where ``c`` fits the recent changes ``df_j`` to ``f``
by least squares. Only differences are remembered, so single precision is enough for them.
"""

cdef double ANDERSON_RIDGE = 1e-6  # above the rounding of single-precision products
# Where f is nearly constant, its fit would fling the point far away without the norm growing. This
# penalty on each difference's squared length keeps a step within some hundred times f.
cdef double LENGTH_PENALTY = 2e-5
cdef double TOLERATED_GROWTH = 2.0  # of the norm; less would undo extrapolations that pay later

# Each chunk of the history holds the last residual and the last step, then the changes in the
# residual, then the changes in the image z + f.
cdef enum:
    LAST_RESIDUAL = 0
    LAST_STEP = 1
    CHANGES = 2


cdef class Anderson:
    def __init__(self, Py_ssize_t size, int memory, Team team):
        self.size, self.memory, self.team = size, memory, team
        self.stride = min(size, CHUNK)
        self.n_chunks = (size + CHUNK - 1) // CHUNK
        self.history = np.empty((self.n_chunks, CHANGES + 2 * memory, self.stride), np.float32)
        self.partial_products = np.empty((self.n_chunks, 3, memory), np.float32)
        self.gram, self.factor = np.empty((2, memory, memory))
        self.solution = np.empty(memory)
        self.coefficients = np.empty(memory, np.float32)
        self.reset()

    cdef void reset(self) noexcept nogil:
        """Forget everything, as when the coordinates change."""
        self.count, self.newest = 0, -1
        self.shift()

    cdef void resize(self, Py_ssize_t size) noexcept nogil:
        """Start again on vectors of another size, which is at most the first."""
        self.size, self.n_chunks = size, (size + CHUNK - 1) // CHUNK
        self.reset()

    cdef void shift(self) noexcept nogil:
        """The map has changed a little: keep the old differences, but take none across the jump."""
        self.has_previous = self.extrapolated = False

    cdef int advance(self, double* point, const double* residual, double norm) except -1 nogil:
        """Move ``point``, given ``f`` there and its norm on any fixed scale.

        If the last extrapolation made the norm grow, a plain step replaces it.
        """
        self.point, self.residual = point, residual
        if self.extrapolated and not norm <= TOLERATED_GROWTH * self.previous_norm:
            self.reset()
            return self.team.run(_undo_task, <void*>self, self.n_chunks)
        if self.has_previous:
            self.newest = (self.newest + 1) % self.memory
            self.count = min(self.count + 1, self.memory)
        self.team.run(_record_task, <void*>self, self.n_chunks)
        self.extrapolated = self.count > 0 and self._fit()
        if not self.extrapolated:
            self.reset()
        self.has_previous, self.previous_norm = True, norm
        return self.team.run(_step_task, <void*>self, self.n_chunks)

    def step(self, double[::1] point, const double[::1] residual):
        """``advance``, for a loop written in Python."""
        self.advance(&point[0], &residual[0], np.linalg.norm(residual))

    cdef bint _fit(self) noexcept nogil:
        cdef double product
        for j in range(self.count):
            self.solution[j] = product = 0
            for chunk in range(self.n_chunks):
                self.solution[j] += self.partial_products[chunk, 0, j]
                product += self.partial_products[chunk, 1, j]
            self.gram[j, self.newest] = self.gram[self.newest, j] = product
        for chunk in range(self.n_chunks):
            product = self.partial_products[chunk, 2, 0]
            self.gram[self.newest, self.newest] += LENGTH_PENALTY * product
        for j in range(self.count):
            for i in range(self.count):
                self.factor[j, i] = self.gram[j, i]
            self.factor[j, j] *= 1 + ANDERSON_RIDGE
        if not cholesky(self.count, &self.factor[0, 0], self.memory):
            return False
        cholesky_solve(self.count, &self.factor[0, 0], self.memory, &self.solution[0])
        for j in range(self.count):
            self.coefficients[j] = <float>self.solution[j]
            if not isfinite(self.coefficients[j]):
                return False
        return True

    cdef void _record_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t start = <Py_ssize_t>chunk * CHUNK
        cdef int length = min(CHUNK, self.size - start), slot = max(self.newest, 0), i
        cdef const double* residual = self.residual + start
        cdef float* last = &self.history[chunk, LAST_RESIDUAL, 0]
        cdef float* step = &self.history[chunk, LAST_STEP, 0]
        cdef float* changes = &self.history[chunk, CHANGES, 0]
        cdef float* change = &self.history[chunk, CHANGES + slot, 0]
        cdef float* image_change = &self.history[chunk, CHANGES + self.memory + slot, 0]
        cdef float* products = &self.partial_products[chunk, 0, 0]
        if self.has_previous:
            for i in range(length):
                change[i] = <float>residual[i] - last[i]
                image_change[i] = step[i] + change[i]
        for i in range(length):
            last[i] = <float>residual[i]
        if self.count > 0:
            gemv(True, length, self.count, 1, changes, self.stride, last, 0, products)
            products += self.memory
            gemv(True, length, self.count, 1, changes, self.stride, change, 0, products)
            products += self.memory
            gemv(True, length, 1, 1, image_change, self.stride, image_change, 0, products)

    cdef void _step_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t start = <Py_ssize_t>chunk * CHUNK
        cdef int length = min(CHUNK, self.size - start), i
        cdef double* point = self.point + start
        cdef float* last = &self.history[chunk, LAST_RESIDUAL, 0]
        cdef float* step = &self.history[chunk, LAST_STEP, 0]
        cdef float* changes = &self.history[chunk, CHANGES + self.memory, 0]
        if self.extrapolated:
            gemv(False, length, self.count, 1, changes, self.stride, &self.coefficients[0], 0, step)
        else:
            memset(step, 0, length * sizeof(float))
        for i in range(length):
            step[i] = last[i] - step[i]
            point[i] += step[i]

    cdef void _undo_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t start = <Py_ssize_t>chunk * CHUNK
        cdef float* last = &self.history[chunk, LAST_RESIDUAL, 0]
        cdef float* step = &self.history[chunk, LAST_STEP, 0]
        cdef int i
        for i in range(min(CHUNK, self.size - start)):
            self.point[start + i] += <double>last[i] - <double>step[i]


cdef void _record_task(void* anderson, int chunk, int _worker) noexcept nogil:
    (<Anderson>anderson)._record_chunk(chunk)


cdef void _step_task(void* anderson, int chunk, int _worker) noexcept nogil:
    (<Anderson>anderson)._step_chunk(chunk)


cdef void _undo_task(void* anderson, int chunk, int _worker) noexcept nogil:
    (<Anderson>anderson)._undo_chunk(chunk)
