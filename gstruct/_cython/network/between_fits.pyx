"""What a path does between its fits. On small networks NumPy would take longer than the fits."""


def extend_line(
    const double[:, :, ::1] earlier, const double[:, :, ::1] last, double step, bint keep_signs
):
    """``last + step * (last - earlier)``. With ``keep_signs``, entries stop or stay at zero."""
    cdef double[:, :, ::1] out = np.empty((last.shape[0], last.shape[1], last.shape[2]))
    cdef Py_ssize_t k, i, j
    cdef double value
    with nogil:
        for k in range(last.shape[0]):
            for i in range(last.shape[1]):
                for j in range(last.shape[2]):
                    value = last[k, i, j] + step * (last[k, i, j] - earlier[k, i, j])
                    out[k, i, j] = 0 if keep_signs and value * last[k, i, j] <= 0 else value
    return out.base


def compress(const double[:, ::1] precision, const double[:, :] covariance):
    """The three arrays of a precision in CSR form, and its inner product with ``covariance``."""
    cdef Py_ssize_t n = precision.shape[0], count = _count_nonzero(precision), i, j
    cdef double[::1] values = np.empty(count)
    cdef int[::1] columns = np.empty(count, np.intc), starts = np.zeros(n + 1, np.intc)
    cdef double trace = 0
    cdef int at = 0
    with nogil:
        for i in range(n):
            for j in range(n):
                if precision[i, j] != 0:
                    values[at], columns[at] = precision[i, j], j
                    trace += precision[i, j] * covariance[i, j]
                    at += 1
            starts[i + 1] = at
    return (values.base, columns.base, starts.base), trace


cdef Py_ssize_t _count_nonzero(const double[:, ::1] matrix) noexcept nogil:
    cdef Py_ssize_t count = 0, i, j
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            count += matrix[i, j] != 0
    return count
