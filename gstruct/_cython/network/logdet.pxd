from gstruct._cython.team cimport Team


cdef class LogDetProx:
    cdef int n_classes, n, n_panels
    cdef Team team
    cdef list bases
    cdef void** basis_of
    cdef const double[::1] weights
    cdef double[:, ::1] spectra, roots, gains, matrices, rotated, work
    cdef int[::1] failed
    # The arguments of the call in progress, for its tasks.
    cdef bint single
    cdef double* source
    cdef double* target

    cdef int evaluate(self, double* point, double* out, bint single) except -1 nogil
    cdef int preimage(self, double* image, double* out) except -1 nogil
    cdef int jacobian(self, double* change, double* out) except -1 nogil
    cdef int jacobian_diagonal(self, double* out) except -1 nogil
    cdef double log_determinant(self) noexcept nogil

    cdef bint _all_succeeded(self) noexcept nogil
    cdef void _evaluate_class(self, int k, int worker) noexcept nogil
    cdef void _preimage_class(self, int k, int worker) noexcept nogil
    cdef void _diagonal_class(self, int k, int worker) noexcept nogil
    cdef void _unpack_class(self, int k) noexcept nogil
    cdef void _rotate_panel(self, int index, int worker, bint back) noexcept nogil
