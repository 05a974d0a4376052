"""A symmetric matrix on the working set, which keeps its entries when that set changes."""


@cython.final
cdef class SlotMatrix:
    """The lower triangle, with a slot for each column in the order in which they came."""

    cdef int size, capacity
    cdef Vector values
    cdef ColumnList held
    cdef Indices slots, positions  # from the working set's order to the slots, and back
    cdef Team team
    cdef Vector product

    def __init__(self, Design design):
        self.team = design.sparse_data.team if design.is_sparse else None
        self.values = np.empty(1)
        self.held = ColumnList()

    cdef double* entry(self, Py_ssize_t first, Py_ssize_t second) noexcept nogil:
        return &self.values[max(first, second) + min(first, second) * self.capacity]

    cdef void read(self, Py_ssize_t slot, double* out) noexcept nogil:
        """out = a whole column"""
        cdef Py_ssize_t i
        for i in range(slot):
            out[i] = self.values[slot + i * self.capacity]
        memcpy(out + slot, self.entry(slot, slot), (self.size - slot) * sizeof(double))

    cdef double* multiply(self, double* vector) noexcept nogil:
        """The product, which lasts until the next one."""
        shared_symv(self.team, self.job(self.size, 1, vector, &self.product[0], 1))
        return &self.product[0]

    cdef void multiply_leading(
        self, int order, int count, double* given, double* out
    ) noexcept nogil:
        """out = the block of the leading slots, times ``count`` vectors"""
        shared_symm(self.team, self.job(order, count, given, out, 1))

    cdef void add_outer(self, double factor, int count, double* given) noexcept nogil:
        """Add this multiple of the outer products of ``count`` vectors."""
        shared_syrk(self.team, self.job(self.size, count, given, NULL, factor))

    cdef SymmetricJob job(
        self, int order, int count, double* given, double* out, double factor
    ) noexcept nogil:
        return SymmetricJob(order, self.capacity, count, &self.values[0], given, out, factor)

    cdef void clear(self):
        self.size = self.held.size = 0

    cdef Indices slots_kept(self, ConstIndices columns):
        """For each slot, its column's position among these, or -1."""
        cdef Indices kept = np.full(self.size, -1, dtype=np.intp)
        self.held.locate(&columns[0], columns.shape[0])
        for j in range(columns.shape[0]):
            if self.held.places[j] >= 0:
                kept[self.slots[self.held.places[j]]] = j
        return kept

    cdef Indices rearrange(self, ConstIndices columns, Py_ssize_t most_columns):
        """Hold these columns and no others, and return the old slots of the leading ones.

        The slots after those belong to new columns, and are for the caller to fill.
        """
        cdef Py_ssize_t count = columns.shape[0], n_kept = 0, slot, j
        cdef Indices kept = self.slots_kept(columns), origins
        self.slots, self.positions, origins = np.empty((3, count), dtype=np.intp)
        for slot in range(self.size):
            n_kept += kept[slot] >= 0
        cdef Py_ssize_t spare = n_kept
        for slot in range(n_kept):
            origins[slot] = slot
            while kept[origins[slot]] < 0:
                origins[slot], spare = spare, spare + 1
            self.positions[slot] = kept[origins[slot]]
        slot = n_kept
        for j in range(count):
            if self.held.places[j] < 0:
                self.positions[slot], slot = j, slot + 1
        for slot in range(count):
            self.slots[self.positions[slot]] = slot
        self.compact(origins[:n_kept])
        if count > self.capacity:
            self.grow(min(count * 3 // 2, most_columns))
        self.held.remember(&columns[0], count)
        self.size, self.product = count, np.empty(N_SHARES * count)
        return origins[:n_kept]

    cdef void compact(self, ConstIndices kept):
        """Move each slot ``kept[i]`` to ``i``. Only vacant slots are written to."""
        cdef Py_ssize_t i, j
        self.size = kept.shape[0]
        with nogil:
            for i in range(self.size):
                if kept[i] != i:
                    for j in range(self.size):
                        self.entry(i, j)[0] = self.entry(kept[i], kept[j])[0]

    cdef void grow(self, int capacity):
        cdef Vector values = np.empty(<Py_ssize_t>capacity * capacity)
        cdef Py_ssize_t j
        with nogil:
            for j in range(self.size):
                memcpy(
                    &values[j * (capacity + 1)], self.entry(j, j), (self.size - j) * sizeof(double)
                )
        self.values, self.capacity = values, capacity

    cdef void fill(self, Py_ssize_t first, const double[:, ::1] block) noexcept nogil:
        """Write the slots from ``first`` on, from whole columns in the slots' order."""
        cdef Py_ssize_t last = first + block.shape[0], i, j
        for j in range(last):
            for i in range(max(first, j), last):
                self.values[i + j * self.capacity] = block[i - first, j]
