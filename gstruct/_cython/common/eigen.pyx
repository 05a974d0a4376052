"""The eigendecomposition of a packed symmetric matrix, in single or double precision."""


cpdef Py_ssize_t work_size(Py_ssize_t n) noexcept nogil:
    """How many doubles the methods of ``Eigenbasis`` need as ``work``."""
    return n + _integer_size(n) + _lapack_size(n)


cdef class Eigenbasis:
    def __init__(self, int n):
        self.n = n
        self.values = np.empty(n)
        self.vectors = np.empty(<Py_ssize_t>n * n)

    cdef bint decompose(self, const double* packed, bint single, double* work) noexcept nogil:
        """Find the eigenvalues, in rising order, and the eigenvectors; false on failure."""
        self.single = single
        if single:
            return _decompose(self.n, packed, <float*>&self.vectors[0], &self.values[0], work)
        return _decompose(self.n, packed, &self.vectors[0], &self.values[0], work)

    cdef void compose(self, const double* spectrum, double* packed, double* work) noexcept nogil:
        """The matrix with these eigenvectors and a non-negative ``spectrum``."""
        if self.single:
            _compose(self.n, <float*>&self.vectors[0], spectrum, packed, work)
        else:
            _compose(self.n, &self.vectors[0], spectrum, packed, work)


cdef inline Py_ssize_t _integer_size(Py_ssize_t n) noexcept nogil:
    return 5 * n + 3


cdef inline Py_ssize_t _lapack_size(Py_ssize_t n) noexcept nogil:
    # More than the minimum, which would force the unblocked routines on small matrices.
    return 2 * n * n + 70 * n + 4200


cdef bint _decompose(
    int n, const double* packed, real* vectors, double* values, double* work
) noexcept nogil:
    cdef real* found = <real*>work
    cdef int* integers = <int*>(work + n)
    cdef real* rest = <real*>(work + n + _integer_size(n))
    unpack(n, packed, M_SQRT1_2, vectors)
    if not syevd(n, vectors, found, rest, _lapack_size(n), integers, _integer_size(n)):
        return False
    for i in range(n):
        values[i] = found[i]
    return True


cdef void _compose(
    int n, real* vectors, const double* spectrum, double* packed, double* work
) noexcept nogil:
    cdef real* half = <real*>work
    cdef real* product = half + <Py_ssize_t>n * n
    cdef real root
    cdef Py_ssize_t i, j
    for j in range(n):
        root = <real>sqrt(spectrum[j])
        for i in range(j * n, (j + 1) * n):
            half[i] = root * vectors[i]
    syrk(False, n, n, 1, half, n, 0, product, n)
    pack(n, n, product, M_SQRT2, packed)
