"""Parts of the inverse ``W`` of ``L D L'``, whose first columns are sparse and the rest dense.

From ``W L = inverse(D L')``, each column of ``W`` below the diagonal is minus ``W`` times that
column of ``L``. Taken from the last column back, this needs ``W`` only where ``L`` has entries
(Takahashi's equations), so those cost no more than the factor did.
"""

# An inverse decays along a chain, and arithmetic is very slow on what then nears underflow.
cdef double NEGLIGIBLE = 1e-100
cdef int GATHERED = 128  # columns of the dense corner that are multiplied at once


cdef class SparseInverse:
    """``starts`` and ``rows`` place the entries below the diagonal in the sparse columns.

    ``values`` holds ``W`` in those places, then those columns' diagonal, then the dense corner.
    """

    cdef const Py_ssize_t[::1] starts
    cdef const int[::1] rows
    cdef Heartbeat heartbeat
    cdef int n, n_sparse, n_dense
    cdef readonly object values, corner
    cdef double[::1] factor, pivots, below, diagonal, scattered, product
    cdef double[:, ::1] dense

    def __init__(self, starts, rows, int n, Heartbeat heartbeat):
        cdef Py_ssize_t n_entries = len(rows)
        self.starts, self.rows, self.heartbeat = starts, rows, heartbeat
        self.n, self.n_sparse, self.n_dense = n, len(starts) - 1, n + 1 - len(starts)
        self.values = np.empty(n_entries + self.n_sparse + <Py_ssize_t>self.n_dense * self.n_dense)
        self.below, self.diagonal, corner = np.split(
            self.values, [n_entries, n_entries + self.n_sparse]
        )
        self.dense = self.corner = corner.reshape(self.n_dense, self.n_dense)
        self.factor = np.empty(n_entries)
        self.scattered, self.product = np.zeros((2, n))

    def load(self, const double[::1] values, const int[::1] rows, const int[::1] starts, pivots):
        """Take the sparse columns of ``L``, and subtract their share from the corner's upper half.

        They are compressed columns, in any order, that may hold the diagonal and omit zeros.
        """
        cdef double* scattered = &self.scattered[0]
        cdef double* column
        cdef Py_ssize_t j, a, b, end
        cdef double scaled
        self.pivots = pivots
        with nogil:
            for j in range(self.n_sparse):
                for a in range(starts[j], starts[j + 1]):
                    scattered[rows[a]] = values[a]
                end = self.starts[j + 1]
                for a in range(self.starts[j], end):
                    self.factor[a] = _flush(scattered[self.rows[a]], NEGLIGIBLE)
                for a in range(starts[j], starts[j + 1]):
                    scattered[rows[a]] = 0
                for a in range(self.starts[j], end):
                    if self.rows[a] >= self.n_sparse and self.factor[a] != 0:
                        column = self._dense_column(self.rows[a])
                        scaled = self.factor[a] * self.pivots[j]
                        for b in range(a, end):
                            column[self.rows[b] - self.n_sparse] -= scaled * self.factor[b]
                self.heartbeat.beat()

    def complete(self):
        """Fill in the sparse columns, once the corner has been inverted."""
        cdef Py_ssize_t j
        with nogil:
            for j in range(self.n_sparse - 1, -1, -1):
                self._complete_column(j)
                self.heartbeat.beat()

    cdef inline double* _dense_column(self, int node) noexcept nogil:
        return &self.dense[node - self.n_sparse, 0]

    cdef void _complete_column(self, Py_ssize_t j) noexcept nogil:
        cdef double* scattered = &self.scattered[0]
        cdef double* product = &self.product[0]
        cdef const double* column
        cdef Py_ssize_t first = self.starts[j], end = self.starts[j + 1], a, b
        cdef double total, value, weight, variance = 1 / self.pivots[j]
        cdef int k
        for a in range(first, end):
            scattered[self.rows[a]], product[self.rows[a]] = self.factor[a], 0
        for a in range(first, end):
            k, weight = self.rows[a], self.factor[a]
            if k < self.n_sparse:
                total = self.diagonal[k] * weight
                for b in range(self.starts[k], self.starts[k + 1]):
                    total += self.below[b] * scattered[self.rows[b]]
                    product[self.rows[b]] += self.below[b] * weight
            else:
                column = self._dense_column(k)
                total = column[k - self.n_sparse] * weight
                for b in range(a + 1, end):
                    value = column[self.rows[b] - self.n_sparse]
                    total += value * self.factor[b]
                    product[self.rows[b]] += value * weight
            product[k] += total
        self.diagonal[j] = variance
        for a in range(first, end):
            scattered[self.rows[a]] = 0
            self.below[a] = -_flush(product[self.rows[a]], NEGLIGIBLE * variance)
            self.diagonal[j] -= self.factor[a] * self.below[a]

    def columns(self, int first, int stop):
        """``W[first:, first:stop]``. Threads may call this together."""
        cdef int width = stop - first, top = max(self.n_sparse - first, 0), i
        cdef double[:, ::1] block
        cdef unsigned char[::1] reached
        if top == 0:
            first -= self.n_sparse
            return np.array(self.corner[first:, first:first + width])
        block = result = np.zeros((self.n - first, width))
        reached = flags = np.zeros(self.n - first, dtype=np.uint8)
        with nogil:
            for i in range(width):
                block[i, i], reached[i] = 1, True
            self._solve_forward(first, width, &block[0, 0], &reached[0])
        nodes = np.flatnonzero(flags[top:])
        weights, result[top:] = result[top + nodes], 0
        for i in range(0, len(nodes), GATHERED):
            self._add_dense(self.corner[nodes[i:i + GATHERED]], weights[i:], result[top:])
        with nogil:
            self._solve_backward(first, width, &block[0, 0])
        return result

    cdef void _solve_forward(
        self, int first, Py_ssize_t width, double* block, unsigned char* reached
    ) noexcept nogil:
        cdef double* row
        cdef Py_ssize_t k, a, i
        for k in range(first, self.n_sparse):
            if not reached[k - first]:
                continue
            row = block + (k - first) * width
            for i in range(width):
                row[i] = _flush(row[i], NEGLIGIBLE)
            for a in range(self.starts[k], self.starts[k + 1]):
                reached[self.rows[a] - first] = True
                axpy(width, -self.factor[a], row, block + (self.rows[a] - first) * width)
            scal(width, 1 / self.pivots[k], row)

    cdef void _add_dense(self, double[:, ::1] columns, double[:, ::1] weights, double[:, ::1] out):
        cdef int width = out.shape[1]
        with nogil:
            gemm(
                False, True, width, self.n_dense, columns.shape[0], 1, &weights[0, 0], width,
                &columns[0, 0], self.n_dense, 1, &out[0, 0], width,
            )

    cdef void _solve_backward(self, int first, Py_ssize_t width, double* block) noexcept nogil:
        cdef double* row
        cdef double negligible
        cdef Py_ssize_t k, a, i
        for k in range(self.n_sparse - 1, first - 1, -1):
            row, negligible = block + (k - first) * width, NEGLIGIBLE / self.pivots[k]
            for a in range(self.starts[k], self.starts[k + 1]):
                axpy(width, -self.factor[a], block + (self.rows[a] - first) * width, row)
            for i in range(width):
                row[i] = _flush(row[i], negligible)


cdef inline double _flush(double value, double negligible) noexcept nogil:
    return 0.0 if fabs(value) < negligible else value
