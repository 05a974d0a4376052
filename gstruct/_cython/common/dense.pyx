"""Operations on full symmetric matrices, column-major with ``ld`` between columns."""


cdef inline void mirror(int n, int n_columns, real* matrix, Py_ssize_t ld) noexcept nogil:
    """Copy the lower triangle's first columns into the upper triangle."""
    cdef Py_ssize_t strip, first, i, j
    for strip in range((n_columns + 15) // 16):  # strips keep both sides in the cache
        first = 16 * strip
        for i in range(first + 1, n):
            for j in range(first, min(first + 16, n_columns, i)):
                matrix[i * ld + j] = matrix[j * ld + i]


cdef inline bint invert(int n, double* matrix, Py_ssize_t ld, double* work) noexcept nogil:
    """Invert in place, with ``n * n`` of work; false unless the matrix is positive definite.

    Recursion on Schur complements is all matrix products. That is several times faster than
    LAPACK's inverse, and less accurate when the matrix is ill-conditioned.
    """
    cdef int top = n // 2, rest = n - top
    cdef double* below = matrix + top
    cdef double* corner = below + top * ld
    cdef double* later = work + <Py_ssize_t>top * rest
    if n <= 12:
        return _sweep(n, matrix, ld)
    if not invert(top, matrix, ld, work):
        return False
    gemm(False, False, rest, top, top, 1, below, ld, matrix, ld, 0, work, rest)
    gemm(False, True, rest, rest, top, -1, work, rest, below, ld, 1, corner, ld)
    if not invert(rest, corner, ld, later):
        return False
    gemm(False, False, rest, top, rest, -1, corner, ld, work, rest, 0, below, ld)
    gemm(True, False, top, top, rest, -1, work, rest, below, ld, 1, matrix, ld)
    mirror(n, top, matrix, ld)
    return True


cdef inline bint _sweep(int n, double* matrix, Py_ssize_t ld) noexcept nogil:
    """Gauss-Jordan elimination."""
    cdef double* pivot_column
    cdef double* column
    cdef double inverse, factor
    cdef int pivot, i, j
    for pivot in range(n):
        pivot_column = matrix + pivot * ld
        if not pivot_column[pivot] > 0:
            return False
        inverse = 1 / pivot_column[pivot]
        for j in range(n):
            if j != pivot:
                column = matrix + j * ld
                factor = column[pivot] * inverse
                for i in range(n):
                    column[i] -= factor * pivot_column[i]
                column[pivot] = factor
        for i in range(n):
            pivot_column[i] *= -inverse
        pivot_column[pivot] = inverse
    return True
