cdef class Blocks:
    cdef const Py_ssize_t[::1] starts, entries
    cdef const double[::1] l1, l2
    cdef double[::1] values, lengths, trial, trial_metric

    cdef void measure(self, Py_ssize_t b) noexcept nogil
    cdef double cost(self, Py_ssize_t b) noexcept nogil
    cdef double slack(self, Py_ssize_t b, const double* slope, double lam) noexcept nogil
    cdef double raise_level(self, Py_ssize_t b, const double* slope, double level) noexcept nogil
    cdef double update(
        self, Py_ssize_t b, double lam, const double* metric, const double* stiffness,
        double* remainder,
    ) noexcept nogil


cdef inline double clip(double value, double bound) noexcept nogil:
    value = value if value < bound else bound
    return value if value > -bound else -bound
