from gstruct._cython.regression.newton.system cimport SymmetricSystem


cdef class RowSystem(SymmetricSystem):
    cdef double[::1] gathered
    cdef double[::1] shrunk
    cdef double[:, ::1] panel
    cdef int panel_size
    cdef double[::1] soft
    cdef double soft_size
    cdef bint keeps_soft
    cdef Py_ssize_t n_stiff
    cdef bint has_moved

    cdef int assemble_soft(self) except -1 nogil
    cdef int add_stiff(self, double* matrix) except -1 nogil
    cdef int add_columns(self, Py_ssize_t block, double* matrix) except -1 nogil
    cdef Py_ssize_t block_size(self, Py_ssize_t block) noexcept nogil
    cdef double* next_column(self, double* matrix) except NULL nogil
    cdef int flush(self, double* matrix) except -1 nogil
