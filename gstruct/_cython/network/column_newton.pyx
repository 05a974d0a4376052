"""A semismooth Newton step for one column, on its free entries alone.

Zeros stay, and entries that the penalty has fused share one unknown, so the penalty is smooth until
the step meets a kink: an entry that reaches zero, or two that meet. The step holds each such kink
and goes on, with the same factor. Coordinate descent then frees what should not have been held.
"""

cdef int MAX_KINKS = 64  # in one step; each costs a solve, and a new factor starts afresh
cdef int MAX_BACKTRACKS = 8  # then coordinate descent is the better use of the time
cdef int FEWEST_UNKNOWNS_ALLOWED = 1500  # 18 MB of matrix, however few the nodes
# A kink with less than this share of its freedom left is already held by the others.
cdef double IMPLIED_KINK = 1e-10


cdef class ColumnNewton:
    cdef Column column
    cdef int n_unknowns, capacity, n_kinks
    cdef int[::1] unknown_of  # for each entry of the column, or -1 if it stays
    cdef int[::1] free
    cdef int[:, ::1] kinks  # two unknowns that must not cross; the last unknown is always zero
    cdef double[::1] matrix, values, direction, target, target_products
    cdef double[:, ::1] held  # directions that change the held kinks, orthonormal in the Hessian

    def __init__(self, Column column):
        cdef int n_classes = column.n_classes, size = len(column.x)
        self.column = column
        self.capacity = min(size, max(column.n_nodes, FEWEST_UNKNOWNS_ALLOWED))
        self.unknown_of, self.free = np.empty((2, size), dtype=np.intc)
        self.kinks = np.empty((size * (n_classes + 1) // 2, 2), dtype=np.intc)
        self.matrix = np.empty(<Py_ssize_t>self.capacity * self.capacity)
        self.values, self.direction, self.target, self.target_products = np.empty((4, size + 1))
        self.held = np.empty((MAX_KINKS, self.capacity + 1))

    cdef double plan(self) noexcept nogil:
        """Number the unknowns, after a pass of descent. Returns the work that a step would take."""
        cdef int stride = self.column.stride, n_classes = self.column.n_classes
        cdef const double* x = &self.column.x[0]
        cdef int* unknown_of = &self.unknown_of[0]
        cdef int count = 0, member, k, other, at
        for at in range(n_classes * stride):
            unknown_of[at] = -1
        for member in range(self.column.n_members + 1):
            for k in range(n_classes):
                at = k * stride + member
                # With one class, the edges over the diagonal entry do not depend on that entry.
                if x[at] == 0 or (n_classes == 1 and member == self.column.n_members):
                    continue
                for other in range(self._first_partner(member, k), k):
                    if x[other * stride + member] == x[at]:
                        unknown_of[at] = unknown_of[other * stride + member]
                if unknown_of[at] < 0:
                    unknown_of[at] = count
                    count += 1
                self.values[unknown_of[at]] = x[at]
        self.n_unknowns = count
        return newton_work(count) if 0 < count <= self.capacity else INFINITY

    cdef bint step(self) noexcept nogil:
        """Take the step that was planned; false unless the objective fell."""
        cdef int n = self.n_unknowns
        self.column.work += newton_work(n)
        memset(&self.matrix[0], 0, <size_t>n * n * sizeof(double))
        memset(&self.direction[0], 0, (n + 1) * sizeof(double))
        self.values[n] = 0
        for k in range(self.column.n_classes):
            self._add_loss(k)
        self._add_penalty()
        if not cholesky(n, &self.matrix[0], n):
            return False
        cholesky_solve(n, &self.matrix[0], n, &self.direction[0])
        self._list_kinks()
        self._follow_direction()
        return self._search_line()

    cdef inline int _first_partner(self, int member, int k) noexcept nogil:
        return self.column.penalty.first_partner(k) if self.column.coupling[member] > 0 else k

    cdef void _add_loss(self, int k) noexcept nogil:
        cdef int first = k * self.column.stride, last = self.column.n_members, count = 0, i, j
        cdef const int* unknown_of = &self.unknown_of[first]
        cdef const double* products = &self.column.products[first]
        cdef double gain = self.column.gain(k), theta = self.column.diagonal(k), slope, curvature
        cdef int* free = &self.free[0]
        cdef const double* row
        cdef double* target
        for i in range(last):
            free[count] = i
            count += unknown_of[i] >= 0
        for j in range(count):
            row = self.column.block_row(k, free[j])
            target = &self.matrix[<Py_ssize_t>unknown_of[free[j]] * self.n_unknowns]
            for i in range(j, count):
                target[unknown_of[free[i]]] += gain * row[free[i]]
            if unknown_of[last] >= 0:
                target[unknown_of[last]] -= gain * products[free[j]] / theta
            slope = gain * products[free[j]] + self.column.slopes[first + free[j]]
            self.direction[unknown_of[free[j]]] -= slope
        if unknown_of[last] >= 0:
            self.column.differentiate_diagonal(k, &slope, &curvature)
            self.direction[unknown_of[last]] -= slope
            self.matrix[<Py_ssize_t>unknown_of[last] * (self.n_unknowns + 1)] += curvature

    cdef void _add_penalty(self) noexcept nogil:
        cdef int stride = self.column.stride, member, k, other, mine, theirs
        cdef Entry entry
        for member in range(self.column.n_members + 1):
            entry = self.column.entry_of(member)
            for k in range(entry.n):
                entry.x[k] = self.column.x[k * stride + member]
            for k in range(entry.n):
                mine = self.unknown_of[k * stride + member]
                if mine < 0:
                    continue
                self.direction[mine] -= self.column.subgradients[k * stride + member]
                if not self.column.penalty.hessian_row(&entry, k, entry.linear):
                    continue
                for other in range(k, entry.n):
                    theirs = self.unknown_of[other * stride + member]
                    if theirs >= 0:
                        self.matrix[<Py_ssize_t>mine * self.n_unknowns + theirs] += (
                            entry.linear[other]
                        )

    cdef void _list_kinks(self) noexcept nogil:
        cdef int stride = self.column.stride, member, k, other, mine, theirs
        self.n_kinks = 0
        for member in range(self.column.n_members + 1):
            if self.column.l1[member] + self.column.coupling[member] == 0:
                continue
            for k in range(self.column.n_classes):
                mine = self.unknown_of[k * stride + member]
                if mine < 0:
                    continue
                if member < self.column.n_members:
                    self._add_kink(mine, self.n_unknowns)
                for other in range(self._first_partner(member, k), k):
                    theirs = self.unknown_of[other * stride + member]
                    if theirs >= 0 and theirs != mine:
                        self._add_kink(mine, theirs)

    cdef inline void _add_kink(self, int one, int other) noexcept nogil:
        """The greater is listed first."""
        cdef bint swapped = self.values[one] < self.values[other]
        self.kinks[self.n_kinks, swapped], self.kinks[self.n_kinks, 1 - swapped] = one, other
        self.n_kinks += 1

    cdef void _follow_direction(self) noexcept nogil:
        cdef double* values = &self.values[0]
        cdef double* direction = &self.direction[0]
        cdef int n_held = 0, nearest, upper, lower, i
        cdef double length, distance, speed
        while n_held < MAX_KINKS:
            length, nearest = 1, -1
            for i in range(self.n_kinks):
                upper, lower = self.kinks[i, 0], self.kinks[i, 1]
                distance = max(values[upper] - values[lower], 0.0)
                speed = direction[lower] - direction[upper]
                if distance < length * speed:
                    length, nearest = distance / speed, i
            axpy(self.n_unknowns, length, direction, values)
            if nearest < 0:
                return
            scal(self.n_unknowns, 1 - length, direction)
            n_held += self._hold(self.kinks[nearest, 0], self.kinks[nearest, 1], n_held)
            self.n_kinks -= 1
            self.kinks[nearest, 0] = self.kinks[self.n_kinks, 0]
            self.kinks[nearest, 1] = self.kinks[self.n_kinks, 1]

    cdef bint _hold(self, int upper, int lower, int n_held) noexcept nogil:
        """Turn the direction into the best that keeps these two equal; false if it already is."""
        cdef int n = self.n_unknowns, i
        cdef double* release = &self.held[n_held, 0]
        cdef double freedom, remaining
        self.column.work += kink_work(n)
        memset(release, 0, (n + 1) * sizeof(double))
        release[upper], release[lower] = 1, -1
        release[n] = 0
        cholesky_solve(n, &self.matrix[0], n, release)
        freedom = release[upper] - release[lower]
        for i in range(n_held):
            axpy(n, self.held[i, lower] - self.held[i, upper], &self.held[i, 0], release)
        remaining = release[upper] - release[lower]
        if not remaining > IMPLIED_KINK * freedom:
            return False
        axpy(
            n, (self.direction[lower] - self.direction[upper]) / remaining, release,
            &self.direction[0],
        )
        scal(n, 1 / sqrt(remaining), release)
        return True

    cdef bint _search_line(self) noexcept nogil:
        cdef int stride = self.column.stride, size = self.column.n_classes * stride, i, k
        cdef double* x = &self.column.x[0]
        cdef double* products = &self.column.products[0]
        cdef double* target = &self.target[0]
        cdef double* target_products = &self.target_products[0]
        cdef double before = self.column.value(x, products)
        cdef bint positive
        for i in range(size):
            target[i] = x[i] if self.unknown_of[i] < 0 else self.values[self.unknown_of[i]]
        self.column.multiply(target, target_products)
        for _attempt in range(MAX_BACKTRACKS):
            positive = True
            for k in range(self.column.n_classes):
                positive &= target[k * stride + self.column.n_members] > self.column.diagonal(k) / 4
            if positive and self.column.value(target, target_products) < before:
                memcpy(x, target, size * sizeof(double))
                memcpy(products, target_products, size * sizeof(double))
                return True
            _halve_distance(size, target, x)
            _halve_distance(size, target_products, products)
        return False
