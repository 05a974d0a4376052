"""``T R T`` for sparse symmetric matrices, where it is wanted: on their common pattern."""


def sandwich(
    const Py_ssize_t[::1] starts,
    const int[::1] rows,
    const Py_ssize_t[::1] places,
    const double[::1] outer,
    const double[::1] inner,
    Heartbeat heartbeat,
):
    """``outer`` is ``T`` and ``inner`` is ``R``, each with one value for a pair of nodes.

    ``starts`` and ``rows`` give both triangles as sorted compressed columns, and ``places`` tells
    which value belongs to each entry. The result is in the form of ``inner``.
    """
    cdef Py_ssize_t n = starts.shape[0] - 1, j, a, b, k
    cdef double[::1] result = np.empty(inner.shape[0]), column = np.zeros(n)
    cdef double[::1] T = np.take(outer, places), R = np.take(inner, places)
    cdef double total, weight
    with nogil:
        for j in range(n):
            for a in range(starts[j], starts[j + 1]):
                k, weight = rows[a], T[a]
                if weight != 0:
                    for b in range(starts[k], starts[k + 1]):
                        column[rows[b]] += weight * R[b]
            for a in range(starts[j], starts[j + 1]):
                k, total = rows[a], 0
                if k > j:
                    break
                for b in range(starts[k], starts[k + 1]):
                    total += T[b] * column[rows[b]]
                result[places[a]] = total
            _clear(starts, rows, j, column)
            heartbeat.beat()
    return np.asarray(result)


cdef inline void _clear(
    const Py_ssize_t[::1] starts, const int[::1] rows, Py_ssize_t j, double[::1] column
) noexcept nogil:
    """Zero the nodes within two steps of ``j``, or all of them if that is quicker."""
    cdef Py_ssize_t reach = 0, a, b
    for a in range(starts[j], starts[j + 1]):
        reach += starts[rows[a] + 1] - starts[rows[a]]
    if 8 * reach > column.shape[0]:
        memset(&column[0], 0, column.shape[0] * sizeof(double))
        return
    for a in range(starts[j], starts[j + 1]):
        for b in range(starts[rows[a]], starts[rows[a] + 1]):
            column[rows[b]] = 0
