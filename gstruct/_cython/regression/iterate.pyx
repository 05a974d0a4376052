"""A primal and a dual point on the working set, with ``fit = A x`` and ``slope = A' dual``."""


@cython.final
cdef class Iterate:
    cdef double[::1] x
    cdef double[::1] fit
    cdef double[::1] dual
    cdef double[::1] slope

    def __init__(self, Py_ssize_t n_rows, Py_ssize_t n_columns):
        self.x, self.slope = np.zeros((2, n_columns))
        self.fit, self.dual = np.zeros((2, n_rows))

    cdef void take(self, Iterate other) noexcept nogil:
        copy(other.x, self.x)
        copy(other.fit, self.fit)
        copy(other.dual, self.dual)
        copy(other.slope, self.slope)


cdef void copy(const double[::1] source, double[::1] target) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(target.shape[0]):
        target[i] = source[i]


cdef void step(
    const double[::1] start, double length, const double[::1] direction, double[::1] out
) noexcept nogil:
    """out = start + length * direction"""
    cdef Py_ssize_t i
    for i in range(out.shape[0]):
        out[i] = start[i] + length * direction[i]
