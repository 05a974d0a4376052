"""The best primal and dual points seen, and the duality gap between them.

Any positive definite ``W_k = S_k + U_k / c_k``, with ``U`` a subgradient of the penalty anywhere,
bounds the objective from below by ``sum_k c_k (logdet W_k + n)``. What a prox takes off its
argument is such a ``U``.
"""

cdef int MAX_HALVINGS = 50  # beyond which the shrinkage is lost in rounding
cdef int BLENDS = 6  # each costs a factorisation, and may keep more of the last iterate
# Below this share of its diagonal entry, a squared pivot may be positive by rounding alone.
cdef double SMALLEST_PIVOT = 1e-12


cdef class Certifier:
    cdef Component component
    cdef PenaltyProx prox
    cdef double tol
    cdef double[:, ::1] primal, dual  # the best so far, in the data's units
    cdef double primal_value, dual_value, rounding
    cdef double latest_gap  # of the last pair offered, which need not be the best
    cdef double[:, ::1] candidate, work
    cdef double[:, ::1] values
    cdef const double* offered_primal
    cdef const double* offered_dual

    def __init__(self, PenaltyProx prox):
        cdef Component component = prox.component
        self.component, self.prox = component, prox
        self.primal, self.dual, self.candidate = np.empty(
            (3, component.n_classes, component.n_entries)
        )
        self.work = np.empty((component.team.size, <Py_ssize_t>component.n * component.n))
        self.values = np.empty((component.n_classes, 2))

    cdef void reset(self) noexcept nogil:
        self.primal_value, self.dual_value, self.rounding = INFINITY, -INFINITY, 0

    cdef double gap(self) noexcept nogil:
        """The gap per class and node, with an allowance for rounding."""
        cdef double difference = max(self.primal_value - self.dual_value, 0.0)
        return (difference + self.rounding) / self.component.total_weight

    cdef int check(self, const double* point) except -1 nogil:
        """Offer the pair from the penalty's last prox, of ``point``.

        True once ``tol`` is met, or the gap is down to rounding and can shrink no further.
        """
        self.prox.dual_point(point, &self.candidate[0, 0])
        self.offer(&self.prox.x[0, 0], &self.candidate[0, 0])
        return self.gap() <= self.tol or self.primal_value - self.dual_value <= self.rounding / 8

    cdef int offer(self, const double* primal, const double* dual) except -1 nogil:
        """Keep each point if it is valid and the best yet. Either may be null."""
        cdef Py_ssize_t size = self.component.size, position
        cdef double upper = 0, lower = 0
        self.offered_primal, self.offered_dual = primal, dual
        self.component.team.run(_value_task, <void*>self, 2 * self.component.n_classes)
        for k in range(self.component.n_classes):
            upper += self.values[k, 0]
            lower += self.values[k, 1]
        if upper < INFINITY:
            upper += self.prox.value(primal)
        self.latest_gap = (upper - lower) / self.component.total_weight
        if lower > self.dual_value:
            self.dual_value = lower
            memcpy(&self.dual[0, 0], dual, size * sizeof(double))
        if upper < self.primal_value:
            self.primal_value, self.rounding = upper, fabs(upper)
            memcpy(&self.primal[0, 0], primal, size * sizeof(double))
            # Both values lose digits as the matrices near singularity, where T_jj S_jj is large.
            for k in range(self.component.n_classes):
                for j in range(self.component.n):
                    position = column_start(self.component.n, j)
                    self.rounding += self.primal[k, position] * self.component.linear[k, position]
            self.rounding *= 4 * DBL_EPSILON

    cdef int repair(self, double* point) except -1 nogil:
        """After an early stop, pull the last pair towards points that are surely valid.

        ``point`` is the argument of the last prox, and is overwritten.
        """
        cdef Py_ssize_t size = self.component.size, i
        cdef const double* scale = &self.component.scale[0, 0]
        cdef const double* linear = &self.component.linear[0, 0]
        cdef double* candidate = &self.candidate[0, 0]
        cdef double* x = &self.prox.x[0, 0]
        cdef double share = 1
        self.check(point)
        self.component.gather_diagonal(False, candidate)
        self.offer(candidate, NULL)
        for _attempt in range(BLENDS):
            _halve_distance(size, x, candidate)
            self.offer(x, NULL)
        # Shrinking S a little towards its diagonal makes it definite and keeps the dual feasible.
        for _attempt in range(MAX_HALVINGS):
            self.component.gather_diagonal(True, point)
            for i in range(size):
                point[i] = share * (point[i] - linear[i]) / scale[i]
            self.prox.evaluate(point)
            self.prox.dual_point(point, candidate)
            self.offer(NULL, candidate)
            if self.dual_value > -INFINITY:
                break
            share /= 2

    cdef double _primal_class(self, int k, double* matrix) noexcept nogil:
        cdef Py_ssize_t size = self.component.n_entries
        cdef const double* x = self.offered_primal + k * size
        cdef double log_determinant
        unpack(self.component.n, x, 1.0, matrix)
        if not factorise(self.component.n, matrix, &log_determinant):
            return INFINITY
        return (
            long_dot(size, &self.component.linear[k, 0], x)
            - self.component.objective.class_weights[k] * log_determinant
        )

    cdef double dual_class(self, int k, const double* duals, double* matrix) noexcept nogil:
        cdef double weight = self.component.objective.class_weights[k], log_determinant
        cdef const double* dual = duals + k * self.component.n_entries
        cdef Py_ssize_t n = self.component.n, j
        unpack(n, dual, 0.5, matrix)
        if not factorise(n, matrix, &log_determinant):
            return -INFINITY
        for j in range(n):
            if matrix[j * (n + 1)] ** 2 < SMALLEST_PIVOT * dual[column_start(n, j)]:
                return -INFINITY
        return weight * (log_determinant + n * (1 - log(weight)))

    cdef void _value_class(self, int index, int worker) noexcept nogil:
        cdef double* matrix = &self.work[worker, 0]
        cdef int k = index // 2
        if index % 2 == 0:
            self.values[k, 0] = self._primal_class(k, matrix) if self.offered_primal else INFINITY
        elif self.offered_dual:
            self.values[k, 1] = self.dual_class(k, self.offered_dual, matrix)
        else:
            self.values[k, 1] = -INFINITY


cdef void _value_task(void* certificate, int index, int worker) noexcept nogil:
    (<Certifier>certificate)._value_class(index, worker)


cdef void _halve_distance(Py_ssize_t size, double* moving, const double* fixed) noexcept nogil:
    for i in range(size):
        moving[i] = (moving[i] + fixed[i]) / 2
