"""The l1 penalty on one entry across the classes, and the base of the penalties that couple them.

``prox`` minimises ``sum_k (curvature_k x_k^2 / 2 - linear_k x_k) + l1 |x|_1 + coupling C(x)``.
Each class has its own curvature, which lets the solver scale each class by its own variances.
"""


cdef struct Entry:
    # One position (i, j) across the classes, with the weights that the penalty has there.
    int n
    double l1
    double coupling
    double* linear
    double* curvature
    double* x
    double* scratch  # 2 n numbers
    int* order  # n numbers


cdef inline double soft_threshold(double value, double level) noexcept nogil:
    return value - max(min(value, level), -level)


cdef class EntryBuffers:
    """The memory behind an ``Entry``, for each of several threads."""

    cdef int n_classes
    cdef double[:, ::1] numbers
    cdef int[:, ::1] order

    def __init__(self, int n_classes, int n_workers=1):
        self.n_classes = n_classes
        # The spare room keeps threads off each other's cache lines.
        self.numbers = np.zeros((n_workers, 5 * n_classes + 16))
        self.order = np.zeros((n_workers, n_classes + 32), dtype=np.intc)

    cdef Entry entry(self, int worker) noexcept nogil:
        cdef Entry entry
        entry.n, entry.l1, entry.coupling = self.n_classes, 0, 0
        entry.linear = &self.numbers[worker, 0]
        entry.curvature = entry.linear + entry.n
        entry.x = entry.curvature + entry.n
        entry.scratch = entry.x + entry.n
        entry.order = &self.order[worker, 0]
        return entry


cdef class Penalty:
    """No coupling. Subclasses give ``C`` by the methods from ``coupled_prox`` on."""

    cdef void prox(self, Entry* entry) noexcept nogil:
        if entry.coupling > 0:
            self.coupled_prox(entry)
        else:
            Penalty.coupled_prox(self, entry)

    cdef void jacobian(self, const Entry* entry, const double* change, double* out) noexcept nogil:
        """How the minimiser ``entry.x`` moves with a ``change`` in the linear term."""
        if entry.coupling > 0:
            self.coupled_jacobian(entry, change, out)
        else:
            Penalty.coupled_jacobian(self, entry, change, out)

    cdef double value(self, const Entry* entry) noexcept nogil:
        cdef double size = 0
        for k in range(entry.n):
            size += fabs(entry.x[k])
        if size == 0:
            return 0  # even at an infinite weight
        return entry.l1 * size + entry.coupling * self.coupling_norm(entry.n, entry.x)

    cdef void coupled_prox(self, Entry* entry) noexcept nogil:
        for k in range(entry.n):
            entry.x[k] = soft_threshold(entry.linear[k], entry.l1) / entry.curvature[k]

    cdef void coupled_jacobian(
        self, const Entry* entry, const double* change, double* out
    ) noexcept nogil:
        for k in range(entry.n):
            out[k] = change[k] / entry.curvature[k] if entry.x[k] != 0 or entry.l1 == 0 else 0

    cdef double coupling_norm(self, int n, const double* x) noexcept nogil:
        return 0

    cdef int first_partner(self, int k) noexcept nogil:
        """``C`` has a kink where class ``k`` equals one of the classes from this up to ``k``."""
        return k

    cdef bint hessian_row(self, const Entry* entry, int k, double* out) noexcept nogil:
        """The penalty's second derivatives between its kinks; false if they are all zero."""
        return False

    cdef double work(self, int n) noexcept nogil:
        """Of one prox."""
        return 10 + 10 * n

    def minimise(self, linear, curvature, double l1, double coupling):
        """For each row of ``linear`` and ``curvature``: the prox, and the penalty's value there."""
        cdef const double[:, :] linears = linear, curvatures = curvature
        cdef EntryBuffers buffers = EntryBuffers(linears.shape[1])
        cdef Entry entry = buffers.entry(0)
        cdef double[:, ::1] minimisers = np.empty(np.shape(linear))
        cdef double[::1] values = np.empty(linears.shape[0])
        cdef Py_ssize_t row, k
        entry.l1, entry.coupling = l1, coupling
        with nogil:
            for row in range(linears.shape[0]):
                for k in range(entry.n):
                    entry.linear[k], entry.curvature[k] = linears[row, k], curvatures[row, k]
                entry.x = &minimisers[row, 0]
                self.prox(&entry)
                values[row] = self.value(&entry)
        return np.asarray(minimisers), np.asarray(values)

    def differentiate(
        self, double[::1] x, double[::1] curvature, double l1, double coupling, double[::1] change
    ):
        """The Jacobian at the minimiser ``x``, times ``change``."""
        cdef EntryBuffers buffers = EntryBuffers(len(x))
        cdef Entry entry = buffers.entry(0)
        cdef double[::1] out = np.empty(len(x))
        entry.l1, entry.coupling = l1, coupling
        entry.x, entry.curvature = &x[0], &curvature[0]
        self.jacobian(&entry, &change[0], &out[0])
        return np.asarray(out)
