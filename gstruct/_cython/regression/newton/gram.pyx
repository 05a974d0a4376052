"""Weighted cross-products of the active columns.

With equal weights the last ones are kept, and only the columns that have entered are computed.
"""

# Rows multiplied at a time: this bounds the copy, and the wait for Ctrl-C.
cdef Py_ssize_t BLOCK_ROWS = 1024
cdef Py_ssize_t FEW_COLUMNS = 4  # no more than this are not worth regrouping by row
cdef Py_ssize_t BLOCK_COLUMNS_WRITTEN = 256  # more suit BLAS, and take more memory
cdef double COUPLED_SPEED = 4  # of dense products by blocks, over those of one column at a time


cdef bint is_pooled(Design design) noexcept nogil:
    """Whether the columns in use lie whole in the design's own pool, under a diagonal W."""
    return not (design.is_sparse or design.is_coupled)


cdef bint is_plain_sparse(Design design) noexcept nogil:
    return design.is_sparse and not design.is_coupled and design.n_rows == design.data.n_rows


cdef class ColumnList:
    """An earlier list of columns, and where the columns of the present one stood in it."""

    cdef Py_ssize_t size
    cdef Indices columns, places

    def __init__(self):
        self.columns, self.places = np.empty((2, 1), dtype=np.intp)

    cdef int remember(self, const Py_ssize_t* columns, Py_ssize_t count) except -1 nogil:
        if self.columns.shape[0] < count:
            with gil:
                self.columns = np.empty(2 * count, dtype=np.intp)
        memcpy(&self.columns[0], columns, count * sizeof(Py_ssize_t))
        self.size = count

    cdef Py_ssize_t locate(self, const Py_ssize_t* columns, Py_ssize_t count) except -1 nogil:
        """Fill ``places``, with -1 for a new column, and count the new ones. Both lists ascend."""
        cdef Py_ssize_t old = 0, new = 0, k
        if self.places.shape[0] < count:
            with gil:
                self.places = np.empty(2 * count, dtype=np.intp)
        for k in range(count):
            while old < self.size and self.columns[old] < columns[k]:
                old += 1
            self.places[k] = old if old < self.size and self.columns[old] == columns[k] else -1
            new += self.places[k] < 0
        return new


cdef class Gram:
    cdef Design design
    cdef Heartbeat heartbeat
    cdef ColumnList known
    cdef Vector products, block

    def __init__(self, Design design, Heartbeat heartbeat):
        self.design, self.heartbeat = design, heartbeat
        self.known = ColumnList()
        self.products = np.empty(1)
        self.block = np.empty(design.n_rows + 1)

    cdef double cost(
        self, const Py_ssize_t* columns, Py_ssize_t count, Curvature curvature
    ) except -1 nogil:
        return min(self.update_cost(columns, count, curvature), self.fresh_cost(columns, count))

    cdef int write(
        self, const Py_ssize_t* columns, Py_ssize_t count, Curvature curvature, double* out
    ) except -1 nogil:
        """The lower triangle of A' W A."""
        cdef Py_ssize_t diagonal, k
        if not curvature.is_uniform:
            return self.compute(columns, count, &curvature.weights[0], out)
        if self.update_cost(columns, count, curvature) < self.fresh_cost(columns, count):
            self.update(columns, count, out)
        else:
            self.compute(columns, count, NULL, out)
        if self.products.shape[0] <= count * count:
            with gil:
                self.products = with_room(self.products, count * count)
        for k in range(count):
            diagonal = k * (count + 1)
            memcpy(&self.products[diagonal], out + diagonal, (count - k) * sizeof(double))
            if curvature.weights[0] != 1:
                scal(count - k, curvature.weights[0], out + diagonal)
        return self.known.remember(columns, count)

    cdef double update_cost(
        self, const Py_ssize_t* columns, Py_ssize_t count, Curvature curvature
    ) except -1 nogil:
        if not curvature.is_uniform:
            return INFINITY
        return self.known.locate(columns, count) * self.design.product_cost(columns, count)

    cdef double fresh_cost(self, const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil:
        cdef double product = self.design.product_cost(columns, count)
        if is_plain_sparse(self.design):
            return product * (10 + product / (3 * self.design.n_rows))
        if self.design.is_sparse:
            return count * (product / 2 + 4.0 * self.design.n_rows)
        if not is_pooled(self.design):
            return count * (product / COUPLED_SPEED + 4.0 * self.design.n_rows)
        return <double>count * self.design.n_rows * (2 + <double>count / PRODUCT_SPEED)

    cdef int update(self, const Py_ssize_t* columns, Py_ssize_t count, double* out) except -1 nogil:
        cdef const Py_ssize_t* places = &self.known.places[0]
        cdef const double* old
        cdef Py_ssize_t i, k
        for k in range(count):
            if places[k] >= 0:
                old = &self.products[places[k] * self.known.size]
                for i in range(k, count):
                    out[k * count + i] = old[places[i]] if places[i] >= 0 else 0
        for k in range(count):
            if places[k] < 0:
                self.design.read(columns[k], &self.block[0])
                self.design.correlate(columns, count, &self.block[0], out + k * count)
                for i in range(k):
                    out[i * count + k] = out[k * count + i]
                self.heartbeat.beat()

    cdef int compute(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out
    ) except -1 nogil:
        cdef Py_ssize_t i, k
        if is_pooled(self.design):
            return self.compute_dense(columns, count, weights, out, count)
        if self.design.is_coupled:
            with gil:
                return self.compute_coupled(columns, count, weights, out)
        if is_plain_sparse(self.design) and count > FEW_COLUMNS:
            with gil:
                return self.compute_sparse(columns, count, weights, out)
        for k in range(count):
            self.design.read(columns[k], &self.block[0])
            if weights != NULL:
                for i in range(self.design.n_rows):
                    self.block[i] *= weights[i]
            self.design.correlate(columns + k, count - k, &self.block[0], out + k * (count + 1))
            self.heartbeat.beat()

    cdef int compute_coupled(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out
    ) except -1:
        cdef Py_ssize_t n = self.design.n_rows, first, last
        if count == 0:
            return 0
        listed = np.asarray(<Py_ssize_t[:count]><Py_ssize_t*>columns)
        square = np.asarray(<double[:count, :count]>out)
        by_row = np.ones(n) if weights == NULL else np.asarray(<double[:n]><double*>weights)
        for first in range(0, count, BLOCK_COLUMNS_WRITTEN):
            last = first + BLOCK_COLUMNS_WRITTEN
            block = self.design.cross_products(listed[first:last], listed[first:], by_row)
            square[first:last, first:] = block
            self.heartbeat.beat()

    cdef int compute_sparse(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out
    ) except -1:
        cdef Py_ssize_t n = self.design.n_rows, k
        cdef SparseProducts products = SparseProducts(
            self.design, np.array([columns[k] for k in range(count)], dtype=np.intp),
            1.0 if weights == NULL else np.asarray(<double[:n]><double*>weights),
        )
        with nogil:
            for k in range(count):
                products.write(k, out + k * count)
                self.heartbeat.beat()

    cdef int compute_dense(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out,
        int stride,
    ) except -1 nogil:
        cdef Py_ssize_t n = self.design.n_rows, first = 0, height, i, k
        cdef double* roots
        cdef const double* entries
        if self.block.shape[0] <= min(n, BLOCK_ROWS) * (count + 1):
            with gil:
                self.block = with_room(self.block, min(n, BLOCK_ROWS) * (count + 1))
        while first < n:
            height = min(n - first, BLOCK_ROWS)
            roots = &self.block[height * count]
            for i in range(height):
                roots[i] = sqrt(weights[first + i]) if weights != NULL else 1
            for k in range(count):
                entries = self.design.pool.find(columns[k]) + first
                for i in range(height):
                    self.block[k * height + i] = roots[i] * entries[i]
            syrk(True, count, height, 1, &self.block[0], height, 1 if first else 0, out, stride)
            first += height
            self.heartbeat.beat()
