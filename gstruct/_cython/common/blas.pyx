"""SciPy's BLAS and LAPACK with scalars by value.

Matrices are column-major, ``ld*`` is the distance between columns, and symmetric matrices use their
lower triangle. Empty matrices are kept from BLAS, which refuses a distance of zero.
"""

from scipy.linalg cimport cython_blas, cython_lapack


ctypedef fused real:
    float
    double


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
    bint transposed, int rows, int columns, double alpha, const real* A, int lda, const real* x,
    double beta, real* y,
) noexcept nogil:
    """y = alpha op(A) x + beta y, for A of the given rows and columns"""
    cdef int one = 1
    cdef int length = columns if transposed else rows
    cdef real a = <real>alpha, b = <real>beta
    cdef char* op = _op(transposed)
    if rows == 0 or columns == 0:
        # BLAS returns at once here, without applying beta.
        for i in range(length):
            y[i] = 0 if b == 0 else b * y[i]
    elif real is float:
        cython_blas.sgemv(op, &rows, &columns, &a, <real*>A, &lda, <real*>x, &one, &b, y, &one)
    else:
        cython_blas.dgemv(op, &rows, &columns, &a, <real*>A, &lda, <real*>x, &one, &b, y, &one)


cdef inline void symv(int n, const double* A, int lda, const double* x, double* y) noexcept nogil:
    """y = A x, for symmetric A"""
    cdef int one = 1
    cdef double a = 1, b = 0
    cython_blas.dsymv("L", &n, &a, <double*>A, &lda, <double*>x, &one, &b, y, &one)


cdef inline void gemm(
    bint transpose_a, bint transpose_b, int m, int n, int k, double alpha, const real* A, int lda,
    const real* B, int ldb, double beta, real* C, int ldc,
) noexcept nogil:
    """C = alpha op(A) op(B) + beta C, for C of m by n and an inner size of k"""
    cdef real a = <real>alpha, b = <real>beta
    cdef char* op_a = _op(transpose_a)
    cdef char* op_b = _op(transpose_b)
    if m == 0 or n == 0:
        return
    if real is float:
        cython_blas.sgemm(op_a, op_b, &m, &n, &k, &a, <real*>A, &lda, <real*>B, &ldb, &b, C, &ldc)
    else:
        cython_blas.dgemm(op_a, op_b, &m, &n, &k, &a, <real*>A, &lda, <real*>B, &ldb, &b, C, &ldc)


cdef inline void syrk(
    bint transposed, int n, int k, double alpha, real* A, int lda, double beta, real* C, int ldc
) noexcept nogil:
    """C = alpha op(A) op(A)' + beta C, for C of n by n and an inner size of k"""
    cdef real a = <real>alpha, b = <real>beta
    if n == 0:
        return
    if real is float:
        cython_blas.ssyrk("L", _op(transposed), &n, &k, &a, A, &lda, &b, C, &ldc)
    else:
        cython_blas.dsyrk("L", _op(transposed), &n, &k, &a, A, &lda, &b, C, &ldc)


cdef inline bint cholesky(int n, double* A, int lda) noexcept nogil:
    """Overwrite A with its factor; false when A is not positive definite."""
    cdef int info = 0
    if n > 0:
        cython_lapack.dpotrf("L", &n, A, &lda, &info)
    return info == 0


cdef inline void divide_by_factor(
    int m, int n, const double* factor, int ld, double* B, int ldb
) noexcept nogil:
    """B = B inverse(factor)', for B of m by n"""
    cdef double one = 1
    cython_blas.dtrsm("R", "L", "T", "N", &m, &n, &one, <double*>factor, &ld, B, &ldb)


cdef inline void cholesky_solve(int n, const double* factor, int ld, double* x) noexcept nogil:
    """x = inverse(factor factor') x"""
    cdef int one = 1
    if n > 0:
        cython_blas.dtrsv("L", "N", "N", &n, <double*>factor, &ld, x, &one)
        cython_blas.dtrsv("L", "T", "N", &n, <double*>factor, &ld, x, &one)


cdef inline void cholesky_invert(int n, double* factor, int ld) noexcept nogil:
    """Overwrite a Cholesky factor with the inverse of the matrix it came from."""
    cdef int info = 0
    cython_lapack.dpotri("L", &n, factor, &ld, &info)


cdef inline void symm(
    bint on_right, int m, int n, real* A, int lda, real* B, int ldb, real* C, int ldc
) noexcept nogil:
    """C = A B, or B A with A on the right, for symmetric A and C of m by n"""
    cdef real a = 1, b = 0
    cdef char* side = <char*>"R" if on_right else <char*>"L"
    if real is float:
        cython_blas.ssymm(side, "L", &m, &n, &a, A, &lda, B, &ldb, &b, C, &ldc)
    else:
        cython_blas.dsymm(side, "L", &m, &n, &a, A, &lda, B, &ldb, &b, C, &ldc)


cdef inline bint syevd(
    int n, real* A, real* values, real* work, int n_work, int* integers, int n_integers
) noexcept nogil:
    """Overwrite A with its eigenvectors, in rising order of ``values``; false on failure."""
    cdef int info = 0
    if real is float:
        cython_lapack.ssyevd(
            "V", "L", &n, A, &n, values, work, &n_work, integers, &n_integers, &info
        )
    else:
        cython_lapack.dsyevd(
            "V", "L", &n, A, &n, values, work, &n_work, integers, &n_integers, &info
        )
    return info == 0


cdef inline void divide_by_transposed_factor(
    int m, int n, const double* factor, double* B, int ld
) noexcept nogil:
    """B = B inverse(factor), for B of m by n"""
    cdef double one = 1
    cython_blas.dtrsm("R", "L", "N", "N", &m, &n, &one, <double*>factor, &ld, B, &ld)
