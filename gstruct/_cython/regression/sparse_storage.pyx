"""A sparse matrix, read in place. No BLAS spreads its products over the cores, so a team does."""

# With fewer entries than this, handing out the tasks takes as long as doing them.
cdef double MIN_SHARED_WORK = 2e4

cdef enum:
    N_SHARES = 4  # tasks for large work whatever the team's size, so sums never depend on that
    RUN_COLUMNS = 16  # shorter runs even out the shares, and longer ones suit the cache
    BLOCK_COLUMNS = 4096  # listed at a time, on the stack


cdef struct Job:
    void* storage
    int n_shares
    const Py_ssize_t* columns
    Py_ssize_t count
    const double* given
    double* out


cdef int shares_for(double work) noexcept nogil:
    return N_SHARES if work >= MIN_SHARED_WORK else 1


cdef inline double sparse_dot(
    Py_ssize_t count, const double* values, const int* places, const double* vector
) noexcept nogil:
    """values @ vector[places], in four sums that need not wait for each other"""
    cdef double first = 0, second = 0, third = 0, fourth = 0
    cdef Py_ssize_t k = 0
    while k + 4 <= count:
        first += values[k] * vector[places[k]]
        second += values[k + 1] * vector[places[k + 1]]
        third += values[k + 2] * vector[places[k + 2]]
        fourth += values[k + 3] * vector[places[k + 3]]
        k += 4
    for k in range(k, count):
        first += values[k] * vector[places[k]]
    return (first + second) + (third + fourth)


@cython.final
cdef class SparseStorage(Storage):
    """A compressed sparse column array without duplicate entries.

    In a list of columns, a negative one stands for a column of zeros.
    """

    cdef ConstVector values
    cdef const int[::1] rows
    cdef ConstIndices starts
    cdef double[:, ::1] partial_sums
    cdef public Team team

    def __init__(self, matrix):
        self.values = np.ascontiguousarray(matrix.data, dtype=np.float64)
        self.rows = np.ascontiguousarray(matrix.indices, dtype=np.intc)
        self.starts = np.ascontiguousarray(matrix.indptr, dtype=np.intp)
        self.n_rows, self.n_columns = matrix.shape
        self.n_stored = matrix.nnz
        self.partial_sums = np.empty((N_SHARES - 1, self.n_rows))
        self.team = Team(1)

    def useful_threads(self):
        return shares_for(self.n_stored)

    cdef void read(self, Py_ssize_t column, double* out) noexcept nogil:
        memset(out, 0, self.n_rows * sizeof(double))
        self.add(column, 1, out)

    cdef double product(self, Py_ssize_t column, const double* vector) noexcept nogil:
        """X[:, column] @ vector"""
        cdef Py_ssize_t first = self.starts[column], count = self.starts[column + 1] - first
        return sparse_dot(count, &self.values[first], &self.rows[first], vector) if count else 0

    cdef object row_counts(self, ConstIndices columns):
        """How many entries these columns have in each row, and a last zero."""
        cdef Indices counts = np.zeros(self.n_rows + 1, dtype=np.intp)
        cdef Py_ssize_t entry, k
        with nogil:
            for k in range(columns.shape[0]):
                if columns[k] >= 0:
                    for entry in range(self.starts[columns[k]], self.starts[columns[k] + 1]):
                        counts[self.rows[entry]] += 1
        return np.asarray(counts)

    cdef double squared_product(self, Py_ssize_t column, const double* vector) noexcept nogil:
        """X[:, column] ** 2 @ vector"""
        cdef double total = 0
        for k in range(self.starts[column], self.starts[column + 1]):
            total += self.values[k] * self.values[k] * vector[self.rows[k]]
        return total

    cdef void add(self, Py_ssize_t column, double factor, double* out) noexcept nogil:
        """out += factor * X[:, column]"""
        for k in range(self.starts[column], self.starts[column + 1]):
            out[self.rows[k]] += factor * self.values[k]

    cdef void products(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* vector, double* out
    ) noexcept nogil:
        """out = vector @ X[:, columns]"""
        cdef int n_shares = shares_for(self.count_entries(columns, count))
        cdef Job job = Job(<void*>self, n_shares, columns, count, vector, out)
        self.team.run(multiply_share, &job, n_shares)

    cdef void combine(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* factors, double* out
    ) noexcept nogil:
        """out = X[:, columns] @ factors"""
        # Each share costs a vector of its own, to clear and to add up.
        cdef int share, n_shares = shares_for(
            self.count_entries(columns, count) - 2.0 * N_SHARES * self.n_rows
        )
        cdef Job job = Job(<void*>self, n_shares, columns, count, factors, out)
        self.team.run(combine_share, &job, n_shares)
        for share in range(1, n_shares):
            axpy(self.n_rows, 1, &self.partial_sums[share - 1, 0], out)

    cdef Py_ssize_t count_entries(self, const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t total = 0, k
        for k in range(count):
            if columns[k] >= 0:
                total += self.starts[columns[k] + 1] - self.starts[columns[k]]
        return total

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t last, const double[:, ::1] vectors, double[:, ::1] out
    ) noexcept nogil:
        cdef Py_ssize_t[BLOCK_COLUMNS] block
        cdef Py_ssize_t count, j, k
        while first < last:
            count = min(last - first, BLOCK_COLUMNS)
            for j in range(count):
                block[j] = first + j
            for k in range(vectors.shape[0]):
                self.products(block, count, &vectors[k, 0], &out[k, first])
            first += count

    cdef void add_sums(
        self, ConstVector weights, ConstVector origin, ConstVector vector, double[:, ::1] out
    ) noexcept nogil:
        cdef double total_weight = 0, unstored_weight, weight, shifted
        cdef Py_ssize_t counted_rows = 0, unstored_rows, i, j, k
        for i in range(self.n_rows):
            total_weight += weights[i]
            counted_rows += weights[i] > 0
        for j in range(self.n_columns):
            out[2, j] = self.product(j, &vector[0])
            unstored_weight = total_weight
            unstored_rows = counted_rows
            for k in range(self.starts[j], self.starts[j + 1]):
                weight = weights[self.rows[k]]
                shifted = self.values[k] - origin[j]
                out[0, j] += weight * shifted
                out[1, j] += weight * shifted * shifted
                unstored_weight -= weight
                unstored_rows -= weight > 0
            # In a full column the leftover weight is rounding, which a large origin would magnify.
            if unstored_rows > 0:
                out[0, j] -= unstored_weight * origin[j]
                out[1, j] += unstored_weight * origin[j] * origin[j]


cdef void multiply_share(void* context, int share, int worker) noexcept nogil:
    cdef Job* job = <Job*>context
    for k in range(job.count):
        if is_in_share(job, share, k):
            job.out[k] = 0
            if job.columns[k] >= 0:
                job.out[k] = (<SparseStorage>job.storage).product(job.columns[k], job.given)


cdef void combine_share(void* context, int share, int worker) noexcept nogil:
    cdef Job* job = <Job*>context
    cdef double* out = (
        &(<SparseStorage>job.storage).partial_sums[share - 1, 0] if share > 0 else job.out
    )
    memset(out, 0, (<SparseStorage>job.storage).n_rows * sizeof(double))
    for k in range(job.count):
        if is_in_share(job, share, k) and job.columns[k] >= 0:
            (<SparseStorage>job.storage).add(job.columns[k], job.given[k], out)


cdef inline bint is_in_share(const Job* job, int share, Py_ssize_t k) noexcept nogil:
    """Columns are dealt out in short runs, which evens out the work however they are sorted."""
    return job.n_shares == 1 or k // RUN_COLUMNS % N_SHARES == share
