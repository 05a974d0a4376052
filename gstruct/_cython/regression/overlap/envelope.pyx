"""A symmetric system that holds each row from its first entry to the diagonal.

Cholesky's factor fills no more than that, so a chain of groups costs time linear in its length.
"""

# The factor of a full matrix of this size takes about a second.
cdef Py_ssize_t MAX_ENVELOPE_ENTRIES = 1 << 22
cdef double ROUNDED_PIVOT = 1e-15  # of its diagonal entry; a smaller one is rounding


@cython.final
cdef class Envelope:
    """The caller sets ``firsts``, each row's first column, and then calls ``lay_out``."""

    cdef Py_ssize_t order
    cdef Indices firsts, offsets
    cdef Vector entries

    def __init__(self, Py_ssize_t most):
        self.firsts, self.offsets = np.empty((2, most + 1), dtype=np.intp)
        self.entries = np.empty(min(most * (most + 1) // 2, MAX_ENVELOPE_ENTRIES) + 1)

    cdef bint lay_out(self, Py_ssize_t order) noexcept nogil:
        """Make a matrix of zeros, or return false if there is no room."""
        cdef Py_ssize_t used = 0, i
        self.order = order
        for i in range(order):
            self.offsets[i] = used - self.firsts[i]
            used += i + 1 - self.firsts[i]
        if used > self.entries.shape[0]:
            return False
        memset(&self.entries[0], 0, used * sizeof(double))
        return True

    cdef inline double* row(self, Py_ssize_t i) noexcept nogil:
        """Indexed by column."""
        return &self.entries[0] + self.offsets[i]

    cdef void solve(self, double* vector) noexcept nogil:
        """Overwrite the matrix with its factor, and the right-hand side with the solution."""
        cdef Py_ssize_t first, shared, i, k
        cdef double* own
        cdef double pivot
        for i in range(self.order):
            own, first = self.row(i), self.firsts[i]
            for k in range(first, i):
                shared = max(first, self.firsts[k])
                own[k] -= dot(k - shared, own + shared, self.row(k) + shared)
                own[k] /= self.row(k)[k]
            pivot = own[i] - dot(i - first, own + first, own + first)
            own[i] = sqrt(max(pivot, ROUNDED_PIVOT * own[i]))
            vector[i] = (vector[i] - dot(i - first, own + first, vector + first)) / own[i]
        for i in range(self.order - 1, -1, -1):
            own, first = self.row(i), self.firsts[i]
            vector[i] /= own[i]
            axpy(i - first, -vector[i], own + first, vector + first)
