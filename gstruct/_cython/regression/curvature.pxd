cimport cython


@cython.final
cdef class Curvature:
    cdef int size
    cdef double[::1] diagonal
    cdef double[::1] spike
    cdef bint has_spike
    cdef bint is_uniform
    cdef double[::1] weights
    cdef double[::1] inverse_spike

    cdef void invert(self) noexcept nogil
    cdef void apply(self, const double* vector, double* out) noexcept nogil
    cdef void solve(self, double* vector) noexcept nogil
    cdef double dual_square(self, const double* vector) noexcept nogil
