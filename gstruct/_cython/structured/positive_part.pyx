"""The positive part of each of a sequence of packed symmetric matrices, quickly if its rank is low.

The leading eigenvectors of the last matrix, with a few spare ones, are filtered by a Chebyshev
polynomial that damps the rest of the spectrum, and then rotated to fit the new matrix.
"""

cdef int SPARE_VECTORS = 5  # more make the filter converge sooner, and each product slower
cdef int NODES_PER_VECTOR = 3  # with fewer, a full decomposition is faster
cdef int NODES_PER_FIRST_VECTOR = 10  # just after a decomposition, when the rank may still grow
cdef int FILTER_DEGREE = 4  # even, so that the filter ends in the array where it began
cdef int MAX_FILTERINGS = 4  # then a full decomposition is the quicker way
cdef double FLOOR_MARGIN = 1.3  # for the lowest eigenvalue to have fallen since it was last found


cdef class PositivePart:
    cdef int n, rank, width  # the last is the number of eigenpairs held, which rise
    cdef double floor
    cdef Eigenbasis basis
    cdef double[::1] values, vectors, products, spare, matrix, image, work
    cdef int[::1] integers

    def __init__(self, int n):
        self.n, self.basis, self.values = n, Eigenbasis(n), np.empty(n)
        self.vectors, self.products, self.spare, self.matrix = np.empty((4, <Py_ssize_t>n * n))
        self.image, self.work = np.empty(column_start(n, n)), np.empty(work_size(n))
        self.integers = np.empty(5 * n + 3, np.intc)

    def evaluate(self, const double[::1] point, const double[::1] shift, double error, bint single):
        """Of ``point - diag(shift)``, to about that error per node, or NaN; until the next call."""
        cdef bint few = 0 < NODES_PER_VECTOR * self.width <= self.n
        cdef Py_ssize_t j
        with nogil:
            self.image[:] = point
            for j in range(self.n):
                self.image[column_start(self.n, j)] -= shift[j]
            if (few and error > 0 and self._iterate_subspace(error)) or self._decompose(single):
                self._trim()
                self._compose()
            else:
                self.image[:] = NAN
        return np.asarray(self.image)

    def factors(self):
        """The last result is their product with their transpose. The largest comes first."""
        return np.reshape(self.spare, (self.n, self.n))[:self.rank].T.copy()

    cdef bint _decompose(self, bint single) noexcept nogil:
        cdef double* vectors = &self.basis.vectors[0]
        self.rank = self.width = 0
        if not self.basis.decompose(&self.image[0], single, &self.work[0]):
            return False
        if not isfinite(self.basis.values[0] + self.basis.values[self.n - 1]):
            return False
        self.width, self.floor = self.n, FLOOR_MARGIN * self.basis.values[0]
        self.values[:] = self.basis.values
        for i in range(self.vectors.shape[0]):
            self.vectors[i] = (<float*>vectors)[i] if single else vectors[i]
        self._count_positive()
        return True

    cdef bint _iterate_subspace(self, double error) noexcept nogil:
        """False unless the vectors fit the new matrix soon, and some are still spare."""
        unpack(self.n, &self.image[0], M_SQRT1_2, &self.matrix[0])
        mirror(self.n, self.n, &self.matrix[0], self.n)
        for _ in range(MAX_FILTERINGS):
            if not self.values[0] > self.floor:
                return False
            self._filter()
            self._orthonormalise()
            if not self._rotate() or self.rank >= self.width - 1:
                return False
            if self._residual_norm() <= error:
                return True
        return False

    cdef void _filter(self) noexcept nogil:
        """By the polynomial that stays within one from the floor to the least value held."""
        cdef double centre = (self.values[0] + self.floor) / 2, radius = centre - self.floor, gain
        cdef double* last = &self.vectors[0]
        cdef double* before = &self.spare[0]
        for degree in range(FILTER_DEGREE):
            gain = (2 if degree else 1) / radius
            self._multiply(gain, last, -1 if degree else 0, before)
            axpy(self.n * self.width, -gain * centre, last, before)
            last, before = before, last

    cdef void _multiply(self, double a, const double* x, double b, double* y) noexcept nogil:
        cdef int n = self.n
        gemm(False, False, n, self.width, n, a, &self.matrix[0], n, x, n, b, y, n)

    cdef void _orthonormalise(self) noexcept nogil:
        cdef int n = self.n, k = self.width, n_work = 64 * n, info = 0
        cdef double* vectors = &self.vectors[0]
        cdef double* scales = &self.work[n_work]
        cython_lapack.dgeqrf(&n, &k, vectors, &n, scales, &self.work[0], &n_work, &info)
        cython_lapack.dorgqr(&n, &k, &k, vectors, &n, scales, &self.work[0], &n_work, &info)

    cdef bint _rotate(self) noexcept nogil:
        """To the best eigenpairs in the vectors' span, and their ``products``; or else false."""
        cdef int n = self.n, k = self.width
        cdef double* turn = &self.work[0]
        cdef double* vectors = &self.vectors[0]
        cdef double* spare = &self.spare[0]
        self._multiply(1, vectors, 0, spare)
        gemm(True, False, k, k, n, 1, vectors, n, spare, n, 0, turn, k)
        if not syevd(
            k, turn, &self.values[0], turn + k * k, work_size(k), &self.integers[0], 5 * k + 3
        ):
            return False
        gemm(False, False, n, k, k, 1, spare, n, turn, k, 0, &self.products[0], n)
        gemm(False, False, n, k, k, 1, vectors, n, turn, k, 0, spare, n)
        memcpy(vectors, spare, sizeof(double) * n * k)
        self._count_positive()
        return True

    cdef void _count_positive(self) noexcept nogil:
        self.rank = 0
        while self.rank < self.width and self.values[self.width - 1 - self.rank] > 0:
            self.rank += 1

    cdef double _residual_norm(self) noexcept nogil:
        """About the error in the positive part, as a root mean square over the nodes."""
        cdef double squares = 0
        cdef double* residual
        cdef Py_ssize_t n = self.n, j
        for j in range(self.width - self.rank, self.width):
            residual = &self.products[j * n]
            axpy(n, -self.values[j], &self.vectors[j * n], residual)
            squares += 2 * dot(n, residual, residual)
        return sqrt(squares / n)

    cdef void _trim(self) noexcept nogil:
        """The rank tends to grow at first, so a decomposition's surplus is dropped slowly."""
        cdef Py_ssize_t n = self.n, gradual = min(self.width - 1, n // NODES_PER_FIRST_VECTOR)
        cdef Py_ssize_t surplus = self.width - max(self.rank + SPARE_VECTORS, gradual)
        if surplus > 0:
            self.width -= surplus
            memmove(&self.values[0], &self.values[surplus], sizeof(double) * self.width)
            memmove(&self.vectors[0], &self.vectors[surplus * n], sizeof(double) * n * self.width)

    cdef void _compose(self) noexcept nogil:
        """Leaves the factors in ``spare``."""
        cdef Py_ssize_t n = self.n, factor, i, j
        cdef double root
        for factor in range(self.rank):
            j = self.width - 1 - factor
            root = sqrt(self.values[j])
            for i in range(n):
                self.spare[factor * n + i] = root * self.vectors[j * n + i]
        syrk(False, n, self.rank, 1, &self.spare[0], n, 0, &self.matrix[0], n)
        pack(n, n, &self.matrix[0], M_SQRT2, &self.image[0])
