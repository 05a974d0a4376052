"""The Newton system of the active columns, solved by conjugate gradients.

The preconditioner is at first the diagonal. Once the steps that a better one would have saved
cost as much as making it, it is made; and by the same rule it is renewed when it goes stale.
"""

cdef int MAX_ACTIVE_CG_STEPS = 400  # then a rough direction is better than a longer wait
cdef double STEPS_WHEN_FRESH = 2  # about, with a new preconditioner
cdef double VECTOR_COST = 40  # of a step's own loops, for each column
cdef double SWEEP_SPEED = 16  # in floating-point operations per contiguous entry read
cdef Py_ssize_t MAX_FACTORED_LASSO = 40  # columns; so few are factored sooner than they are swept
cdef double GROWTH_AHEAD = 1.5  # of the working set, over a swept Hessian's life


@cython.final
cdef class ActiveSystem:
    """``level`` times the Hessian, plus the inverse of the Jacobian. Costs are as in Hessian."""

    cdef Heartbeat heartbeat
    cdef Hessian hessian
    cdef Preconditioner preconditioner, plain
    cdef FactoredHessian factored
    cdef bint has_groups
    cdef Jacobian jacobian
    cdef double level
    cdef double wasted, spent
    # In bare products for each solve: lately with the diagonal, and over the last factor's life.
    cdef double plain_rate, factor_rate
    cdef double factor_products
    cdef int factor_solves
    # On the working set: the solution so far, and the Hessian times it.
    cdef Vector step, image
    cdef Vector scattered, scattered_image
    # On the active columns.
    cdef Vector residual, search, product, diagonal

    def __init__(self, Heartbeat heartbeat):
        self.heartbeat = heartbeat
        self.preconditioner = self.plain = Preconditioner()
        self.factored = FactoredHessian()

    cdef void use_hessian(self, Hessian hessian):
        if self.hessian is None or self.hessian.size != hessian.size:
            vectors = np.empty((8, hessian.size))
            self.step, self.image, self.scattered, self.scattered_image = vectors[:4]
            self.residual, self.search, self.product, self.diagonal = vectors[4:]
            self.jacobian = Jacobian(hessian.size)
        self.hessian = hessian
        is_outgrown = self.preconditioner is self.factored and not self.prefers_factor()
        if is_outgrown or not self.has_room():
            self.preconditioner = self.plain
        self.factored.use_columns(hessian)
        if not self.preconditioner.is_spoilt:
            self.preconditioner.use_columns(hessian)

    cdef bint has_room(self) noexcept nogil:
        return self.hessian.size * self.hessian.size <= MAX_SQUARE_ENTRIES

    cdef bint prefers_factor(self) noexcept nogil:
        return self.has_groups or self.hessian.size <= MAX_FACTORED_LASSO

    cdef void multiply(self, Vector vector, Vector out) noexcept nogil:
        """out = level * Hessian @ vector, on the working set"""
        self.hessian.multiply(&vector[0], &out[0])
        if self.level != 1:
            scal(self.hessian.size, self.level, &out[0])
        self.spent += self.hessian.product_cost + VECTOR_COST * self.hessian.size

    cdef int solve(self, ConstVector metric, double tolerance) except -1 nogil:
        """Add to ``step`` and ``image`` until ``residual`` has this square in the metric."""
        cdef double bare = self.hessian.product_cost + VECTOR_COST * self.hessian.size
        cdef double step, renewal, allowance
        cdef int limit = MAX_ACTIVE_CG_STEPS, steps
        cdef Py_ssize_t j, k
        for k in range(self.jacobian.size):
            j = self.jacobian.positions[k]
            self.jacobian.columns[k] = self.hessian.columns[j]
            self.diagonal[k] = self.level * self.hessian.diagonal[j]
        if not self.preconditioner.is_spoilt:
            self.preconditioner.follow(self.jacobian)
        renewal = self.renewal_cost()
        if self.preconditioner.is_spoilt and self.preconditioner is not self.plain:
            self.wasted += renewal / 2  # it was worth having, so the diagonal gets a shorter trial
            with gil:
                self.preconditioner = self.plain
        step = bare + self.preconditioner.cost
        allowance = STEPS_WHEN_FRESH * (bare + self.fresh_cost())
        if self.preconditioner is self.plain and self.prefers_factor():
            allowance = max(allowance, self.factor_rate * bare)
        if self.has_room():
            limit = <int>clamp((renewal - self.wasted + allowance) / step + 1, 1, limit)
        steps = self.iterate(metric, tolerance, limit)
        self.wasted += max(steps * step - allowance, 0)
        self.count(steps * step / bare)
        if self.has_room() and self.wasted >= renewal:
            self.renew(renewal / bare)
            if steps == limit:
                steps = self.iterate(metric, tolerance, MAX_ACTIVE_CG_STEPS)
                self.count(steps * (1 + self.preconditioner.cost / bare))

    cdef void count(self, double products) noexcept nogil:
        if self.preconditioner is self.plain:
            self.plain_rate = max(products / 2, (3 * self.plain_rate + products) / 4)
        elif self.preconditioner is self.factored:
            self.factor_products += products
            self.factor_solves += 1
            self.factor_rate = self.factor_products / self.factor_solves

    cdef double renewal_cost(self) noexcept nogil:
        cdef double size = self.hessian.size, active = self.jacobian.size
        if self.prefers_factor():
            return self.hessian.square_cost(self.jacobian) + active ** 3 / (3 * CHOLESKY_SPEED)
        return size * size * (6 + active / SWEEP_SPEED)

    cdef double fresh_cost(self) noexcept nogil:
        """That of using a new preconditioner.

        A swept one grows with the working set's square, and sparse products do not. So beside
        those it is judged by what it will soon cost.
        """
        cdef double size = self.hessian.size
        if self.prefers_factor():
            return <double>self.jacobian.size * self.jacobian.size
        if self.hessian.design.is_sparse and self.preconditioner is self.plain:
            size = min(GROWTH_AHEAD * size, self.hessian.design.n_columns)
            return 2 * SWEPT_COST * size * size
        return SWEPT_COST * size * size

    cdef int renew(self, double products) except -1 nogil:
        """Make a new preconditioner at this cost, unless the last factor did not repay its own."""
        self.wasted = 0
        if self.preconditioner is self.factored and self.factor_rate > self.plain_rate:
            with gil:
                self.preconditioner = self.plain
            return 0
        self.factor_products, self.factor_solves = products, 0
        with gil:
            self.preconditioner = self.factored  # which frees a swept one's memory first
            if not self.prefers_factor():
                self.preconditioner = SweptHessian(self.hessian)
        if self.prefers_factor():
            return self.factored.renew(self.hessian, self.jacobian, self.level)
        return self.preconditioner.follow(self.jacobian)

    cdef int iterate(self, ConstVector metric, double tolerance, int limit) except -1 nogil:
        """Returns the number of steps."""
        cdef const Py_ssize_t* positions = &self.jacobian.positions[0]
        cdef int n = self.jacobian.size, taken, k
        cdef double energy = 1, previous, length, square
        self.scattered[:] = 0
        self.search[:] = 0
        for taken in range(limit):
            square = 0
            for k in range(n):
                square += metric[positions[k]] * self.residual[k] * self.residual[k]
            if square <= tolerance:
                return taken
            self.heartbeat.beat()
            self.precondition()
            previous, energy = energy, dot(n, &self.residual[0], &self.product[0])
            for k in range(n):
                self.search[k] = self.product[k] + energy / previous * self.search[k]
                self.scattered[positions[k]] = self.search[k]
            self.multiply(self.scattered, self.scattered_image)
            for k in range(n):
                self.product[k] = self.scattered_image[positions[k]]
            self.jacobian.add_inverse_product(&self.search[0], &self.product[0])
            length = energy / dot(n, &self.search[0], &self.product[0])
            if not (energy > 0 and 0 < length < INFINITY):
                self.preconditioner.is_spoilt = True
                return taken
            axpy(self.hessian.size, length, &self.scattered[0], &self.step[0])
            axpy(self.hessian.size, length, &self.scattered_image[0], &self.image[0])
            axpy(n, -length, &self.product[0], &self.residual[0])
        return limit

    cdef void precondition(self) noexcept nogil:
        if self.preconditioner.is_spoilt:
            self.plain.apply(self.jacobian, &self.diagonal[0], &self.residual[0], &self.product[0])
            return
        self.preconditioner.apply(
            self.jacobian, &self.diagonal[0], &self.residual[0], &self.product[0]
        )
        self.spent += self.preconditioner.cost
