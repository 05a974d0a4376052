"""Dense copies of the working set's columns, side by side, so that a product is one BLAS call."""

# One product over all the leading slots beats one for each column, if this share is wanted.
cdef double MIN_WANTED_SHARE = 0.4
# Fewer columns than this share of the pool are not worth a walk through its slots.
cdef double FEW_SHARE = 0.1


@cython.final
cdef class ColumnPool:
    """Products pass over the columns that are not in the pool."""

    cdef int n_rows
    cdef Py_ssize_t size, capacity
    cdef double* values
    cdef int[::1] slots
    cdef Indices owners
    cdef Vector by_slot

    def __init__(self, int n_rows, Py_ssize_t n_columns):
        self.n_rows = n_rows
        self.slots = np.full(n_columns, -1, dtype=np.intc)
        self.owners = np.empty(0, dtype=np.intp)

    def __dealloc__(self):
        PyMem_RawFree(self.values)

    cdef double* find(self, Py_ssize_t column) noexcept nogil:
        """The column's entries, or NULL."""
        cdef Py_ssize_t slot = self.slots[column]
        return NULL if slot < 0 else self.values + slot * self.n_rows

    cdef void keep(self, ConstIndices columns):
        """Drop all other columns, and make room for all of these."""
        cdef Py_ssize_t count = columns.shape[0], kept = self.size, slot, k
        cdef unsigned char[::1] wanted = np.zeros(self.size + 1, dtype=np.uint8)
        cdef double* values
        for k in range(count):
            if self.slots[columns[k]] >= 0:
                wanted[self.slots[columns[k]]] = True
        for slot in range(self.size - 1, -1, -1):
            if not wanted[slot]:
                kept -= 1
                self.swap(slot, kept)
                self.slots[self.owners[kept]] = -1
        self.size = kept
        if count > self.capacity:
            values = <double*>PyMem_RawRealloc(self.values, count * self.n_rows * sizeof(double))
            if values == NULL:
                raise MemoryError
            self.values, self.capacity = values, count
            self.owners = np.resize(self.owners, count)
            self.by_slot = np.empty(count)

    cdef double* add(self, Py_ssize_t column) noexcept nogil:
        """Where to write a column that ``keep`` has made room for."""
        self.slots[column] = self.size
        self.owners[self.size] = column
        self.size += 1
        return self.find(column)

    cdef void promote(self, const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil:
        """Move these columns, all in the pool, to its leading slots."""
        cdef Py_ssize_t vacant = 0, k
        for k in range(count):
            self.by_slot[k] = 0
        for k in range(count):
            if self.slots[columns[k]] < count:
                self.by_slot[self.slots[columns[k]]] = 1
        for k in range(count):
            if self.slots[columns[k]] >= count:
                while self.by_slot[vacant] != 0:
                    vacant += 1
                self.swap(vacant, self.slots[columns[k]])
                vacant += 1

    cdef void correlate(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* vector, double* out
    ) noexcept nogil:
        cdef Py_ssize_t span = 0, k
        cdef int n = self.n_rows, slot
        for k in range(count):
            span = max(span, self.slots[columns[k]] + 1)
        if span == 0:
            return
        cdef bint together = count >= MIN_WANTED_SHARE * span
        if together:
            gemv(True, n, span, 1, self.values, n, vector, 0, &self.by_slot[0])
        for k in range(count):
            slot = self.slots[columns[k]]
            if slot >= 0:
                out[k] = self.by_slot[slot] if together else dot(n, self.find(columns[k]), vector)

    cdef object correlate_many(self, columns, const double[:, ::1] vectors):
        """``vectors @ A[:, columns]``, for columns that are all in the pool"""
        slots = np.asarray(self.slots)[columns]
        cdef int n = self.n_rows, span = slots.max() + 1, count = vectors.shape[0]
        cdef double[:, ::1] out = np.empty((count, span))
        with nogil:
            gemm(
                True, False, span, count, n, 1, self.values, n, &vectors[0, 0], n, 0, &out[0, 0],
                span,
            )
        return np.take(out, slots, axis=1)

    cdef void accumulate(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* coef, double* out
    ) noexcept nogil:
        cdef Py_ssize_t span = 0, wanted = 0, k
        cdef int n = self.n_rows, slot
        if count < FEW_SHARE * self.size:
            for k in range(count):
                if self.slots[columns[k]] >= 0:
                    axpy(n, coef[k], self.find(columns[k]), out)
            return
        for k in range(self.size):
            self.by_slot[k] = 0
        for k in range(count):
            slot = self.slots[columns[k]]
            if slot >= 0 and coef[k] != 0:
                self.by_slot[slot] = coef[k]
                span = max(span, slot + 1)
                wanted += 1
        # The active columns lead, so the product stops where the wanted ones thin out.
        while span > 0 and (span > wanted or self.by_slot[span - 1] == 0):
            span -= 1
            if self.by_slot[span] != 0:
                axpy(n, self.by_slot[span], self.values + span * n, out)
        if span > 0:
            gemv(False, n, span, 1, self.values, n, &self.by_slot[0], 1, out)

    cdef void swap(self, Py_ssize_t first, Py_ssize_t second) noexcept nogil:
        cdef double* left = self.values + first * self.n_rows
        cdef double* right = self.values + second * self.n_rows
        if first == second:
            return
        for i in range(self.n_rows):
            left[i], right[i] = right[i], left[i]
        self.owners[first], self.owners[second] = self.owners[second], self.owners[first]
        self.slots[self.owners[first]] = first
        self.slots[self.owners[second]] = second
