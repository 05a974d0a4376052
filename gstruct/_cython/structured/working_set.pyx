"""The blocks that sweeps visit, and the entries that they cover. All other blocks are zero."""


cdef class WorkingBlocks:
    cdef Blocks blocks
    cdef Py_ssize_t n_members, n_values, n_entries
    cdef Py_ssize_t[::1] members, entries
    cdef unsigned char[::1] is_member, is_covered
    cdef double[::1] slope, safe_until
    cdef double travelled

    def __init__(self, Blocks blocks, Py_ssize_t size):
        n_blocks = len(blocks.lengths)
        self.blocks = blocks
        self.members, self.entries = np.empty(n_blocks, np.intp), np.empty(size, np.intp)
        self.is_member, self.is_covered = np.zeros(n_blocks, np.uint8), np.zeros(size, np.uint8)
        self.slope, self.safe_until = np.zeros(size), np.zeros(n_blocks)

    cdef void restart(self) noexcept nogil:
        """After a change of the values or of ``lam``."""
        self.travelled = 0
        for b in range(self.is_member.shape[0]):
            self.is_member[b], self.safe_until[b] = self.blocks.lengths[b] > 0, -1
        self._list()

    cdef void prune(self) noexcept nogil:
        """Drop the blocks that are zero."""
        cdef bint changed = False
        for i in range(self.n_members):
            if self.blocks.lengths[self.members[i]] == 0:
                self.is_member[self.members[i]], changed = False, True
        if changed:
            self._list()

    cdef bint admit(self, const double* rest, const double* stiffness, double lam) noexcept nogil:
        """Add the blocks that would leave zero; true if there were any.

        The slopes are ``rest * stiffness``. A block is not looked at again until they have
        travelled as far as its slack.
        """
        cdef double* slope = &self.slope[0]
        cdef double furthest = 0, slack, value
        cdef bint changed = False
        for e in range(self.slope.shape[0]):
            value = rest[e] * stiffness[e]
            furthest, slope[e] = max(furthest, fabs(value - slope[e])), value
        self.travelled += furthest
        for b in range(self.is_member.shape[0]):
            if not self.is_member[b] and self.travelled >= self.safe_until[b]:
                slack = self.blocks.slack(b, slope, lam)
                self.safe_until[b] = self.travelled + slack
                if slack < 0:
                    self.is_member[b] = changed = True
        if changed:
            self._list()
        return changed

    cdef void gather(self, double* values) noexcept nogil:
        """Copy out the members' values, ``n_values`` in all."""
        cdef Py_ssize_t i, start, size
        for i in range(self.n_members):
            start = self.blocks.starts[self.members[i]]
            size = self.blocks.starts[self.members[i] + 1] - start
            memcpy(values, &self.blocks.values[start], size * sizeof(double))
            values += size

    cdef void scatter(self, const double* values, double* remainder) noexcept nogil:
        """Replace the members' values, and take the change off ``remainder``."""
        cdef const Py_ssize_t* entries = &self.blocks.entries[0]
        cdef double* old = &self.blocks.values[0]
        cdef Py_ssize_t i, b, k
        for i in range(self.n_members):
            b = self.members[i]
            for k in range(self.blocks.starts[b], self.blocks.starts[b + 1]):
                remainder[entries[k]] -= values[0] - old[k]
                old[k] = values[0]
                values += 1
            self.blocks.measure(b)

    cdef void add_to(self, double sign, double* vector) noexcept nogil:
        cdef Py_ssize_t i, b, k
        for i in range(self.n_members):
            b = self.members[i]
            for k in range(self.blocks.starts[b], self.blocks.starts[b + 1]):
                vector[self.blocks.entries[k]] += sign * self.blocks.values[k]

    cdef void _list(self) noexcept nogil:
        cdef Py_ssize_t b, e, k
        self.n_members = self.n_values = self.n_entries = 0
        memset(&self.is_covered[0], 0, self.is_covered.shape[0])
        for b in range(self.is_member.shape[0]):
            if self.is_member[b]:
                self.members[self.n_members] = b
                self.n_members += 1
                self.n_values += self.blocks.starts[b + 1] - self.blocks.starts[b]
                for k in range(self.blocks.starts[b], self.blocks.starts[b + 1]):
                    self.is_covered[self.blocks.entries[k]] = True
        for e in range(self.is_covered.shape[0]):
            self.entries[self.n_entries] = e
            self.n_entries += self.is_covered[e]
