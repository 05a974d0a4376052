from gstruct._cython.team cimport Team


cdef class Anderson:
    cdef Py_ssize_t size
    cdef int memory, n_chunks, stride
    cdef int count, newest
    cdef bint has_previous, extrapolated
    cdef double previous_norm
    cdef Team team
    cdef float[:, :, ::1] history
    cdef float[:, :, ::1] partial_products
    cdef double[:, ::1] gram, factor
    cdef double[::1] solution
    cdef float[::1] coefficients
    # The arguments of the call in progress, for its tasks.
    cdef double* point
    cdef const double* residual

    cdef void reset(self) noexcept nogil
    cdef void resize(self, Py_ssize_t size) noexcept nogil
    cdef void shift(self) noexcept nogil
    cdef int advance(self, double* point, const double* residual, double norm) except -1 nogil

    cdef bint _fit(self) noexcept nogil
    cdef void _record_chunk(self, int chunk) noexcept nogil
    cdef void _step_chunk(self, int chunk) noexcept nogil
    cdef void _retreat_chunk(self, int chunk) noexcept nogil
