from gstruct._cython.network.component cimport Component
from gstruct._cython.network.penalty cimport Entry, EntryBuffers, Penalty


cdef class PenaltyProx:
    cdef Component component
    cdef Penalty penalty
    cdef EntryBuffers buffers
    cdef int n_chunks
    cdef double[:, ::1] x  # the last prox, in the data's units, where fused values are equal
    cdef double[:, ::1] scaled_x
    cdef int[:, ::1] active  # for each chunk, the entries that the l1 term alone does not remove
    cdef int[::1] n_active
    cdef double[:, ::1] work
    cdef double[::1] partial_values
    # The arguments of the call in progress, for its tasks.
    cdef const double* source
    cdef const double* diagonal
    cdef double* target

    cdef int evaluate(self, const double* point) except -1 nogil
    cdef void dual_point(self, const double* point, double* out) noexcept nogil
    cdef int add_jacobian(self, const double* change, double* out) except -1 nogil
    cdef int solve_shifted(
        self, const double* diagonal, const double* right_side, double* out
    ) except -1 nogil
    cdef double value(self, const double* x) except -1 nogil

    cdef Entry _entry_at(self, Py_ssize_t position, int worker) noexcept nogil
    cdef void _screen_chunk(self, int chunk) noexcept nogil
    cdef void _evaluate_chunk(self, int chunk, int worker) noexcept nogil
    cdef void _jacobian_chunk(self, int chunk, int worker) noexcept nogil
    cdef void _value_chunk(self, int chunk, int worker) noexcept nogil
