"""Block coordinate ascent on the dual: maximise ``logdet W`` with ``|W - S| <= lam``.

The best column ``j`` of ``W`` is ``W b``, where ``b`` is the lasso of node ``j`` on the others,
with ``W`` for their cross-products. That lasso is solved on the node's neighbours alone, and
``W b`` shows which other nodes must join them. So a sweep costs the nodes times the edges.
"""

# A new column is copied into its row together with this many others, which share cache lines.
cdef int BATCH = 16
cdef int FIRST_NEIGHBOURS = 12  # that may join at once; later, as many again as there are
# The cost of one entry that is scanned, added to a column, gathered, or multiplied in a lasso.
cdef double SCAN = 8e-9, ADD = 1.1e-9, GATHER = 4e-9, MULTIPLY = 6e-10


def price_sweep(double n, double degrees, double squared_degrees):
    """A typical sweep's cost, given the sum of the nodes' degrees and of their squares."""
    return SCAN * n * n + 1.5 * ADD * n * degrees + (GATHER / 2 + 8 * MULTIPLY) * squared_degrees


cdef class Sweeps:
    """``dual`` is ``W``: positive definite, with its final diagonal. It is changed in place.

    ``start`` holds each node's coefficients, as the three arrays of a compressed sparse matrix.
    """

    cdef const double[:, ::1] covariance
    cdef double[:, ::1] dual
    cdef Heartbeat heartbeat
    cdef Lasso lasso
    cdef int n, node, first_pending
    cdef Py_ssize_t[::1] starts, new_starts
    cdef int[::1] nodes, new_nodes, members, candidates
    cdef double[::1] values, new_values, column, excesses, reciprocals, pivots
    cdef unsigned char[::1] is_member
    cdef double overshoot, n_added, n_gathered
    # Of the last sweep: the squared change in W, on the scale of the objective, and its cost.
    cdef readonly double change, cost
    cdef readonly bint definite

    def __init__(self, covariance, dual, double lam, start, Heartbeat heartbeat):
        self.covariance, self.dual, self.heartbeat, self.n = covariance, dual, heartbeat, len(dual)
        self.lasso = Lasso(self.n, lam)
        self.values = np.array(start[0], dtype=np.float64)
        self.nodes = np.array(start[1], dtype=np.intc)
        self.starts = np.array(start[2], dtype=np.intp)
        self.new_starts = np.zeros(self.n + 1, dtype=np.intp)
        self.new_nodes, self.new_values = np.empty(0, dtype=np.intc), np.empty(0)
        self.members, self.candidates = np.empty((2, self.n), dtype=np.intc)
        self.column, self.excesses = np.empty((2, self.n))
        self.reciprocals = 1 / np.diagonal(dual)
        self.pivots = np.array(self.reciprocals)
        self.is_member = np.zeros(self.n, dtype=np.uint8)

    def regressions(self):
        """The coefficients, in the form of ``start``, and the diagonal of the precision."""
        count = self.starts[self.n]
        arrays = self.values[:count], self.nodes[:count], self.starts
        return tuple([np.array(each) for each in arrays]), np.array(self.pivots)

    def sweep(self, double accuracy, double overshoot, double budget):
        """Update every column, to ``accuracy`` on the scale of correlations.

        Each column goes ``overshoot`` times its step further, within the bounds. False if the cost
        is heading for more than ``budget``, or if ``W`` is not ``definite`` enough to go on. No
        further sweep can follow then.
        """
        cdef bint sound = True
        cdef double done
        cdef int j, k
        self.overshoot = overshoot
        self.change = self.n_added = self.n_gathered = self.lasso.n_products = 0
        with nogil:
            self.first_pending = 0
            for j in range(self.n):
                self.node = j
                self.definite = self._update_column(accuracy * accuracy * self.dual[j, j])
                self.cost = SCAN * (j + 1) * self.n + ADD * self.n_added + GATHER * self.n_gathered
                self.cost += MULTIPLY * self.lasso.n_products
                # A few hubs at the start must not decide, and a sweep given up late is wasted.
                done = (j + 1.0) / self.n
                sound = self.definite and self.cost <= 0.6 * budget * (0.1 + done) * (1 + done)
                if not sound:
                    break
                if j + 1 - self.first_pending == BATCH or j + 1 == self.n:
                    for k in range(self.n):
                        self._refresh(k, j + 1)
                    self.first_pending = j + 1
                self.heartbeat.beat()
        if sound:
            self.starts, self.new_starts = self.new_starts, self.starts
            self.nodes, self.new_nodes = self.new_nodes, self.nodes
            self.values, self.new_values = self.new_values, self.values
        return sound

    cdef inline void _refresh(self, int k, int stop) noexcept nogil:
        """Bring column ``k`` up to date with the newer columns before ``stop``."""
        cdef int newer
        for newer in range(k + 1 if self.first_pending <= k < stop else self.first_pending, stop):
            self.dual[k, newer] = self.dual[newer, k]

    cdef int _update_column(self, double allowed) except -1 nogil:
        cdef int j = self.node, count = self.starts[j + 1] - self.starts[j], a
        cdef double unexplained = self.dual[j, j]
        self.lasso.size = 0
        self.is_member[j] = True
        for a in range(count):
            self.candidates[a] = self.nodes[self.starts[j] + a]
            self.lasso.coefficients[a] = self.values[self.starts[j] + a]
        self._admit(count)
        for a in range(count):
            self.lasso.slopes[a] = self.covariance[j, self.members[a]] - dot(
                count, &self.lasso.gram[a, 0], &self.lasso.coefficients[0]
            )
        while True:
            if not self.lasso.solve(allowed):
                return False
            self._combine_columns()
            count = self._find_candidates(allowed)
            if count == 0:
                break
            for a in range(count):
                self.lasso.coefficients[self.lasso.size + a] = 0
                self.lasso.slopes[self.lasso.size + a] = (
                    self.covariance[j, self.candidates[a]] - self.column[self.candidates[a]]
                )
            self._admit(count)
        self.is_member[j] = False
        for a in range(self.lasso.size):
            self.is_member[self.members[a]] = False
            unexplained -= self.lasso.coefficients[a] * self.column[self.members[a]]
        if not unexplained > SMALLEST_PIVOT * self.dual[j, j]:
            return False
        self.pivots[j] = 1 / unexplained
        self._store_column()
        self._store_coefficients()
        return True

    cdef int _admit(self, int count) except -1 nogil:
        """Add the first candidates to the lasso, with their cross-products."""
        cdef int old = self.lasso.size, size = old + count, a, b, k
        cdef const double* column
        cdef double* products
        self.lasso.reserve(size)
        for a in range(old, size):
            k = self.candidates[a - old]
            self.members[a], self.is_member[k] = k, True
            self.lasso.reciprocals[a] = self.reciprocals[k]
            self._refresh(k, self.node)
            column, products = &self.dual[k, 0], &self.lasso.gram[a, 0]
            for b in range(a + 1):
                products[b] = column[self.members[b]]
                self.lasso.gram[b, a] = products[b]
            self.n_gathered += a + 1
        self.lasso.size = size

    cdef void _combine_columns(self) noexcept nogil:
        cdef double coefficient
        cdef int a
        memset(&self.column[0], 0, self.n * sizeof(double))
        for a in range(self.lasso.size):
            coefficient = self.lasso.coefficients[a]
            if coefficient != 0:
                axpy(self.n, coefficient, &self.dual[self.members[a], 0], &self.column[0])
                self.n_added += self.n

    cdef int _find_candidates(self, double allowed) noexcept nogil:
        """List the nodes that most need to join the lasso, and count them."""
        cdef const double* covariances = &self.covariance[self.node, 0]
        cdef const double* column = &self.column[0]
        cdef double lam = self.lasso.lam, excess
        cdef int count = 0, limit = max(FIRST_NEIGHBOURS, self.lasso.size), i
        for i in range(self.n):
            excess = fabs(covariances[i] - column[i]) - lam
            if excess > 0 and not self.is_member[i]:
                excess *= excess * self.reciprocals[i]
                if excess > allowed:
                    self.candidates[count], self.excesses[count] = i, excess
                    count += 1
        if count > limit:
            _move_largest_first(count, limit, &self.excesses[0], &self.candidates[0])
        return min(count, limit)

    cdef void _store_column(self) noexcept nogil:
        cdef double* stored = &self.dual[self.node, 0]
        cdef double* column = &self.column[0]
        cdef double* weighted = &self.excesses[0]
        cdef const double* pivots = &self.pivots[0]
        cdef const double* covariances = &self.covariance[self.node, 0]
        cdef double overshoot = self.overshoot, lam = self.lasso.lam, step
        cdef int i
        self._refresh(self.node, self.node)
        column[self.node] = stored[self.node]
        for i in range(self.n):
            step = column[i] - stored[i]
            weighted[i] = step * step
            stored[i] = column[i]
            column[i] += overshoot * step
        if overshoot:
            for i in range(self.n):
                stored[i] = min(max(column[i], covariances[i] - lam), covariances[i] + lam)
            stored[self.node] = column[self.node]
        self.change += pivots[self.node] * dot(self.n, weighted, pivots)

    cdef int _store_coefficients(self) except -1 nogil:
        cdef Py_ssize_t end = self.new_starts[self.node]
        cdef int a
        if end + self.lasso.size > self.new_nodes.shape[0]:
            with gil:
                self.new_nodes = np.resize(self.new_nodes, 2 * (end + self.n)).astype(np.intc)
                self.new_values = np.resize(self.new_values, 2 * (end + self.n))
        for a in range(self.lasso.size):
            if self.lasso.coefficients[a] != 0:
                self.new_nodes[end] = self.members[a]
                self.new_values[end] = self.lasso.coefficients[a]
                end += 1
        self.new_starts[self.node + 1] = end


cdef void _move_largest_first(int n, int count, double* keys, int* items) noexcept nogil:
    """Hoare's selection: afterwards, the first ``count`` keys are the largest."""
    cdef int low = 0, high = n - 1, i, j
    cdef double pivot
    while low < high:
        pivot, i, j = keys[count], low, high
        while i <= j:
            while keys[i] > pivot:
                i += 1
            while keys[j] < pivot:
                j -= 1
            if i <= j:
                keys[i], keys[j] = keys[j], keys[i]
                items[i], items[j] = items[j], items[i]
                i, j = i + 1, j - 1
        if j < count:
            low = i
        if count < i:
            high = j
