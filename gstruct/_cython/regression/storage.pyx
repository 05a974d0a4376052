"""The user's matrix as it lies in memory, read in place."""

# Sums about zero keep their digits while the squared mean is below this share of the mean square.
cdef double MAX_MEAN_SHARE = 0.99
# Vectors that differ by this share of their largest entry differ by rounding.
cdef double SAME_VECTOR = 1e-15
cdef Py_ssize_t ROWS_READ_TOGETHER = 32  # so few stay in the cache from one column to the next


cdef class Storage:
    cdef readonly int n_rows
    cdef readonly Py_ssize_t n_columns, n_stored
    cdef object known_vector, known_product

    cdef void read(self, Py_ssize_t column, double* out) noexcept nogil:
        """out = X[:, column]"""

    cdef void read_many(
        self, const Py_ssize_t* columns, Py_ssize_t count, double* out, Py_ssize_t stride
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(count):
            self.read(columns[k], out + k * stride)

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t last, const double[:, ::1] vectors, double[:, ::1] out
    ) noexcept nogil:
        """out[:, first:last] = vectors @ X[:, first:last]"""

    cdef void add_sums(
        self, ConstVector weights, ConstVector origin, ConstVector vector, double[:, ::1] out
    ) noexcept nogil:
        """Fill ``out``, which starts as zeros, with the rows of ``survey``."""

    def survey(self, ConstVector weights, ConstVector origin, ConstVector vector):
        """``weights @ (X - origin)``, the same of its square, and ``vector @ X``, in one pass."""
        sums = np.zeros((3, self.n_columns))
        cdef double[:, ::1] out = sums
        if self.n_rows > 0 and self.n_columns > 0:
            with nogil:
                self.add_sums(weights, origin, vector, out)
        return sums

    def remember(self, vector, product):
        """Keep ``vector @ X``, which spares a pass for any multiple of the vector."""
        if vector.any():
            self.known_vector, self.known_product = vector, product

    cdef object recall(self, vectors):
        """``vectors @ X`` if that is known, or else None."""
        if self.known_vector is None or len(vectors) > 1:
            return None
        vector, known = vectors[0], self.known_vector
        largest = np.abs(known).argmax()
        factor = vector[largest] / known[largest]
        if np.abs(vector - factor * known).max() <= SAME_VECTOR * abs(vector[largest]):
            return factor * self.known_product[None]
        return None


cdef class DenseStorage(Storage):
    """An array whose rows or whose columns are contiguous."""

    cdef const double[:, :] values
    cdef bint by_column
    cdef int stride

    def __init__(self, values):
        self.values = values
        self.n_rows, self.n_columns = values.shape
        self.n_stored = values.size
        self.by_column = values.flags.f_contiguous
        self.stride = max(self.n_rows if self.by_column else self.n_columns, 1)
        if not (self.by_column or values.flags.c_contiguous):
            raise ValueError("Dense storage needs a contiguous array.")

    cdef void read(self, Py_ssize_t column, double* out) noexcept nogil:
        if self.by_column:
            memcpy(out, &self.values[0, column], self.n_rows * sizeof(double))
        else:
            for i in range(self.n_rows):
                out[i] = self.values[i, column]

    cdef void read_many(
        self, const Py_ssize_t* columns, Py_ssize_t count, double* out, Py_ssize_t stride
    ) noexcept nogil:
        cdef const double* rows = &self.values[0, 0] if count else NULL
        cdef Py_ssize_t first = 0, width = self.stride, i, k
        if self.by_column:
            Storage.read_many(self, columns, count, out, stride)
            return
        while first < self.n_rows:
            for k in range(count):
                for i in range(first, min(first + ROWS_READ_TOGETHER, self.n_rows)):
                    out[k * stride + i] = rows[i * width + columns[k]]
            first += ROWS_READ_TOGETHER

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t last, const double[:, ::1] vectors, double[:, ::1] out
    ) noexcept nogil:
        cdef const double* block = &self.values[0, first]
        cdef int n = self.n_rows
        cdef int width = last - first
        if vectors.shape[0] > 1:
            gemm(
                self.by_column, False, width, vectors.shape[0], n, 1, block, self.stride,
                &vectors[0, 0], vectors.shape[1], 0, &out[0, first], out.shape[1],
            )
        elif self.by_column:
            gemv(True, n, width, 1, block, self.stride, &vectors[0, 0], 0, &out[0, first])
        else:
            gemv(False, width, n, 1, block, self.stride, &vectors[0, 0], 0, &out[0, first])

    cdef void add_sums(
        self, ConstVector weights, ConstVector origin, ConstVector vector, double[:, ::1] out
    ) noexcept nogil:
        cdef Py_ssize_t n = self.n_rows, p = self.n_columns, i, j
        cdef const double* column
        cdef bint alike = True
        if not self.by_column:
            for i in range(n):
                axpy(p, vector[i], &self.values[i, 0], &out[2, 0])
                add_row(p, &self.values[i, 0], weights[i], &origin[0], &out[0, 0], &out[1, 0])
            return
        for i in range(n):
            alike &= weights[i] == weights[0]
        for j in range(p):
            column = &self.values[0, j]
            out[2, j] = dot(n, column, &vector[0])
            if alike and sum_quickly(n, column, &weights[0], origin[j], &out[0, j], &out[1, j]):
                continue
            sum_column(n, column, &weights[0], origin[j], &out[0, j], &out[1, j])


cdef bint sum_quickly(
    Py_ssize_t n, const double* column, const double* weights, double origin, double* first,
    double* second,
) noexcept nogil:
    """Under equal weights BLAS can sum about zero; false where that would cancel digits."""
    cdef double weight = n * weights[0], total = dot(n, column, weights)
    cdef double square = weights[0] * dot(n, column, column)
    first[0] = total - weight * origin
    second[0] = square - origin * (total + first[0])
    return total * total < MAX_MEAN_SHARE * weight * square


cdef void sum_column(
    Py_ssize_t n, const double* column, const double* weights, double origin, double* first,
    double* second,
) noexcept nogil:
    # The compiler may not reorder a sum, so entries go in by pairs, which halves the wait for it.
    cdef double total = 0, square = 0, left, right
    cdef Py_ssize_t pair, i
    for pair in range(n // 2):
        i = 2 * pair
        left, right = column[i] - origin, column[i + 1] - origin
        total += weights[i] * left + weights[i + 1] * right
        square += weights[i] * left * left + weights[i + 1] * right * right
    first[0], second[0] = total, square
    if n % 2:
        add_row(1, column + n - 1, weights[n - 1], &origin, first, second)


cdef void add_row(
    Py_ssize_t p, const double* row, double weight, const double* origin, double* first,
    double* second,
) noexcept nogil:
    cdef double shifted
    for j in range(p):
        shifted = row[j] - origin[j]
        first[j] += weight * shifted
        second[j] += weight * shifted * shifted
