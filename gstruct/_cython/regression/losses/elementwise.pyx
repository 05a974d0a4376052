"""exp, log and log1p of a vector, in place.

Arguments are first clipped to where the results are finite, so that NumPy has nothing to warn of,
and zero times the log of zero is zero.
"""

# NumPy's loops are several times faster than C's functions, which repays the GIL from this length.
cdef Py_ssize_t NUMPY_LENGTH = 1000
# Within these, results neither overflow nor have squares that are slow subnormal numbers.
cdef double LEAST_EXPONENT = -340, LARGEST_EXPONENT = 700, TINY = 1e-150
cdef double NEARLY_ONE = 1 - 2e-16

ctypedef double (*Function)(double) noexcept nogil


cdef void exponentiate(Vector values) noexcept nogil:
    for i in range(values.shape[0]):
        values[i] = min(max(values[i], LEAST_EXPONENT), LARGEST_EXPONENT)
    apply_to_each(exp, "exp", values)


cdef void take_log(Vector values) noexcept nogil:
    for i in range(values.shape[0]):
        values[i] = max(values[i], TINY)
    apply_to_each(log, "log", values)


cdef void take_log_one_plus(Vector values) noexcept nogil:
    for i in range(values.shape[0]):
        values[i] = 0 if fabs(values[i]) < TINY else max(values[i], -NEARLY_ONE)
    apply_to_each(log1p, "log1p", values)


cdef void apply_to_each(Function function, str name, Vector values) noexcept nogil:
    if values.shape[0] < NUMPY_LENGTH:
        for i in range(values.shape[0]):
            values[i] = function(values[i])
        return
    with gil:
        getattr(np, name)(np.asarray(values), out=np.asarray(values))
