cimport cython


@cython.final
cdef class Iterate:
    cdef double[::1] x
    cdef double[::1] fit
    cdef double[::1] dual
    cdef double[::1] slope

    cdef void take(self, Iterate other) noexcept nogil


cdef void copy(const double[::1] source, double[::1] target) noexcept nogil
cdef void step(
    const double[::1] start, double length, const double[::1] direction, double[::1] out
) noexcept nogil
