# SciPy's BLAS and LAPACK with scalars by value. Matrices are column-major, `ld*` is the
# distance between columns, and symmetric matrices use their lower triangle.

from scipy.linalg cimport cython_blas, cython_lapack


cdef inline char* _op(bint transposed) noexcept nogil:
    return <char*>"T" if transposed else <char*>"N"


cdef inline double dot(int n, const double* x, const double* y) noexcept nogil:
    cdef int one = 1
    return cython_blas.ddot(&n, <double*>x, &one, <double*>y, &one)


cdef inline void axpy(int n, double a, const double* x, double* y) noexcept nogil:
    """y += a x"""
    cdef int one = 1
    cython_blas.daxpy(&n, &a, <double*>x, &one, y, &one)


cdef inline void scal(int n, double a, double* x) noexcept nogil:
    """x *= a"""
    cdef int one = 1
    cython_blas.dscal(&n, &a, x, &one)


cdef inline void gemv(
    bint transposed, int rows, int columns, double a, const double* A, int lda,
    const double* x, double b, double* y,
) noexcept nogil:
    """y = a op(A) x + b y, for A of the given rows and columns"""
    cdef int one = 1
    cdef int i
    if rows == 0 or columns == 0:
        # BLAS returns at once here, without applying b.
        for i in range(columns if transposed else rows):
            y[i] = 0 if b == 0 else b * y[i]
        return
    cython_blas.dgemv(
        _op(transposed), &rows, &columns, &a, <double*>A, &lda, <double*>x, &one, &b, y, &one
    )


cdef inline void gemm(
    bint transpose_a, bint transpose_b, int m, int n, int k, double a, const double* A, int lda,
    const double* B, int ldb, double b, double* C, int ldc,
) noexcept nogil:
    """C = a op(A) op(B) + b C, for C of m by n and an inner size of k"""
    cython_blas.dgemm(
        _op(transpose_a), _op(transpose_b), &m, &n, &k, &a, <double*>A, &lda, <double*>B, &ldb,
        &b, C, &ldc,
    )


cdef inline void syrk(
    bint transposed, int n, int k, double a, const double* A, int lda, double b, double* C, int ldc
) noexcept nogil:
    """C = a op(A) op(A)' + b C, for C of n by n and an inner size of k"""
    cython_blas.dsyrk("L", _op(transposed), &n, &k, &a, <double*>A, &lda, &b, C, &ldc)


cdef inline bint cholesky(int n, double* A, int lda) noexcept nogil:
    """Overwrite A with its factor; false when A is not positive definite."""
    cdef int info = 0
    cython_lapack.dpotrf("L", &n, A, &lda, &info)
    return info == 0


cdef inline void cholesky_solve(int n, const double* factor, int ld, double* x) noexcept nogil:
    """x = inverse(factor factor') x"""
    cdef int one = 1
    cython_blas.dtrsv("L", "N", "N", &n, <double*>factor, &ld, x, &one)
    cython_blas.dtrsv("L", "T", "N", &n, <double*>factor, &ld, x, &one)
