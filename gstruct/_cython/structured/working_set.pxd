from gstruct._cython.structured.blocks cimport Blocks


cdef class WorkingSet:
    cdef Blocks blocks
    cdef Py_ssize_t n_members, n_values, n_entries
    cdef Py_ssize_t[::1] members, entries
    cdef unsigned char[::1] is_member, is_covered
    cdef double[::1] slope, safe_until
    cdef double travelled

    cdef void restart(self) noexcept nogil
    cdef void prune(self) noexcept nogil
    cdef bint admit(self, const double* rest, const double* stiffness, double lam) noexcept nogil
    cdef void gather(self, double* values) noexcept nogil
    cdef void scatter(self, const double* values, double* remainder) noexcept nogil
    cdef void add_to(self, double sign, double* vector) noexcept nogil

    cdef void _list(self) noexcept nogil
