"""Weighted cross-products of sparse columns, visiting only the pairs that share a row."""


cdef struct BlockJob:
    void* products
    const Py_ssize_t* wanted
    const Py_ssize_t* order
    Py_ssize_t n_wanted, length
    double* scratch
    double* out


@cython.final
cdef class SparseProducts:
    """``A' diag(weights) A`` on some columns, for a design without constraint rows.

    It is that of X, corrected for the centres and the factors. The few explicit columns have a
    factor of zero here, and their products in ``edges``.
    """

    cdef Design design
    cdef SparseStorage X
    cdef object columns
    cdef Py_ssize_t count
    cdef Indices sources  # negative for an explicit column
    cdef Vector centres, factors
    # The entries of X regrouped by row, and their columns' places in the list.
    cdef Indices starts
    cdef int[::1] places
    cdef Vector values
    cdef Vector weights, sums
    cdef double total_weight
    cdef Indices edge_places
    cdef double[:, ::1] edges

    def __init__(self, Design design, columns, weights):
        """The columns must be in use."""
        is_explicit = np.asarray(design.explicit)[columns] != 0
        self.design, self.X = design, design.sparse_data
        self.columns, self.count = columns, len(columns)
        self.sources = np.where(is_explicit, -1, np.asarray(design.sources)[columns])
        self.centres = np.where(is_explicit, 0, np.asarray(design.centres)[columns])
        self.factors = np.where(is_explicit, 0, np.asarray(design.column_factors)[columns])
        self.sums = np.zeros(self.count)
        self.starts = np.cumsum(self.X.row_counts(self.sources))
        self.places = np.empty(self.starts[self.X.n_rows] + 1, dtype=np.intc)
        self.values = np.empty(self.starts[self.X.n_rows] + 1)
        with nogil:
            self.regroup()
        self.edge_places = np.flatnonzero(is_explicit)
        self.reweigh(weights)

    cdef void reweigh(self, weights):
        self.weights = np.square(self.design.row_factors) * weights
        self.total_weight = np.sum(self.weights)
        with nogil:
            self.X.products(&self.sources[0], self.count, &self.weights[0], &self.sums[0])
        explicit = self.columns[self.edge_places]
        self.edges = self.design.cross_products(explicit, self.columns, weights)

    cdef void regroup(self) noexcept nogil:
        """Fill each row from its end, which brings ``starts`` back to where it starts."""
        cdef Py_ssize_t source, place, i, k, entry
        for k in range(self.count):
            source = self.sources[k]
            if source < 0:
                continue
            for entry in range(self.X.starts[source], self.X.starts[source + 1]):
                i = self.X.rows[entry]
                self.starts[i] = place = self.starts[i] - 1
                self.places[place], self.values[place] = k, self.X.values[entry]

    cdef object block(self, ConstIndices wanted, ConstIndices order):
        """The ``wanted`` columns as rows, with their entries in the given ``order``."""
        cdef double[:, ::1] out = np.empty((wanted.shape[0], order.shape[0]))
        cdef double[:, ::1] scratch = np.empty((N_SHARES, self.count))
        cdef BlockJob job = BlockJob(
            <void*>self, &wanted[0], &order[0], wanted.shape[0], order.shape[0], &scratch[0, 0],
            &out[0, 0],
        )
        with nogil:
            self.X.team.run(write_share, &job, N_SHARES)
        return np.asarray(out)

    cdef void write(self, Py_ssize_t k, double* out) noexcept nogil:
        """out = column ``k``"""
        cdef double centre = self.centres[k], factor = self.factors[k]
        cdef double centred_sum = self.sums[k] - centre * self.total_weight
        memset(out, 0, self.count * sizeof(double))
        self.add_uncentred(k, out)
        for j in range(self.count):
            out[j] -= centre * self.sums[j] + self.centres[j] * centred_sum
            out[j] *= factor * self.factors[j]
        for edge in range(self.edge_places.shape[0]):
            out[self.edge_places[edge]] = self.edges[edge, k]
            if self.edge_places[edge] == k:
                memcpy(out, &self.edges[edge, 0], self.count * sizeof(double))
                break

    cdef void add_uncentred(self, Py_ssize_t k, double* out) noexcept nogil:
        """out += column ``k`` of the products of X itself"""
        cdef const int* places = &self.places[0]
        cdef const double* values = &self.values[0]
        cdef Py_ssize_t source = self.sources[k], entry, other, i
        cdef double weighted
        if source < 0:
            return
        for entry in range(self.X.starts[source], self.X.starts[source + 1]):
            i = self.X.rows[entry]
            weighted = self.weights[i] * self.X.values[entry]
            for other in range(self.starts[i], self.starts[i + 1]):
                out[places[other]] += weighted * values[other]

    cdef void correct(self, const double* vector, double* out) noexcept nogil:
        """From the products of X times ``factors * vector``, to those of A times ``vector``."""
        cdef double along_centres = 0, along_sums = 0
        cdef Py_ssize_t edge, j
        for j in range(self.count):
            along_centres += self.centres[j] * self.factors[j] * vector[j]
            along_sums += self.sums[j] * self.factors[j] * vector[j]
        along_sums -= self.total_weight * along_centres
        for j in range(self.count):
            out[j] -= self.centres[j] * along_sums + self.sums[j] * along_centres
            out[j] *= self.factors[j]
        for edge in range(self.edge_places.shape[0]):
            axpy(self.count, vector[self.edge_places[edge]], &self.edges[edge, 0], out)
        for edge in range(self.edge_places.shape[0]):
            out[self.edge_places[edge]] = dot(self.count, &self.edges[edge, 0], vector)


cdef void write_share(void* context, int share, int worker) noexcept nogil:
    cdef BlockJob* job = <BlockJob*>context
    cdef double* column = job.scratch + share * (<SparseProducts>job.products).count
    cdef Py_ssize_t j, k
    for k in range(job.n_wanted):
        if k % N_SHARES != share:
            continue
        (<SparseProducts>job.products).write(job.wanted[k], column)
        for j in range(job.length):
            job.out[k * job.length + j] = column[job.order[j]]
