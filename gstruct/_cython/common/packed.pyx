"""A symmetric matrix, packed as the columns of its lower triangle, one after another.

With the off-diagonal entries times sqrt(2), the dot product of two packed matrices is their inner
product; that is the form the solvers iterate in.
"""


cdef inline Py_ssize_t column_start(Py_ssize_t n, Py_ssize_t column) noexcept nogil:
    """Where the column's diagonal entry lies; for ``column = n``, the packed length."""
    return column * n - column * (column - 1) // 2


cdef inline void unpack(int n, const double* packed, double factor, real* matrix) noexcept nogil:
    """Fill the lower triangle, with the off-diagonal entries times ``factor``."""
    cdef Py_ssize_t i, j
    for j in range(n):
        matrix[0] = <real>packed[0]
        for i in range(1, n - j):
            matrix[i] = <real>(factor * packed[i])
        packed += n - j
        matrix += n + 1


cdef inline void pack(
    int n, int n_columns, real* matrix, double factor, double* packed
) noexcept nogil:
    """Read the lower triangle's first columns, with the off-diagonal entries times ``factor``."""
    cdef Py_ssize_t i, j
    for j in range(n_columns):
        packed[0] = matrix[0]
        for i in range(1, n - j):
            packed[i] = factor * matrix[i]
        packed += n - j
        matrix += n + 1


cdef inline bint factorise(int n, double* matrix, double* log_determinant) noexcept nogil:
    """Overwrite the matrix with its Cholesky factor; false unless finite and positive definite."""
    cdef double total = 0
    cdef Py_ssize_t j
    if not cholesky(n, matrix, n):
        return False
    for j in range(n):
        total += log(matrix[j * (n + 1)])
    log_determinant[0] = 2 * total
    return isfinite(total)


cdef inline double long_dot(Py_ssize_t size, const double* x, const double* y) noexcept nogil:
    """A dot product whose length may not fit the integers of BLAS."""
    cdef Py_ssize_t piece = 1 << 30
    if size <= piece:
        return dot(<int>size, x, y)
    return dot(<int>piece, x, y) + long_dot(size - piece, x + piece, y + piece)
