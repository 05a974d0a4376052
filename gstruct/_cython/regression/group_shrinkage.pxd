cdef void shrink_group(
    Py_ssize_t size, double* x, double step, const double* metric, const double* lower,
    const double* upper,
) noexcept nogil
