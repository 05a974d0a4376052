from gstruct._cython.regression.curvature cimport Curvature


cdef class Loss:
    cdef readonly int size
    cdef readonly double floor

    cdef double value(self, const double[::1] fit) noexcept nogil
    cdef void gradient(self, const double[::1] fit, double[::1] out) noexcept nogil
    cdef double largest_scale(self, const double[::1] dual, double rounding) noexcept nogil
    cdef double gap(
        self, const double[::1] fit, const double[::1] dual, double scale
    ) noexcept nogil
    cdef bint is_feasible(self, const double[::1] fit, double magnitude) noexcept nogil
    cdef void recentre(
        self, const double[::1] fit, const double[::1] dual, double sigma
    ) noexcept nogil
    cdef void respond(self, const double[::1] dual, double[::1] out) noexcept nogil
    cdef void linearise(
        self, const double[::1] dual, double reach, double[::1] response, Curvature out
    ) noexcept nogil
    cdef double movement(self, const double[::1] dual) noexcept nogil
    cdef bint accepts(self, const double[::1] fit, double movement) noexcept nogil


cdef double dual_stiffness(double sigma) noexcept nogil
