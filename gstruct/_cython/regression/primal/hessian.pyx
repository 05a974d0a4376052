"""The loss's Hessian ``A' W A`` on the working set, in whichever form is quickest.

Costs are times, in contiguous entries read.
"""

cdef Py_ssize_t MAX_SQUARE_ENTRIES = 1 << 26  # half a gigabyte
# With more dense columns than this, their matrix would gain little for much more memory.
cdef double MAX_COLUMNS_PER_ROW = 2
# About how many products a working set serves, over which storing the matrix must pay.
cdef double PRODUCTS_PER_SET = 100
cdef double ROW_COST = 12  # for the loops over the rows around a sparse product
cdef int SCATTERED_COLUMN_COST = 64  # over that of a column within a whole product
cdef double PAIR_COST = 4  # for adding the product of two entries of a sparse row


cdef class Hessian:
    """This form stores nothing, and multiplies by ``A`` and back."""

    cdef Design design
    cdef Heartbeat heartbeat
    cdef ConstIndices columns
    cdef Py_ssize_t size
    cdef object weights  # never changed, so that the same array means the same matrix
    cdef Vector diagonal
    cdef double product_cost, assembly_cost
    cdef ConstVector row_weights
    cdef Vector image
    cdef SparseProducts sparse
    cdef Gram gram

    def __init__(self, Design design, columns, weights, Gram gram):
        self.design, self.heartbeat, self.gram = design, gram.heartbeat, gram
        self.columns, self.size = columns, len(columns)
        self.weights = self.row_weights = weights
        self.diagonal = np.empty(self.size)
        self.image = np.empty(design.n_rows)

    cdef void assemble(self, Hessian earlier):
        """Get ready to multiply. ``earlier`` may be None, and is of no use afterwards."""
        self.compute()

    cdef void reweigh(self, weights):
        self.weights = self.row_weights = weights
        if self.sparse is not None:
            self.sparse.reweigh(weights)
        self.compute()

    cdef void compute(self):
        with nogil:
            self.design.weighted_squares(
                &self.columns[0], self.size, &self.row_weights[0], &self.diagonal[0]
            )

    cdef void multiply(self, const double* vector, double* out) noexcept nogil:
        self.image[:] = 0
        self.design.accumulate(&self.columns[0], self.size, vector, &self.image[0])
        self.design.weigh(&self.row_weights[0], &self.image[0])
        self.design.correlate(&self.columns[0], self.size, &self.image[0], out)

    cdef double square_cost(self, Jacobian active) noexcept nogil:
        return self.gram.fresh_cost(&active.columns[0], active.size)

    cdef int write_square(self, Jacobian active, double* out) except -1 nogil:
        """out = the lower triangle on the active columns"""
        return self.gram.compute(&active.columns[0], active.size, &self.row_weights[0], out)

    cdef object block(self, ConstIndices wanted, ConstIndices order):
        """The rows at the positions ``wanted``, with their entries in the given ``order``."""
        columns = np.asarray(self.columns)
        if not is_plain_sparse(self.design):
            return self.design.cross_products(columns[wanted], columns[order], self.weights)
        if self.sparse is None:
            self.sparse = SparseProducts(self.design, columns, self.weights)
        return self.sparse.block(wanted, order)


@cython.final
cdef class DenseHessian(Hessian):
    cdef SlotMatrix matrix
    cdef Vector by_slot, product

    cdef void assemble(self, Hessian earlier):
        self.by_slot, self.product = np.empty((2, self.size))
        if not isinstance(earlier, DenseHessian):
            self.matrix = SlotMatrix(self.design)
        else:
            self.matrix = (<DenseHessian>earlier).matrix
            if earlier.weights is not self.weights:
                self.matrix.clear()
        self.fill_from(self.matrix.rearrange(self.columns, self.design.n_columns).shape[0])

    cdef void compute(self):
        for j in range(self.size):
            self.matrix.slots[j] = self.matrix.positions[j] = j
        self.fill_from(0)

    cdef void fill_from(self, Py_ssize_t first):
        """Write the slots from this one on. If that is all, they must be in the columns' order."""
        cdef Indices positions = self.matrix.positions
        cdef Py_ssize_t last, j
        if first == 0 and is_pooled(self.design):
            with nogil:
                self.gram.compute_dense(
                    &self.columns[0], self.size, &self.row_weights[0], &self.matrix.values[0],
                    self.matrix.capacity,
                )
        else:
            for first in range(first, self.size, BLOCK_COLUMNS_WRITTEN):
                last = min(first + BLOCK_COLUMNS_WRITTEN, self.size)
                block = Hessian.block(self, positions[first:last], positions[:last])
                self.matrix.fill(first, block)
                self.heartbeat.beat()
        for j in range(self.size):
            self.diagonal[j] = self.matrix.entry(self.matrix.slots[j], self.matrix.slots[j])[0]

    cdef double square_cost(self, Jacobian active) noexcept nogil:
        return 2.0 * active.size * active.size

    cdef int write_square(self, Jacobian active, double* out) except -1 nogil:
        cdef const Py_ssize_t* slots = &self.matrix.slots[0]
        cdef const Py_ssize_t* positions = &active.positions[0]
        cdef Py_ssize_t count = active.size, i, k
        for k in range(count):
            for i in range(k, count):
                out[k * count + i] = self.matrix.entry(slots[positions[i]], slots[positions[k]])[0]

    cdef void multiply(self, const double* vector, double* out) noexcept nogil:
        cdef const Py_ssize_t* slots = &self.matrix.slots[0]
        cdef Py_ssize_t n_used = 0, j
        for j in range(self.size):
            self.by_slot[slots[j]] = vector[j]
            n_used += vector[j] != 0
        cdef double* product = &self.product[0]
        if n_used * SCATTERED_COLUMN_COST < self.size:
            self.product[:] = 0
            for j in range(self.size):
                if vector[j] != 0:
                    self.matrix.read(slots[j], &self.by_slot[0])
                    axpy(self.size, vector[j], &self.by_slot[0], product)
        else:
            product = self.matrix.multiply(&self.by_slot[0])
        for j in range(self.size):
            out[j] = product[slots[j]]

    cdef object block(self, ConstIndices wanted, ConstIndices order):
        cdef double[:, ::1] out = np.empty((wanted.shape[0], order.shape[0]))
        cdef Py_ssize_t j, k
        with nogil:
            for k in range(wanted.shape[0]):
                self.matrix.read(self.matrix.slots[wanted[k]], &self.by_slot[0])
                for j in range(order.shape[0]):
                    out[k, j] = self.by_slot[self.matrix.slots[order[j]]]
        return np.asarray(out)


@cython.final
cdef class SparseHessian(Hessian):
    """For columns of which few pairs share a row, such as the levels of factors."""

    cdef Py_ssize_t most_entries
    cdef Indices starts
    cdef int[::1] places
    cdef Vector values, scaled

    cdef void assemble(self, Hessian earlier):
        self.sparse = SparseProducts(self.design, np.asarray(self.columns), self.weights)
        self.starts = np.zeros(self.size + 1, dtype=np.intp)
        self.places = np.empty(self.most_entries + 1, dtype=np.intc)
        self.values = np.empty(self.most_entries + 1)
        self.scaled = np.empty(self.size)
        self.compute()

    cdef void compute(self):
        self.scaled[:] = 0
        with nogil:
            for k in range(self.size):
                self.store_column(k)
                self.heartbeat.beat()
        Hessian.compute(self)

    cdef void store_column(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t source = self.sparse.sources[k], stored = self.starts[k], entry, other, i
        cdef double* sums = &self.scaled[0]
        self.sparse.add_uncentred(k, sums)
        if source >= 0:
            entry = self.sparse.X.starts[source]
            # Whichever is shorter finds the sums: the column's own rows, or all places.
            if (self.sparse.X.starts[source + 1] - entry) * SCATTERED_COLUMN_COST > self.size:
                for other in range(self.size):
                    stored = self.take(other, stored)
            else:
                for entry in range(entry, self.sparse.X.starts[source + 1]):
                    i = self.sparse.X.rows[entry]
                    for other in range(self.sparse.starts[i], self.sparse.starts[i + 1]):
                        stored = self.take(self.sparse.places[other], stored)
        self.starts[k + 1] = stored

    cdef inline Py_ssize_t take(self, int place, Py_ssize_t stored) noexcept nogil:
        """Move a sum into the matrix unless it is zero, and return the count of entries."""
        if self.scaled[place] == 0:
            return stored
        self.places[stored], self.values[stored] = place, self.scaled[place]
        self.scaled[place] = 0
        return stored + 1

    cdef void multiply(self, const double* vector, double* out) noexcept nogil:
        cdef Py_ssize_t first, k
        for k in range(self.size):
            self.scaled[k] = vector[k] * self.sparse.factors[k]
        for k in range(self.size):
            first = self.starts[k]
            out[k] = sparse_dot(
                self.starts[k + 1] - first, &self.values[first], &self.places[first],
                &self.scaled[0],
            )
        self.sparse.correct(vector, out)


cdef class HessianForms:
    """What each form would cost on one working set."""

    cdef Design design
    cdef Gram gram
    cdef ConstIndices columns
    cdef double plain_product, pairs
    cdef Py_ssize_t most_entries

    def __init__(self, Design design, columns, Gram gram):
        self.design, self.columns, self.gram = design, columns, gram
        self.plain_product = 2 * design.product_cost(&self.columns[0], len(columns))
        if design.is_sparse:
            self.plain_product += ROW_COST * design.n_rows
        if is_plain_sparse(design):
            self.count_pairs()

    cdef void count_pairs(self):
        """Of entries in one row. A column of products has no more entries than it has pairs."""
        cdef SparseStorage X = self.design.sparse_data
        columns = np.asarray(self.columns)
        plain = columns[np.asarray(self.design.explicit)[columns] == 0]
        cdef ConstIndices sources = np.asarray(self.design.sources)[plain]
        cdef ConstIndices counts = X.row_counts(sources)
        cdef Py_ssize_t pairs, entry, k
        with nogil:
            for k in range(sources.shape[0]):
                pairs = 0
                for entry in range(X.starts[sources[k]], X.starts[sources[k] + 1]):
                    pairs += counts[X.rows[entry]]
                self.pairs += pairs
                self.most_entries += min(pairs, sources.shape[0])

    cdef Hessian cheapest(self, weights, Hessian earlier):
        cdef double size = self.columns.shape[0], assembly, new = 1
        cdef Hessian best = self.form(Hessian, weights, self.plain_product, self.plain_product)
        cdef double least = PRODUCTS_PER_SET * self.plain_product
        if is_plain_sparse(self.design):
            assembly = PAIR_COST * self.pairs + 4 * self.plain_product
            product = SPARSE_ENTRY_COST * self.most_entries + ROW_COST * size
            if assembly + PRODUCTS_PER_SET * product < least:
                least = assembly + PRODUCTS_PER_SET * product
                best = self.form(SparseHessian, weights, product, assembly)
                (<SparseHessian>best).most_entries = self.most_entries
            assembly += 4 * size * size
        elif self.design.is_coupled:
            assembly = self.gram.fresh_cost(&self.columns[0], self.columns.shape[0])
        else:
            assembly = size * self.design.n_rows * (3 + size / PRODUCT_SPEED)
        if isinstance(earlier, DenseHessian) and earlier.weights is weights:
            new = max(1 - (earlier.size / size) ** 2, 0)
        product = size * size / 2
        has_room = size * size <= MAX_SQUARE_ENTRIES
        if not self.design.is_sparse:
            has_room &= size <= MAX_COLUMNS_PER_ROW * self.design.n_rows
        if has_room and new * assembly + PRODUCTS_PER_SET * product < least:
            best = self.form(DenseHessian, weights, product, assembly)
        best.assemble(earlier)
        return best

    cdef Hessian form(self, kind, weights, double product_cost, double assembly_cost):
        cdef Hessian hessian = kind(self.design, self.columns, weights, self.gram)
        hessian.product_cost, hessian.assembly_cost = product_cost, assembly_cost
        return hessian
