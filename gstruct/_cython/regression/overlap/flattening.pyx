"""``-sum_g vector_g vector_g'``: the part of overlapping norms' curvature that is not diagonal."""


@cython.final
cdef class Flattening:
    """The vectors are sparse, and their ``places`` ascend."""

    cdef Py_ssize_t count
    cdef Indices starts, places
    cdef Vector values

    def __init__(self, Py_ssize_t n_groups, Py_ssize_t n_entries):
        self.starts = np.zeros(n_groups + 1, dtype=np.intp)
        self.places, self.values = np.empty(n_entries, dtype=np.intp), np.empty(n_entries)

    cdef void add_product(self, const double* vector, double* out) noexcept nogil:
        cdef Py_ssize_t g, k
        cdef double along
        for g in range(self.count):
            along = 0
            for k in range(self.starts[g], self.starts[g + 1]):
                along += self.values[k] * vector[self.places[k]]
            for k in range(self.starts[g], self.starts[g + 1]):
                out[self.places[k]] -= along * self.values[k]

    cdef void add_to(self, double* matrix, Py_ssize_t size) noexcept nogil:
        """To its lower triangle."""
        cdef Py_ssize_t g, i, k
        cdef double* column
        for g in range(self.count):
            for k in range(self.starts[g], self.starts[g + 1]):
                column = matrix + self.places[k] * size
                for i in range(k, self.starts[g + 1]):
                    column[self.places[i]] -= self.values[i] * self.values[k]
