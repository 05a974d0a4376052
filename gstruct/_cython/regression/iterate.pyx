"""A primal and a dual point on the working set, with ``fit = A x`` and ``slope = A' dual``."""


@cython.final
cdef class Iterate:
    cdef Vector x, fit, dual, slope

    def __init__(self, Py_ssize_t n_rows, Py_ssize_t n_columns):
        self.x, self.slope = np.zeros((2, n_columns))
        self.fit, self.dual = np.zeros((2, n_rows))

    cdef void take(self, Iterate other) noexcept nogil:
        copy_vector(other.x, self.x)
        copy_vector(other.fit, self.fit)
        copy_vector(other.dual, self.dual)
        copy_vector(other.slope, self.slope)


cdef void copy_vector(ConstVector source, Vector target) noexcept nogil:
    for i in range(target.shape[0]):
        target[i] = source[i]


cdef void add_scaled(
    ConstVector start, double length, ConstVector direction, Vector out
) noexcept nogil:
    """out = start + length * direction"""
    for i in range(out.shape[0]):
        out[i] = start[i] + length * direction[i]
