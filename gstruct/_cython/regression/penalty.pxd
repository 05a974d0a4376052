from gstruct._cython.regression.jacobian cimport Jacobian


cdef class Penalty:
    cdef readonly Py_ssize_t size
    cdef const double[::1] metric

    cpdef Penalty restrict(self, columns)
    cdef double value(self, const double[::1] x) noexcept nogil
    cdef double conjugate(self, const double[::1] slope, double lam) noexcept nogil
    cdef void prox(
        self, const double[::1] centre, const double[::1] slope, double lam, double sigma,
        double[::1] out,
    ) noexcept nogil
    cdef void clip(self, double[::1] x) noexcept nogil
    cdef void linearise(
        self, const double[::1] x, double lam, double sigma, Jacobian out
    ) noexcept nogil
    cdef void absorb(
        self, const double[::1] x, const double[::1] slope, double lam, double[::1] out
    ) noexcept nogil
    cdef double excess(
        self, const double[::1] slope, double lam, double rounding, double floor,
        double[::1] scores,
    ) noexcept nogil
    cdef Py_ssize_t find_free(self, const double[::1] x, Py_ssize_t[::1] out) noexcept nogil
