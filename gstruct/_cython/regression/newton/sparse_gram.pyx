"""Weighted cross-products of sparse columns, visiting only the pairs that share a row."""

cdef Py_ssize_t COLUMNS_PER_BEAT = 64  # fewer hear Ctrl-C sooner, and wake the team more often


cdef bint is_plain_sparse(
    Design design, const Py_ssize_t* columns, Py_ssize_t count
) noexcept nogil:
    """Whether these columns of A are sparse but for their centres, after any border."""
    if not design.is_sparse or design.n_rows > design.data.n_rows:
        return False
    for k in range(count):
        if design.explicit[columns[k]] and columns[k] >= design.border.shape[1]:
            return False
    return True


cdef int sparse_gram(
    Design design, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out,
    Heartbeat heartbeat,
) except -1:
    """Write the lower triangle for all but the border's columns, and return how many those are.

    ``weights`` may be NULL.
    """
    cdef Py_ssize_t first = 0
    cdef ByRows rows
    while first < count and columns[first] < design.border.shape[1]:
        first += 1
    if first == count:
        return first
    rows = ByRows(design, count - first)
    rows.columns, rows.out, rows.stride = columns + first, out + first * (count + 1), count
    with nogil:
        rows.measure(weights)
    rows.make_room()
    with nogil:
        rows.fill()
        while rows.written < rows.count:
            design.sparse_data.team.run(write_share, <void*>rows, rows.n_shares)
            rows.written += COLUMNS_PER_BEAT
            heartbeat.beat()
    return first


cdef void write_share(void* rows, int share, int worker) noexcept nogil:
    cdef Py_ssize_t first = (<ByRows>rows).written, k
    for k in range(first, min(first + COLUMNS_PER_BEAT, (<ByRows>rows).count)):
        if k % (<ByRows>rows).n_shares == share:
            (<ByRows>rows).write_column(k)


@cython.final
cdef class ByRows:
    """The columns' entries regrouped by row; within a row, the last column comes first."""

    cdef Design design
    cdef SparseStorage X
    cdef const Py_ssize_t* columns
    cdef Py_ssize_t count, written
    cdef double* out
    cdef Py_ssize_t stride
    cdef int n_shares
    cdef Indices starts
    cdef int[::1] places
    cdef Vector values, weights
    cdef double total_weight
    cdef Vector sums

    def __init__(self, Design design, Py_ssize_t count):
        self.design = design
        self.X = design.sparse_data
        self.count = count
        self.starts = np.zeros(self.X.n_rows + 1, dtype=np.intp)
        self.weights = np.square(design.row_factors)
        self.sums = np.zeros(count)

    cdef void measure(self, const double* weights) noexcept nogil:
        """Weigh the rows, and leave in ``starts`` where each one ends."""
        cdef Py_ssize_t source, i, k, entry
        for k in range(self.count):
            source = self.design.sources[self.columns[k]]
            for entry in range(self.X.starts[source], self.X.starts[source + 1]):
                self.starts[self.X.rows[entry]] += 1
        for i in range(self.X.n_rows):
            self.starts[i + 1] += self.starts[i]
            if weights != NULL:
                self.weights[i] *= weights[i]
            self.total_weight += self.weights[i]

    cdef void make_room(self):
        cdef Py_ssize_t entries = self.starts[self.X.n_rows]
        self.places = np.empty(entries + 1, dtype=np.intc)
        self.values = np.empty(entries + 1)
        self.n_shares = shares_for(entries)

    cdef void fill(self) noexcept nogil:
        """Fill each row from its end, which brings ``starts`` back to where it starts."""
        cdef Py_ssize_t source, place, i, k, entry
        cdef double total
        for k in range(self.count):
            source, total = self.design.sources[self.columns[k]], 0
            for entry in range(self.X.starts[source], self.X.starts[source + 1]):
                i = self.X.rows[entry]
                self.starts[i] = place = self.starts[i] - 1
                self.places[place], self.values[place] = k, self.X.values[entry]
                total += self.weights[i] * self.X.values[entry]
            self.sums[k] = total

    cdef void write_column(self, Py_ssize_t k) noexcept nogil:
        """Column ``k`` of the products, from the diagonal down."""
        cdef double* column = self.out + k * self.stride
        cdef const int* places = &self.places[0]
        cdef const double* values = &self.values[0]
        cdef Py_ssize_t source = self.design.sources[self.columns[k]], entry, other, i
        cdef double weighted
        for other in range(k, self.count):
            column[other] = 0
        for entry in range(self.X.starts[source], self.X.starts[source + 1]):
            i = self.X.rows[entry]
            weighted = self.weights[i] * self.X.values[entry]
            other = self.starts[i]
            while places[other] != k:
                column[places[other]] += weighted * values[other]
                other += 1
            column[k] += weighted * values[other]
        self.centre_and_scale(k, column)

    cdef void centre_and_scale(self, Py_ssize_t k, double* column) noexcept nogil:
        cdef const double* centres = &self.design.centres[0]
        cdef const double* factors = &self.design.column_factors[0]
        cdef double centre = centres[self.columns[k]], factor = factors[self.columns[k]]
        cdef double centred_sum = self.sums[k] - centre * self.total_weight
        for i in range(k, self.count):
            column[i] -= centre * self.sums[i] + centres[self.columns[i]] * centred_sum
            column[i] *= factor * factors[self.columns[i]]
