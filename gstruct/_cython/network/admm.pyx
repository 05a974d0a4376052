"""Accelerated ADMM, in Douglas-Rachford form and with few eigendecompositions.

    X = penalty prox of Z,    V = 2 X - Z - S,    Y = logdet prox of V,    Z += relaxation (Y - X)

An eigendecomposition costs as much as ten products with the prox's Jacobian, so most iterations
take ``Y`` from the linear model ``Y0 + J (V - V0)``. The anchor ``(V0, Y0)`` is an exact pair of
argument and prox. When ``Y`` has drifted from it, one inversion gives a new anchor; only when
``J`` has gone stale too is ``V`` decomposed again. ``J`` affects the speed but not the limit, so it
is kept in single precision. The certificate depends on none of this.
"""

cdef double ADMM_STEP = 0.8  # balances the primal residual against the dual one
cdef double RELAXATION = 1.85  # faster towards 2, where convergence is lost
cdef int ANDERSON_MEMORY = 5  # more saves iterations, and each costs two more vectors to read

# Residuals and drifts are relative sizes, as root mean squares over the nodes. Trusting the model
# further saves decompositions, and costs iterations.
cdef double LARGEST_MODELLED_RESIDUAL = 0.5
cdef double MODEL_ACCURACY = 6  # the residual over the model's error, at the least
cdef double LARGEST_STALENESS = 0.12

cdef double RESCALING_FACTOR = 1.5  # a smaller change is not worth Anderson's history
cdef int RESCALING_INTERVAL = 3  # at first; it grows, so that the scale settles

# Progress is slow when this many iterations do not shrink the squared residual by this factor.
cdef int REVIEW_INTERVAL = 25
cdef double REQUIRED_PROGRESS = 4


cdef class Admm:
    cdef Component component
    cdef PenaltyProx prox
    cdef LogDetProx logdet
    cdef Certifier certifier
    cdef Anderson anderson
    cdef Progress progress
    cdef double work
    cdef int n_chunks
    cdef double[::1] point, argument, image, residual  # Z, V, Y and the step in Z
    cdef double[::1] anchor, anchor_image  # V0 and Y0
    cdef double[:, ::1] partial_sums, paused_scale
    cdef double norm, reviewed_error  # of the residual; the error is its square
    cdef double drift  # from the anchor to Y
    cdef double staleness  # from the last decomposition to the anchor
    cdef double gap_ratio  # the gap over the squared norm, at the last check
    cdef int rescaled_iter, checked_iter
    cdef bint exact  # every iteration decomposes, in double precision
    cdef bint decomposed  # this iteration did

    def __init__(self, Certifier certifier, LogDetProx logdet):
        self.certifier, self.logdet = certifier, logdet
        self.component, self.prox = certifier.component, certifier.prox
        size = self.component.size
        self.anderson = Anderson(size, ANDERSON_MEMORY, self.component.team)
        self.point, self.image, self.argument, self.residual = np.empty((4, size))
        self.anchor, self.anchor_image = np.empty((2, size))
        self.n_chunks = (size + CHUNK - 1) // CHUNK
        self.partial_sums = np.empty((self.n_chunks, 2))
        self.paused_scale = np.empty((self.component.n_classes, self.component.n))

    cdef int start(self, const double* primal, const double* dual) except -1 nogil:
        """Begin at a pair in the data's units, with the dual point made feasible."""
        cdef const double* scale = &self.component.scale[0, 0]
        cdef const double* linear = &self.component.linear[0, 0]
        cdef const double* scaled_x = &self.prox.scaled_x[0, 0]
        cdef double* point = &self.point[0]
        self.component.fit_scale(primal, dual, ADMM_STEP)
        for i in range(self.component.size):
            point[i] = (dual[i] - linear[i]) / scale[i]
        self.prox.evaluate(point)
        for i in range(self.component.size):
            point[i] += primal[i] * scale[i] - scaled_x[i]
        self.anderson.reset()
        self.progress, self.work = no_progress(), 0
        self.rescaled_iter = self.checked_iter = 0
        self.norm = self.reviewed_error = INFINITY
        self.drift, self.staleness, self.gap_ratio, self.exact = 0, 0, 2, False
        return self.prox.evaluate(point)

    cdef int step(self) except -1 nogil:
        """One iteration, and its ``Outcome``."""
        cdef bint slow
        if not (self._evaluate_logdet() and self._measure()):
            return BROKEN
        self.anderson.advance(&self.point[0], &self.residual[0], self.norm)
        self.prox.evaluate(&self.point[0])
        self.work += self.iteration_work(self.decomposed)
        note_iteration(&self.progress, self.norm * self.norm)
        if self._certify():
            return CERTIFIED
        if self.progress.n_iter % REVIEW_INTERVAL != 0:
            return UNSOLVED
        slow = REQUIRED_PROGRESS * self.progress.error >= self.reviewed_error
        self.reviewed_error = self.progress.error
        return STALLED if slow else UNSOLVED

    cdef double iteration_work(self, double decompositions) noexcept nogil:
        cdef double work = admm_work(self.component.n_classes, self.component.n, 1, decompositions)
        return work + SHARED_PROX_WORK * self.prox.last_work()

    cdef void pause(self) noexcept nogil:
        """Let another method use the component's scale and the penalty's prox until ``resume``."""
        memcpy(&self.paused_scale[0, 0], &self.component.node_scale[0, 0], self._scale_bytes())

    cdef int resume(self) except -1 nogil:
        memcpy(&self.component.proposed_scale[0, 0], &self.paused_scale[0, 0], self._scale_bytes())
        self.component.adopt_scale()
        return self.prox.evaluate(&self.point[0])

    cdef inline size_t _scale_bytes(self) noexcept nogil:
        return self.component.n_classes * self.component.n * sizeof(double)

    cdef int _certify(self) except -1 nogil:
        """The gap goes as the squared residual, so it is computed only when it may be met."""
        cdef double square = self.norm * self.norm
        cdef bint overdue = self.progress.n_iter >= self.checked_iter + REVIEW_INTERVAL
        if self.gap_ratio * square > self.certifier.tol and not overdue:
            return False
        if self.certifier.check(&self.point[0]):
            return True
        self.checked_iter = self.progress.n_iter
        if square > 0:
            self.gap_ratio = min(self.certifier.latest_gap / square, 100 * self.gap_ratio + 1)
        return False

    cdef int _evaluate_logdet(self) except -1 nogil:
        """The logdet prox, by decomposition or from the model; false on failure."""
        cdef double model_error = self.drift * (self.drift + self.staleness)
        cdef int interval = max(RESCALING_INTERVAL, self.rescaled_iter // 2)
        self.decomposed = self.exact or self.norm > LARGEST_MODELLED_RESIDUAL
        if not self.decomposed and MODEL_ACCURACY * model_error > self.norm:
            self.decomposed = not self._move_anchor()
        if self.decomposed and self.progress.n_iter >= self.rescaled_iter + interval:
            self._rescale()
        self.component.team.run(_reflect_task, <void*>self, self.n_chunks)
        if not self.decomposed:
            self.logdet.jacobian(&self.residual[0], &self.residual[0])
            return True
        if self.drift > 0:
            self.anderson.shift()
        self.staleness = 0
        return self.logdet.evaluate(&self.anchor[0], &self.anchor_image[0], not self.exact)

    cdef int _move_anchor(self) except -1 nogil:
        """Anchor the model at the last ``Y``; false if a new decomposition is needed instead."""
        self.staleness += self.drift
        if self.staleness > LARGEST_STALENESS:
            return False
        if not self.logdet.preimage(&self.image[0], &self.anchor[0]):
            return False
        memcpy(&self.anchor_image[0], &self.image[0], self.component.size * sizeof(double))
        self.anderson.shift()
        return True

    cdef int _rescale(self) except -1 nogil:
        """Fit the scale to the last ``Y`` and its inverse, if that changes it much."""
        cdef const double* scale = &self.component.scale[0, 0]
        cdef const double* linear = &self.component.linear[0, 0]
        cdef const double* x = &self.prox.x[0, 0]
        cdef double* scaled_x = &self.prox.scaled_x[0, 0]
        cdef double* point = &self.point[0]
        cdef double* dual = &self.residual[0]
        for i in range(self.component.size):
            dual[i] = self.image[i] - self.argument[i]
        if self.component.propose_scale(&self.image[0], dual, ADMM_STEP) < RESCALING_FACTOR:
            return 0
        self.prox.dual_point(point, dual)
        self.component.adopt_scale()
        for i in range(self.component.size):
            scaled_x[i] = x[i] * scale[i]
            point[i] = scaled_x[i] + (dual[i] - linear[i]) / scale[i]
        self.anderson.reset()
        self.rescaled_iter = self.progress.n_iter

    cdef int _measure(self) except -1 nogil:
        """Update the residual, its norm and the drift; false if they are not finite."""
        cdef double squares = 0, drift = 0
        self.component.team.run(_measure_task, <void*>self, self.n_chunks)
        for chunk in range(self.n_chunks):
            squares += self.partial_sums[chunk, 0]
            drift += self.partial_sums[chunk, 1]
        self.norm = sqrt(squares / self.component.total_weight) / RELAXATION
        self.drift = sqrt(max(drift, 0.0) / self.component.total_weight)
        return isfinite(self.norm)

    cdef void _reflect_chunk(self, int chunk) noexcept nogil:
        """Form ``V``. It becomes the anchor, or else ``residual`` gets its change from there."""
        cdef Py_ssize_t start = <Py_ssize_t>chunk * CHUNK
        cdef int length = min(CHUNK, self.component.size - start), i
        cdef const double* x = &self.prox.scaled_x[0, 0] + start
        cdef const double* linear = &self.component.scaled_linear[0, 0] + start
        cdef const double* point = &self.point[start]
        cdef double* argument = &self.argument[start]
        cdef double* anchor = &self.anchor[start]
        cdef double* change = &self.residual[start]
        for i in range(length):
            argument[i] = 2 * x[i] - point[i] - linear[i]
        if self.decomposed:
            memcpy(anchor, argument, length * sizeof(double))
        else:
            for i in range(length):
                change[i] = argument[i] - anchor[i]

    cdef void _measure_chunk(self, int chunk) noexcept nogil:
        """Form ``Y`` and the residual, and sum the squares behind ``norm`` and ``drift``."""
        cdef Py_ssize_t start = <Py_ssize_t>chunk * CHUNK
        cdef int length = min(CHUNK, self.component.size - start), i
        cdef const double* x = &self.prox.scaled_x[0, 0] + start
        cdef const double* argument = &self.argument[start]
        cdef const double* anchor = &self.anchor[start]
        cdef const double* anchor_image = &self.anchor_image[start]
        cdef double* image = &self.image[start]
        cdef double* residual = &self.residual[start]
        self.partial_sums[chunk, 1] = 0
        if self.decomposed:
            memcpy(image, anchor_image, length * sizeof(double))
        else:
            # residual holds dY, and <dY, dV - dY> is c times its squared relative size.
            for i in range(length):
                image[i] = argument[i] - anchor[i] - residual[i]
            self.partial_sums[chunk, 1] = dot(length, image, residual)
            for i in range(length):
                image[i] = anchor_image[i] + residual[i]
        for i in range(length):
            residual[i] = RELAXATION * (image[i] - x[i])
        self.partial_sums[chunk, 0] = dot(length, residual, residual)


cdef void _reflect_task(void* admm, int chunk, int _worker) noexcept nogil:
    (<Admm>admm)._reflect_chunk(chunk)


cdef void _measure_task(void* admm, int chunk, int _worker) noexcept nogil:
    (<Admm>admm)._measure_chunk(chunk)
