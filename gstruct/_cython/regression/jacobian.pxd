cimport cython


@cython.final
cdef class Jacobian:
    cdef Py_ssize_t size
    cdef Py_ssize_t n_blocks
    cdef Py_ssize_t[::1] positions
    cdef Py_ssize_t[::1] columns
    cdef Py_ssize_t[::1] starts
    cdef double[::1] stiffness
    cdef double[::1] direction
    cdef double[::1] bend
    cdef double[::1] pinned

    cdef void clear(self) noexcept nogil
    cdef void add(self, Py_ssize_t position, double stiffness, double direction) noexcept nogil
    cdef void close_block(self, double bend, double pinned) noexcept nogil
    cdef double split(self, Py_ssize_t block, double* diagonal, const double* ridge) noexcept nogil
    cdef void apply(self, const double* vector, double* out, const double* ridge) noexcept nogil
    cdef void add_inverse_product(self, const double* vector, double* out) noexcept nogil
    cdef void add_inverse(self, double* matrix) noexcept nogil
