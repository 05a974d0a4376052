"""A vector whose entries can be replaced by their exponentials or logarithms.

Arguments are first clipped to where the results are finite, so that NumPy has nothing to warn of,
and zero times the log of zero is zero.
"""

# NumPy's loops are several times faster than C's functions, which repays the GIL from this length.
cdef Py_ssize_t NUMPY_LENGTH = 400
# Within these, results neither overflow nor have squares that are slow subnormal numbers.
cdef double LEAST_EXPONENT = -340, LARGEST_EXPONENT = 700, TINY = 1e-150
cdef double NEARLY_ONE = 1 - 2e-16

ctypedef double (*Function)(double) noexcept nogil


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)


@cython.final
cdef class Elementwise:
    cdef object array
    cdef double* values
    cdef Py_ssize_t size

    def __init__(self, Py_ssize_t size):
        self.array, self.size = np.empty(size), size
        cdef Vector view = self.array
        self.values = &view[0] if size else NULL

    cdef void exponentiate(self) noexcept nogil:
        self.clip(LEAST_EXPONENT, LARGEST_EXPONENT)
        self.apply(exp, "exp")

    cdef void exponentiate_less_one(self) noexcept nogil:
        self.clip(LEAST_EXPONENT, LARGEST_EXPONENT)
        self.apply(expm1, "expm1")

    cdef void take_log(self) noexcept nogil:
        self.clip(TINY, INFINITY)
        self.apply(log, "log")

    cdef void take_log_one_plus(self) noexcept nogil:
        cdef double* values = self.values
        cdef double tiny = TINY, least = -NEARLY_ONE
        for i in range(self.size):
            values[i] = 0 if fabs(values[i]) < tiny else max(values[i], least)
        self.apply(log1p, "log1p")

    cdef void clip(self, double low, double high) noexcept nogil:
        cdef double* values = self.values
        for i in range(self.size):
            values[i] = clamp(values[i], low, high)

    cdef void apply(self, Function function, str name) noexcept nogil:
        if self.size < NUMPY_LENGTH:
            for i in range(self.size):
                self.values[i] = function(self.values[i])
            return
        with gil:
            getattr(np, name)(self.array, self.array)
