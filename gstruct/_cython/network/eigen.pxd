cdef class Eigenbasis:
    cdef int n
    cdef bint single
    cdef double[::1] values
    cdef double[::1] vectors  # n by n, and holding floats when ``single``

    cdef bint decompose(self, const double* packed, bint single, double* work) noexcept nogil
    cdef void compose(self, const double* spectrum, double* packed, double* work) noexcept nogil


cpdef Py_ssize_t work_size(Py_ssize_t n) noexcept nogil
