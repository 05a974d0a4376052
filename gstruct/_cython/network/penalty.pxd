cdef struct Entry:
    # One position (i, j) across the classes, with the weights that the penalty has there.
    int n
    double l1
    double coupling
    double* linear
    double* curvature
    double* x
    double* scratch  # 2 n numbers
    int* order  # n numbers


cdef class Penalty:
    cdef void prox(self, Entry* entry) noexcept nogil
    cdef void jacobian(self, const Entry* entry, const double* change, double* out) noexcept nogil
    cdef double value(self, const Entry* entry) noexcept nogil

    cdef void coupled_prox(self, Entry* entry) noexcept nogil
    cdef void coupled_jacobian(
        self, const Entry* entry, const double* change, double* out
    ) noexcept nogil
    cdef double coupling_norm(self, int n, const double* x) noexcept nogil


cdef class EntryBuffers:
    cdef int n_classes
    cdef double[:, ::1] numbers
    cdef int[:, ::1] order

    cdef Entry entry(self, int worker) noexcept nogil


cdef inline double soft_threshold(double value, double level) noexcept nogil:
    return value - max(min(value, level), -level)
