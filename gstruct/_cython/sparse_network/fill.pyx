"""Where the Cholesky factor of a sparse matrix has its entries.

Row ``i`` of the factor holds every node that is met on climbing the elimination tree from the
earlier neighbours of ``i``. Both functions take those neighbours as compressed rows.
"""


def count_fill(const Py_ssize_t[::1] starts, const int[::1] neighbours, Heartbeat heartbeat):
    """For each column: its parent in the tree (``n`` at a root), its entries below the diagonal,
    and the most that any column of its subtree has.
    """
    cdef Py_ssize_t n = starts.shape[0] - 1, i, k, entry
    cdef Py_ssize_t[::1] parents = np.full(n, n, dtype=np.intp), counts, peaks, visited
    counts, peaks, visited = np.zeros((3, n), dtype=np.intp)
    with nogil:
        for i in range(n):
            visited[i] = i
            for entry in range(starts[i], starts[i + 1]):
                k = neighbours[entry]
                while visited[k] != i:
                    visited[k] = i
                    counts[k] += 1
                    parents[k] = min(parents[k], i)
                    k = parents[k]
            heartbeat.beat()
        for k in range(n):
            peaks[k] = max(peaks[k], counts[k])
            if parents[k] < n:
                peaks[parents[k]] = max(peaks[parents[k]], peaks[k])
    return np.asarray(parents), np.asarray(counts), np.asarray(peaks)


def list_fill(
    const Py_ssize_t[::1] starts, const int[::1] neighbours, const Py_ssize_t[::1] column_starts
):
    """The rows of the first columns, in rising order, given where each column begins."""
    cdef Py_ssize_t n = starts.shape[0] - 1, n_columns = column_starts.shape[0] - 1, i, k, entry
    cdef Py_ssize_t[::1] ends = np.array(column_starts), visited = np.zeros(n, dtype=np.intp)
    cdef int[::1] rows = np.empty(column_starts[n_columns], dtype=np.intc)
    with nogil:
        for i in range(n):
            visited[i] = i
            for entry in range(starts[i], starts[i + 1]):
                k = neighbours[entry]
                while k < n_columns and visited[k] != i:
                    visited[k] = i
                    rows[ends[k]] = i
                    ends[k] += 1
                    k = rows[column_starts[k]]  # a column's first row is its parent
    return np.asarray(rows)
