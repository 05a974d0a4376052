"""One column of the precisions, on its working set, while the rest of the covariances ``W`` stay.

With ``t`` the column's edges and ``theta`` its diagonal entry, it minimises the convex function

    sum_k c_k (t' W t / theta + 2 s' t + s_jj theta - log theta) / 2 + P(t) + P(theta) / 2,

which is dual to maximising the log-determinants over that column of ``W``. Its Hessian is a block
of ``W``, so its condition number is at most the square root of the whole problem's.
"""

cdef int PADDING = 16  # BLAS is several times faster on multiples of this many numbers
cdef int SHORT_VECTOR = 32  # up to here, a loop is quicker than the call to BLAS
cdef double LARGEST_STRETCH = 8  # in one pass, where the column's length has no minimum yet
cdef int MAX_STIFFENINGS = 30  # a guard against NaN: the diagonal's step needs a few


cdef class Column:
    """Arrays hold a row for each class. A row lists the members, the diagonal entry, then zeros."""

    cdef Penalty penalty
    cdef EntryBuffers buffers
    cdef int n_classes, n_nodes, n_members, stride
    cdef const double* weights
    cdef const double* covariances
    cdef int[::1] members, order
    cdef double[::1] l1, coupling
    cdef double[::1] x, slopes, variances, subgradients  # variances are the diagonal of W
    cdef double[::1] products  # W t
    cdef double[::1] blocks  # of W. Only the rows of entries that move are gathered
    cdef unsigned char[::1] gathered
    cdef double[:, ::1] by_class
    cdef unsigned long long random_state
    cdef double work
    cdef double crowding  # what work on the blocks counts for

    def __init__(self, Penalty penalty, int n_classes, int n_nodes):
        cdef Py_ssize_t longest = _pad(n_nodes)
        self.penalty, self.n_classes, self.n_nodes = penalty, n_classes, n_nodes
        self.buffers = EntryBuffers(n_classes)
        self.members, self.order = np.empty((2, n_nodes), dtype=np.intc)
        self.l1, self.coupling = np.empty((2, n_nodes))
        self.x, self.slopes, self.variances, self.subgradients, self.products = _aligned(
            5 * n_classes * longest
        ).reshape(5, -1)
        self.blocks = _aligned(n_classes * longest * longest)
        self.gathered = np.empty(n_classes * longest, dtype=np.uint8)
        self.by_class = np.empty((2, n_classes))

    cdef inline double diagonal(self, int k) noexcept nogil:
        return self.x[k * self.stride + self.n_members]

    cdef inline double gain(self, int k) noexcept nogil:
        """What multiplies ``W`` in the Hessian."""
        return self.weights[k] / self.diagonal(k)

    cdef inline double explained(self, int k) noexcept nogil:
        """``t' W t / theta^2``: the variance that the other nodes explain."""
        cdef int first = k * self.stride
        cdef double theta = self.diagonal(k)
        return dot(self.stride, &self.x[first], &self.products[first]) / theta / theta

    cdef inline Entry entry_of(self, int member) noexcept nogil:
        cdef Entry entry = self.buffers.entry(0)
        entry.n, entry.l1, entry.coupling = self.n_classes, self.l1[member], self.coupling[member]
        return entry

    cdef void resize(self, int n_members) noexcept nogil:
        """Make room for a new working set, which the caller then fills in."""
        self.n_members, self.stride = n_members, _pad(n_members + 1)
        self.crowding = crowding(<double>self.n_classes * self.stride * self.stride)
        memset(&self.gathered[0], 0, self.n_classes * self.stride)
        memset(&self.x[0], 0, self.n_classes * self.stride * sizeof(double))
        memset(&self.slopes[0], 0, self.n_classes * self.stride * sizeof(double))
        for member in range(n_members):
            self.order[member] = member

    cdef inline const double* block_row(self, int k, int member) noexcept nogil:
        cdef Py_ssize_t at = k * self.stride + member
        if not self.gathered[at]:
            self._gather_row(k, member)
        return &self.blocks[at * self.stride]

    cdef void multiply(self, const double* x, double* out) noexcept nogil:
        cdef int member, k
        memset(out, 0, self.n_classes * self.stride * sizeof(double))
        for k in range(self.n_classes):
            for member in range(self.n_members):
                if x[k * self.stride + member] != 0:
                    self._add_row(k, member, x[k * self.stride + member], out)

    cdef double value(self, const double* x, const double* products) noexcept nogil:
        cdef double total = 0, theta
        cdef int first, member, k
        cdef Entry entry
        for k in range(self.n_classes):
            first = k * self.stride
            theta = x[first + self.n_members]
            total += dot(self.stride, x + first, &self.slopes[first])
            total += self.weights[k] / 2 * (
                dot(self.stride, x + first, products + first) / theta - log(theta)
            )
        for member in range(self.n_members + 1):
            entry = self.entry_of(member)
            for k in range(entry.n):
                entry.x[k] = x[k * self.stride + member]
            total += self.penalty.value(&entry)
        return total

    cdef double descend(self) noexcept nogil:
        """One pass of coordinate descent. Returns its steps' squares, weighted by curvature.

        In a fixed order, a factor common to the nodes would slow it; in a random order it does not.
        """
        cdef double* gains = &self.by_class[0, 0]
        cdef double moved = 0
        self._shuffle()
        for k in range(self.n_classes):
            gains[k] = self.gain(k)
        for i in range(self.n_members):
            moved += self._move_edge(self.order[i], gains)
        self.work += PASS_WORK + self.penalty.work(self.n_classes) * (self.n_members + 1)
        moved += self._stretch()
        return moved + self._move_diagonal()

    cdef void differentiate_diagonal(
        self, int k, double* slope, double* curvature
    ) noexcept nogil:
        cdef double explained = self.explained(k), inverse = 1 / self.diagonal(k)
        slope[0] = self.slopes[k * self.stride + self.n_members]
        slope[0] -= self.weights[k] * (explained + inverse) / 2
        curvature[0] = self.weights[k] * inverse * (explained + inverse / 2)

    cdef void _gather_row(self, int k, int member) noexcept nogil:
        cdef Py_ssize_t at = k * self.stride + member, n = self.n_nodes
        cdef double* row = &self.blocks[at * self.stride]
        cdef const double* whole = self.covariances + (k * n + self.members[member]) * n
        cdef const int* members = &self.members[0]
        cdef int i
        self.gathered[at] = True
        self.work += GATHER_WORK * self.crowding * self.stride
        for i in range(self.stride - PADDING, self.stride):
            row[i] = 0
        for i in range(self.n_members):
            row[i] = whole[members[i]]

    cdef inline void _add_row(self, int k, int member, double factor, double* out) noexcept nogil:
        add_multiple(self.stride, factor, self.block_row(k, member), out + k * self.stride)
        self.work += CALL_WORK + AXPY_WORK * self.crowding * self.stride

    cdef void _shuffle(self) noexcept nogil:
        """Fisher and Yates's shuffle, on Knuth's linear congruential generator."""
        cdef int* order = &self.order[0]
        cdef unsigned long long state = self.random_state
        cdef int i, other
        for i in range(1, self.n_members):
            state = state * 6364136223846793005ULL + 1442695040888963407ULL
            other = <int>(((state >> 32) * <unsigned long long>(i + 1)) >> 32)
            order[i], order[other] = order[other], order[i]
        self.random_state = state

    cdef inline double _move_edge(self, int member, const double* gains) noexcept nogil:
        cdef Entry entry = self.entry_of(member)
        cdef double moved = 0, step
        cdef int k, at
        for k in range(entry.n):
            at = k * self.stride + member
            entry.curvature[k] = gains[k] * self.variances[at]
            entry.linear[k] = (
                entry.curvature[k] * self.x[at] - gains[k] * self.products[at] - self.slopes[at]
            )
        self.penalty.prox(&entry)
        for k in range(entry.n):
            at = k * self.stride + member
            self.subgradients[at] = entry.linear[k] - entry.curvature[k] * entry.x[k]
            step = entry.x[k] - self.x[at]
            if step != 0:
                self.x[at] = entry.x[k]
                self._add_row(k, member, step, &self.products[0])
                moved += entry.curvature[k] * step * step
        return moved

    cdef double _stretch(self) noexcept nogil:
        """Scale the whole column. All but the logarithm is homogeneous, so this is exact."""
        cdef Entry entry = self.entry_of(self.n_members)
        cdef int size = self.n_classes * self.stride, first, k, i
        cdef double homogeneous = dot(size, &self.x[0], &self.slopes[0]), weight = 0, factor
        for k in range(self.n_classes):
            first = k * self.stride
            entry.x[k] = self.diagonal(k)
            weight += self.weights[k] / 2
            homogeneous += self.weights[k] / 2 * self.explained(k) * entry.x[k]
            homogeneous += dot(self.n_members, &self.x[first], &self.subgradients[first])
        homogeneous += self.penalty.value(&entry)
        factor = weight / max(homogeneous, weight / LARGEST_STRETCH)
        for i in range(size):
            self.x[i] *= factor
            self.products[i] *= factor
        return weight * (factor - 1) * (factor - 1)

    cdef double _move_diagonal(self) noexcept nogil:
        """A proximal Newton step, stiffened until no entry loses half its size."""
        cdef Entry entry = self.entry_of(self.n_members)
        cdef double* slopes = &self.by_class[1, 0]
        cdef double moved = 0
        cdef bint too_long
        cdef int k, at
        for k in range(entry.n):
            self.differentiate_diagonal(k, &slopes[k], &entry.curvature[k])
        for _attempt in range(MAX_STIFFENINGS):
            for k in range(entry.n):
                entry.linear[k] = entry.curvature[k] * self.diagonal(k) - slopes[k]
            self.penalty.prox(&entry)
            too_long = False
            for k in range(entry.n):
                if entry.x[k] < self.diagonal(k) / 2:
                    entry.curvature[k] *= 4
                    too_long = True
            if not too_long:
                break
        for k in range(entry.n):
            at = k * self.stride + self.n_members
            self.subgradients[at] = entry.linear[k] - entry.curvature[k] * entry.x[k]
            moved += entry.curvature[k] * (entry.x[k] - self.x[at]) ** 2
            self.x[at] = entry.x[k]
        return moved


cdef inline void add_multiple(int n, double factor, const double* x, double* y) noexcept nogil:
    cdef int i
    if n > SHORT_VECTOR:
        axpy(n, factor, x, y)
    else:
        for i in range(n):
            y[i] += factor * x[i]


cdef inline int _pad(int length) noexcept nogil:
    return (length + PADDING - 1) // PADDING * PADDING


cdef object _aligned(Py_ssize_t size):
    """An empty array that begins on a cache line."""
    array = np.empty(size + 8)
    cdef double[::1] view = array
    cdef Py_ssize_t first = (64 - <size_t>&view[0] % 64) // sizeof(double)
    return array[first:first + size]
