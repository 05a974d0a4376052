from gstruct._cython.network.penalty cimport Entry, Penalty


cdef class FusedPenalty(Penalty):
    cdef void fuse(self, const Entry* entry, double shift, double* out) noexcept nogil
