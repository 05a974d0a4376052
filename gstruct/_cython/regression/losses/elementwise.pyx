"""exp, log and log1p of a vector, in place.

Arguments are first clipped to where the results are finite, so that NumPy has nothing to warn of,
and zero times the log of zero is zero.
"""

# NumPy's loops are several times faster than C's functions, which repays the GIL from this length.
cdef Py_ssize_t LONG = 1000
cdef double LEAST_EXPONENT = -340
cdef double LARGEST_EXPONENT = 700
cdef double TINY = 1e-150
cdef double NEARLY_ONE = 1 - 2e-16

ctypedef double (*Function)(double) noexcept nogil


cdef void exponentiate(double[::1] values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        values[i] = min(max(values[i], LEAST_EXPONENT), LARGEST_EXPONENT)
    apply(exp, "exp", values)


cdef void take_log(double[::1] values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        values[i] = max(values[i], TINY)
    apply(log, "log", values)


cdef void take_log_one_plus(double[::1] values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        values[i] = 0 if fabs(values[i]) < TINY else max(values[i], -NEARLY_ONE)
    apply(log1p, "log1p", values)


cdef void apply(Function function, str name, double[::1] values) noexcept nogil:
    cdef Py_ssize_t i
    if values.shape[0] < LONG:
        for i in range(values.shape[0]):
            values[i] = function(values[i])
        return
    with gil:
        getattr(np, name)(np.asarray(values), out=np.asarray(values))
