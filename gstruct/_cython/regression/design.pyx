"""The matrix the solver sees, never formed as a whole:

    A = [ border | diag(row_factors) [ X - centres ] diag(column_factors) ]
                                     [ constraints ]

``border`` holds a few ready-made dense columns. Column ``j`` of the rest reads column
``sources[j]`` of X and column ``coefficients[j]`` of the constraints, so columns can be
reordered, left out or repeated at no cost.
"""

# Entries of X between two checks for Ctrl-C.
cdef Py_ssize_t ENTRIES_PER_BEAT = 1 << 25
# An indexed entry takes about this many times as long as a contiguous one.
cdef double SPARSE_ENTRY_COST = 2.5


cdef class Design:
    """Products with ``A`` on any of the columns in use, and with all of ``A'`` in one pass.

    Every per-column array also has entries for the border. ``explicit`` marks the border, and
    the columns whose centre is too large to subtract after the product.
    """

    cdef readonly int n_rows
    cdef readonly Py_ssize_t n_columns
    cdef readonly bint is_sparse
    cdef readonly double entries_per_column
    cdef readonly int n_blocks  # of rows; only a StackedDesign has several
    cdef readonly bint is_coupled  # so that only ``cross_products`` can form A' W A
    cdef bint is_relative  # so that W has no inverse
    cdef Storage data
    cdef SparseStorage sparse_data, constraints
    cdef const double[::1, :] border
    cdef ConstVector row_factors
    cdef ConstIndices sources, coefficients
    cdef ConstVector centres, column_factors
    cdef const unsigned char[::1] explicit
    cdef ColumnPool pool
    cdef Vector scratch
    cdef Indices picked
    cdef Vector amounts

    def __init__(
        self, Storage data, SparseStorage constraints, border, row_factors, sources, coefficients,
        centres, column_factors, explicit,
    ):
        self.data, self.n_blocks = data, 1
        self.is_sparse = isinstance(data, SparseStorage)
        self.sparse_data = data if self.is_sparse else None
        self.entries_per_column = data.n_stored / <double>max(data.n_columns, 1)
        self.constraints, self.border, self.row_factors = constraints, border, row_factors
        self.sources, self.coefficients, self.centres = sources, coefficients, centres
        self.column_factors = column_factors
        self.explicit = explicit.view(np.uint8)
        self.n_rows = len(row_factors)
        self.n_columns = len(sources)
        self.scratch = np.empty(self.n_rows)
        self.pool = ColumnPool(self.n_rows, self.n_columns)

    def dense_columns(self, ConstIndices columns):
        """``A[:, columns]``"""
        block = np.empty((columns.shape[0], self.n_rows))
        cdef double[:, ::1] out = block
        cdef Py_ssize_t k
        with nogil:
            for k in range(columns.shape[0]):
                self.read(columns[k], &out[k, 0])
        return block.T

    def times(self, ConstIndices columns, ConstVector coef):
        """``A[:, columns] @ coef``"""
        product = np.zeros(self.n_rows)
        cdef Vector out = product
        if columns.shape[0] > 0:
            self.use_columns(columns)
            self.accumulate(&columns[0], columns.shape[0], &coef[0], &out[0])
        return product

    def transposed_times(self, ConstIndices columns, ConstVector vector):
        """``A[:, columns].T @ vector``"""
        cdef Vector out = np.empty(columns.shape[0])
        if columns.shape[0] > 0:
            self.use_columns(columns)
            self.correlate(&columns[0], columns.shape[0], &vector[0], &out[0])
        return np.asarray(out)

    def products(self, ConstIndices few, ConstIndices columns, weights):
        """``cross_products``, for any columns among which are the ``few``"""
        self.use_columns(columns)
        return self.cross_products(few, columns, weights)

    cdef void weigh(self, const double* weights, double* vector) noexcept nogil:
        """vector = W vector, where W is the Hessian of a loss that has these weights"""
        for i in range(self.n_rows):
            vector[i] *= weights[i]

    cdef double weighted_square(self, const double* weights, const double* vector) noexcept nogil:
        """vector' W vector"""
        cdef double total = 0
        for i in range(self.n_rows):
            total += weights[i] * vector[i] * vector[i]
        return total

    cdef const double* diagonal_of(self, const double* weights) noexcept nogil:
        """That of W. It lasts until the next call."""
        return weights

    cdef void balance(self, const double* weights, double* dual) noexcept nogil:
        """Move a dual point into the range of W, which it has left by rounding or clipping."""

    cdef void read(self, Py_ssize_t column, double* out) noexcept nogil:
        """out = A[:, column], for any column"""
        if self.pool.find(column) != NULL:
            memcpy(out, self.pool.find(column), self.n_rows * sizeof(double))
        else:
            self._derive(column, out)

    cdef void _derive(self, Py_ssize_t column, double* out) noexcept nogil:
        if column < self.border.shape[1]:
            memcpy(out, &self.border[0, column], self.n_rows * sizeof(double))
        else:
            self.data.read(self.sources[column], out)
            self._rescale(column, out)

    cdef void _rescale(self, Py_ssize_t column, double* out) noexcept nogil:
        """From a column of X to that of A, in place."""
        cdef int n = self.data.n_rows, i
        cdef double centre = self.centres[column], factor = self.column_factors[column]
        for i in range(n):
            out[i] = (out[i] - centre) * factor * self.row_factors[i]
        if self.n_rows > n:
            self.constraints.read(self.coefficients[column], out + n)
            for i in range(n, self.n_rows):
                out[i] *= factor * self.row_factors[i]

    cdef void use_columns(self, ConstIndices columns):
        """Make these columns ready for products, and let go of all others."""
        cdef Py_ssize_t count = 0, k
        cdef double* out
        self.picked = np.empty(columns.shape[0] + 1, dtype=np.intp)
        if self.is_sparse:
            self.amounts = np.empty(columns.shape[0] + 1)
            columns = np.extract(np.asarray(self.explicit)[columns], columns)
        self.pool.keep(columns)
        with nogil:
            for k in range(columns.shape[0]):
                if self.pool.find(columns[k]) == NULL and columns[k] < self.border.shape[1]:
                    self._derive(columns[k], self.pool.add(columns[k]))
            for k in range(columns.shape[0]):
                if self.pool.find(columns[k]) == NULL:
                    self.pool.add(columns[k])
                    self.picked[count] = self.sources[columns[k]]
                    count += 1
            out = self.pool.values + (self.pool.size - count) * self.n_rows
            self.data.read_many(&self.picked[0], count, out, self.n_rows)
            for k in range(count):
                self._rescale(self.pool.owners[self.pool.size - count + k], out + k * self.n_rows)

    cdef void correlate(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* vector, double* out
    ) noexcept nogil:
        """out = A[:, columns].T @ vector"""
        self.pool.correlate(columns, count, vector, out)
        if self._is_pooled(columns, count):
            return
        cdef double total = self._scale_rows(vector)
        for k in range(count):
            self.picked[k] = -1 if self.explicit[columns[k]] else self.sources[columns[k]]
        self.sparse_data.products(&self.picked[0], count, &self.scratch[0], &self.amounts[0])
        for k in range(count):
            if self.picked[k] >= 0:
                out[k] = self._finish(columns[k], self.amounts[k], total)

    cdef void accumulate(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* coef, double* out
    ) noexcept nogil:
        """out += A[:, columns] @ coef"""
        cdef int n = self.data.n_rows, i
        cdef double shift = 0
        cdef Py_ssize_t used = 0, k, j
        self.pool.accumulate(columns, count, coef, out)
        if self._is_pooled(columns, count):
            return
        for i in range(n, self.n_rows):
            self.scratch[i] = 0
        for k in range(count):
            j = columns[k]
            if coef[k] == 0 or self.explicit[j]:
                continue
            self.picked[used] = self.sources[j]
            self.amounts[used] = coef[k] * self.column_factors[j]
            shift += self.amounts[used] * self.centres[j]
            if self.n_rows > n:
                self.constraints.add(self.coefficients[j], self.amounts[used], &self.scratch[n])
            used += 1
        self.sparse_data.combine(&self.picked[0], used, &self.amounts[0], &self.scratch[0])
        for i in range(n):
            out[i] += (self.scratch[i] - shift) * self.row_factors[i]
        for i in range(n, self.n_rows):
            out[i] += self.scratch[i] * self.row_factors[i]

    cdef object cross_products(self, ConstIndices few, ConstIndices columns, weights):
        """``A[:, few].T @ W @ A[:, columns]``, for columns in use"""
        return self.correlate_many(columns, self.dense_columns(few).T * weights)

    cdef object correlate_many(self, ConstIndices columns, const double[:, ::1] vectors):
        """``vectors @ A[:, columns]``, for columns in use"""
        cdef Py_ssize_t count = columns.shape[0], k
        if not self.is_sparse:
            return self.pool.correlate_many(columns, vectors)
        cdef double[:, ::1] out = np.empty((vectors.shape[0], count))
        with nogil:
            for k in range(vectors.shape[0]):
                self.correlate(&columns[0], count, &vectors[k, 0], &out[k, 0])
        return np.asarray(out)

    cdef void weighted_squares(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out
    ) noexcept nogil:
        """out = weights @ A[:, columns] ** 2, and one in place of a negative column's"""
        cdef int n = self.data.n_rows, i
        cdef double* scaled = &self.scratch[0]
        cdef const double* entries
        cdef double total = 0, square, centre
        cdef Py_ssize_t k, j
        for i in range(self.n_rows):
            scaled[i] = weights[i] * self.row_factors[i] * self.row_factors[i]
            if i < n:
                total += scaled[i]
        for k in range(count):
            j = columns[k]
            if j < 0:
                out[k] = 1
                continue
            square = 0
            entries = self.pool.find(j)
            if entries != NULL:
                for i in range(self.n_rows):
                    square += weights[i] * entries[i] * entries[i]
            else:
                centre = self.centres[j]
                square = self.sparse_data.squared_product(self.sources[j], scaled)
                square += centre * (
                    centre * total - 2 * self.sparse_data.product(self.sources[j], scaled)
                )
                if self.n_rows > n:
                    square += self.constraints.squared_product(self.coefficients[j], scaled + n)
                square = max(square, 0) * self.column_factors[j] * self.column_factors[j]
            out[k] = square

    cdef double product_cost(self, const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil:
        """The time of one product with these columns, in contiguous entries read."""
        cdef double cost = 2.0 * self.n_rows
        cdef Py_ssize_t k, source
        if not self.is_sparse:
            return cost + <double>count * self.n_rows
        for k in range(count):
            source = self.sources[columns[k]]
            if self.explicit[columns[k]]:
                cost += self.n_rows
            else:
                cost += SPARSE_ENTRY_COST * (
                    self.sparse_data.starts[source + 1] - self.sparse_data.starts[source] + 4
                )
        return cost

    cdef object correlate_all(self, vectors, Heartbeat heartbeat):
        """``vectors @ A``, in one pass over X"""
        cdef const double[:, ::1] plain = vectors
        cdef Py_ssize_t count = plain.shape[0], p = self.data.n_columns, k, j
        cdef Vector raw = np.empty(p)
        cdef double total
        # Each row holds the product with X first, and is then rewritten in the order of A.
        result = np.empty((count, max(p, self.n_columns)))
        self._correlate_data(vectors * self.row_factors, result, heartbeat)
        cdef double[:, ::1] out = result
        with nogil:
            for k in range(count):
                for j in range(p):
                    raw[j] = out[k, j]
                total = self._scale_rows(&plain[k, 0])
                for j in range(self.border.shape[1], self.n_columns):
                    out[k, j] = self._finish(j, raw[self.sources[j]], total)
            for j in range(self.n_columns):
                if self.explicit[j]:
                    self.read(j, &self.scratch[0])
                    for k in range(count):
                        out[k, j] = dot(self.n_rows, &self.scratch[0], &plain[k, 0])
                    heartbeat.beat()
        return result[:, :self.n_columns]

    cdef void _correlate_data(self, vectors, products, Heartbeat heartbeat):
        """Start ``products`` with ``vectors @ X``, ignoring their entries for the constraints."""
        cdef Py_ssize_t p = self.data.n_columns, first = 0
        cdef Py_ssize_t width = <Py_ssize_t>(ENTRIES_PER_BEAT / (self.entries_per_column + 1)) + 64
        cdef const double[:, ::1] given = vectors
        cdef double[:, ::1] out = products
        known = self.data.recall(vectors[:, :self.data.n_rows])
        if known is not None:
            products[:, :p] = known
            return
        with nogil:
            while first < p:
                self.data.correlate(first, min(first + width, p), given, out)
                first += width
                heartbeat.beat()

    cdef bint _is_pooled(self, const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil:
        for k in range(count if self.is_sparse else 0):
            if not self.explicit[columns[k]]:
                return False
        return True

    cdef double _scale_rows(self, const double* vector) noexcept nogil:
        """Put row_factors * vector in the scratch, and return its sum over the rows of X."""
        for i in range(self.n_rows):
            self.scratch[i] = self.row_factors[i] * vector[i]
        return dot(self.data.n_rows, &self.row_factors[0], vector)

    cdef double _finish(self, Py_ssize_t column, double product, double total) noexcept nogil:
        """From a column of X times the scratch, to that column of A times the vector."""
        cdef int n = self.data.n_rows
        product -= self.centres[column] * total
        if self.n_rows > n:
            product += self.constraints.product(self.coefficients[column], &self.scratch[n])
        return product * self.column_factors[column]
