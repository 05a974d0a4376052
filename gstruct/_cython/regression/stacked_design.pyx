"""One design for each of several responses, down a diagonal, with the columns held only once.

A block of rows belongs to each response. Column ``j`` is column ``inner_columns[j]`` of the inner
design in the block ``blocks[j]``, and is zero in the others.

If ``is_relative``, the loss sees only the differences between a case's rows, as for classes. Its
Hessian W then takes each case's weighted mean from a vector, before it applies the weights.
"""


@cython.final
cdef class StackedDesign(Design):
    cdef Design inner
    cdef ConstIndices inner_columns, blocks
    # One block's share of a list of columns: the inner ones, their places, and a number for each.
    cdef Indices chosen, places
    cdef Vector gathered
    cdef Vector sums, totals  # for each case

    def __init__(self, Design inner, inner_columns, blocks, int n_blocks, bint is_relative):
        self.inner, self.inner_columns, self.blocks = inner, inner_columns, blocks
        self.n_blocks, self.is_coupled, self.is_relative = n_blocks, True, is_relative
        self.data, self.sparse_data, self.is_sparse = inner.data, inner.sparse_data, inner.is_sparse
        self.entries_per_column = inner.entries_per_column
        self.row_factors = np.tile(inner.row_factors, n_blocks)
        self.n_rows, self.n_columns = len(self.row_factors), len(blocks)
        self.scratch = np.empty(self.n_rows)
        self.sums, self.totals = np.empty((2, inner.n_rows))

    cdef void use_columns(self, ConstIndices columns):
        self.inner.use_columns(np.unique(np.take(self.inner_columns, columns)))
        self.chosen, self.places = np.empty((2, columns.shape[0] + 1), dtype=np.intp)
        self.gathered = np.empty(columns.shape[0] + 1)

    cdef Py_ssize_t choose(
        self, const Py_ssize_t* columns, Py_ssize_t count, Py_ssize_t block
    ) noexcept nogil:
        """List this block's columns, and count them. A negative column is in no block."""
        cdef Py_ssize_t used = 0, k
        for k in range(count):
            if columns[k] >= 0 and self.blocks[columns[k]] == block:
                self.chosen[used], self.places[used] = self.inner_columns[columns[k]], k
                used += 1
        return used

    cdef void read(self, Py_ssize_t column, double* out) noexcept nogil:
        memset(out, 0, self.n_rows * sizeof(double))
        self.inner.read(self.inner_columns[column], out + self.blocks[column] * self.inner.n_rows)

    cdef void correlate(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* vector, double* out
    ) noexcept nogil:
        cdef Py_ssize_t n = self.inner.n_rows, used, block, k
        for block in range(self.n_blocks):
            used = self.choose(columns, count, block)
            self.inner.correlate(&self.chosen[0], used, vector + block * n, &self.gathered[0])
            for k in range(used):
                out[self.places[k]] = self.gathered[k]

    cdef void accumulate(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* coef, double* out
    ) noexcept nogil:
        cdef Py_ssize_t n = self.inner.n_rows, used, block, k
        for block in range(self.n_blocks):
            used = self.choose(columns, count, block)
            for k in range(used):
                self.gathered[k] = coef[self.places[k]]
            self.inner.accumulate(&self.chosen[0], used, &self.gathered[0], out + block * n)

    cdef void weighted_squares(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out
    ) noexcept nogil:
        cdef const double* diagonal = self.diagonal_of(weights)
        cdef Py_ssize_t n = self.inner.n_rows, used, block, k
        for k in range(count):
            out[k] = 1
        for block in range(self.n_blocks):
            used = self.choose(columns, count, block)
            self.inner.weighted_squares(
                &self.chosen[0], used, diagonal + block * n, &self.gathered[0]
            )
            for k in range(used):
                out[self.places[k]] = self.gathered[k]

    cdef double product_cost(self, const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil:
        cdef double cost = 0
        cdef Py_ssize_t block
        for block in range(self.n_blocks):
            cost += self.inner.product_cost(&self.chosen[0], self.choose(columns, count, block))
        return cost

    cdef object cross_products(self, ConstIndices few, ConstIndices columns, weights):
        by_block = np.reshape(weights, (self.n_blocks, self.inner.n_rows))
        few_blocks, blocks = np.take(self.blocks, few), np.take(self.blocks, columns)
        inner_columns = np.take(self.inner_columns, columns)
        entries = self.inner.dense_columns(np.take(self.inner_columns, few)).T
        products = np.zeros((len(few), len(columns)))
        if self.is_relative:
            means = entries * (by_block / by_block.sum(axis=0))[few_blocks]
        for block in np.unique(blocks):
            own, wanted = few_blocks == block, blocks == block
            if self.is_relative:
                vectors = means * -by_block[block]
                vectors[own] += entries[own] * by_block[block]
                products[:, wanted] = self.inner.correlate_many(inner_columns[wanted], vectors)
            elif own.any():
                products[np.ix_(own, wanted)] = self.inner.correlate_many(
                    inner_columns[wanted], entries[own] * by_block[block]
                )
        return products

    cdef object correlate_all(self, vectors, Heartbeat heartbeat):
        count = len(vectors)
        products = self.inner.correlate_all(vectors.reshape(-1, self.inner.n_rows), heartbeat)
        products = products.reshape(count, self.n_blocks, self.inner.n_columns)
        return np.ascontiguousarray(products[:, self.blocks, self.inner_columns])

    cdef void weigh(self, const double* weights, double* vector) noexcept nogil:
        Design.weigh(self, weights, vector)
        self.balance(weights, vector)

    cdef double weighted_square(self, const double* weights, const double* vector) noexcept nogil:
        cdef double* weighed = &self.scratch[0]
        cdef double total = 0
        memcpy(weighed, vector, self.n_rows * sizeof(double))
        self.weigh(weights, weighed)
        for i in range(self.n_rows):
            total += weighed[i] * weighed[i] / weights[i]
        return total

    cdef const double* diagonal_of(self, const double* weights) noexcept nogil:
        cdef Py_ssize_t n = self.inner.n_rows, block, i
        cdef double weight
        if not self.is_relative:
            return weights
        add_blocks(n, self.n_blocks, weights, &self.totals[0])
        for block in range(self.n_blocks):
            for i in range(n):
                weight = weights[block * n + i]
                self.scratch[block * n + i] = weight * (1 - weight / self.totals[i])
        return &self.scratch[0]

    cdef void balance(self, const double* weights, double* dual) noexcept nogil:
        if self.is_relative:
            add_blocks(self.inner.n_rows, self.n_blocks, weights, &self.totals[0])
            cancel_sums(self.n_blocks, weights, self.totals, self.sums, dual)


cdef void add_blocks(Py_ssize_t n, int n_blocks, const double* values, double* out) noexcept nogil:
    """out = the sum of the blocks, each of length ``n``"""
    cdef Py_ssize_t block, i
    memcpy(out, values, n * sizeof(double))
    for block in range(1, n_blocks):
        for i in range(n):
            out[i] += values[block * n + i]


cdef void cancel_sums(
    int n_blocks, const double* weights, ConstVector totals, Vector scratch, double* values
) noexcept nogil:
    """Make each case's values sum to zero. They give way as their weights, with these totals."""
    cdef Py_ssize_t n = totals.shape[0], block, i
    cdef double* excess = &scratch[0]
    add_blocks(n, n_blocks, values, excess)
    for i in range(n):
        excess[i] /= totals[i]
    for block in range(n_blocks):
        for i in range(n):
            values[block * n + i] -= weights[block * n + i] * excess[i]
