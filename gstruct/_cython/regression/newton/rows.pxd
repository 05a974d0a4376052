from gstruct._cython.regression.newton.system cimport SymmetricSystem


cdef class RowSystem(SymmetricSystem):
    cdef double[::1] gathered
    cdef double[::1] shrunk
    cdef double[:, ::1] panel
    cdef int panel_size

    cdef double* next_column(self, double* matrix) except NULL nogil
    cdef int flush(self, double* matrix) except -1 nogil
