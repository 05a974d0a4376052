"""A penalty's prox and Jacobian over all the entries of a component, in scaled coordinates."""

cdef enum:
    PROX_CHUNK = 512  # entries in a task, which stay in the cache between screening and the prox


cdef class PenaltyProx:
    cdef Component component
    cdef Penalty penalty
    cdef EntryBuffers buffers
    cdef int n_chunks
    cdef double[:, ::1] x  # the last prox, in the data's units, where fused values are equal
    cdef double[:, ::1] scaled_x
    cdef int[:, ::1] active  # for each chunk, the entries that the l1 term alone does not remove
    cdef int[::1] n_active
    cdef double[:, ::1] work
    cdef double[::1] partial_values
    # The arguments of the call in progress, for its tasks.
    cdef const double* source
    cdef const double* diagonal
    cdef double* target

    def __init__(self, Component component):
        self.component, self.penalty = component, component.objective.penalty
        self.buffers = EntryBuffers(component.n_classes, component.team.size)
        self.n_chunks = (component.n_entries + PROX_CHUNK - 1) // PROX_CHUNK
        self.x, self.scaled_x = np.empty((2, component.n_classes, component.n_entries))
        self.active = np.empty((self.n_chunks, PROX_CHUNK), dtype=np.intc)
        self.n_active = np.empty(self.n_chunks, dtype=np.intc)
        self.work = np.empty((component.team.size, component.n_classes + 16))
        self.partial_values = np.empty(self.n_chunks)

    cdef int evaluate(self, const double* point) except -1 nogil:
        """Set ``x`` and ``scaled_x``. The Jacobian then refers to this point."""
        self.source = point
        return self.component.team.run(_evaluate_task, <void*>self, self.n_chunks)

    cdef void dual_point(self, const double* point, double* out) noexcept nogil:
        """The dual point, in the data's units, from what the last prox took off ``point``."""
        cdef const double* linear = &self.component.linear[0, 0]
        cdef const double* scale = &self.component.scale[0, 0]
        cdef const double* scaled_x = &self.scaled_x[0, 0]
        cdef Py_ssize_t stride = self.component.n_entries, position, i
        cdef Entry entry
        cdef int chunk, k
        for i in range(self.component.size):
            out[i] = scale[i] * (point[i] - scaled_x[i])
        # Where x is large that difference loses digits, and may leave the dual's feasible set.
        for chunk in range(self.n_chunks):
            for i in range(self.n_active[chunk]):
                position = <Py_ssize_t>chunk * PROX_CHUNK + self.active[chunk, i]
                entry = self._entry_at(position, 0)
                for k in range(entry.n):
                    entry.linear[k], entry.curvature[k] = out[k * stride + position], 1
                self.penalty.prox(&entry)
                for k in range(entry.n):
                    out[k * stride + position] -= entry.x[k]
        for i in range(self.component.size):
            out[i] += linear[i]

    cdef int add_jacobian(self, const double* change, double* out) except -1 nogil:
        """``out += J change``"""
        self.source, self.diagonal, self.target = change, NULL, out
        return self.component.team.run(_jacobian_task, <void*>self, self.n_chunks)

    cdef int solve_shifted(
        self, const double* diagonal, const double* right_side, double* out
    ) except -1 nogil:
        """``out = inverse(diag(diagonal) + J) right_side``

        By Woodbury's identity, this takes one product with the Jacobian at a greater curvature.
        """
        for i in range(self.component.size):
            out[i] = right_side[i] / diagonal[i]
        self.source, self.diagonal, self.target = out, diagonal, out
        return self.component.team.run(_jacobian_task, <void*>self, self.n_chunks)

    cdef double value(self, const double* x) except -1 nogil:
        """The penalty at any ``x`` in the data's units."""
        cdef double total = 0
        self.source = x
        self.component.team.run(_penalty_value_task, <void*>self, self.n_chunks)
        for chunk in range(self.n_chunks):
            total += self.partial_values[chunk]
        return total

    cdef double last_work(self) noexcept nogil:
        cdef double count = 0
        for chunk in range(self.n_chunks):
            count += self.n_active[chunk]
        return count * self.penalty.work(self.component.n_classes)

    cdef inline Entry _entry_at(self, Py_ssize_t position, int worker) noexcept nogil:
        cdef Entry entry = self.buffers.entry(worker)
        entry.l1, entry.coupling = self.component.l1[position], self.component.coupling[position]
        return entry

    cdef void _screen_chunk(self, int chunk) noexcept nogil:
        """Zero the chunk, and list the entries that may not stay zero."""
        cdef Py_ssize_t stride = self.component.n_entries, start = <Py_ssize_t>chunk * PROX_CHUNK
        cdef int length = min(PROX_CHUNK, stride - start), count = 0, i, k
        cdef const double* l1 = &self.component.l1[start]
        cdef int* active = &self.active[chunk, 0]
        cdef const double* point
        cdef const double* scale
        cdef double peaks[PROX_CHUNK]
        memset(peaks, 0, length * sizeof(double))
        for k in range(self.component.n_classes):
            point, scale = self.source + k * stride + start, &self.component.scale[k, start]
            for i in range(length):
                peaks[i] = max(peaks[i], fabs(point[i] * scale[i]))
            memset(&self.x[k, start], 0, length * sizeof(double))
            memset(&self.scaled_x[k, start], 0, length * sizeof(double))
        for i in range(length):
            active[count] = i
            count += peaks[i] >= l1[i]
        self.n_active[chunk] = count

    cdef void _evaluate_chunk(self, int chunk, int worker) noexcept nogil:
        cdef Py_ssize_t stride = self.component.n_entries, position, at
        cdef const double* scale = &self.component.scale[0, 0]
        cdef double* x = &self.x[0, 0]
        cdef double* scaled_x = &self.scaled_x[0, 0]
        cdef Entry entry
        cdef int i, k
        self._screen_chunk(chunk)
        for i in range(self.n_active[chunk]):
            position = <Py_ssize_t>chunk * PROX_CHUNK + self.active[chunk, i]
            entry = self._entry_at(position, worker)
            for k in range(entry.n):
                at = k * stride + position
                entry.linear[k] = self.source[at] * scale[at]
                entry.curvature[k] = scale[at] * scale[at]
            self.penalty.prox(&entry)
            for k in range(entry.n):
                at = k * stride + position
                x[at], scaled_x[at] = entry.x[k], entry.x[k] * scale[at]

    cdef void _jacobian_chunk(self, int chunk, int worker) noexcept nogil:
        cdef Py_ssize_t stride = self.component.n_entries, position, at
        cdef const double* scale = &self.component.scale[0, 0]
        cdef double* moves = &self.work[worker, 0]
        cdef Entry entry
        cdef int i, k
        for i in range(self.n_active[chunk]):
            position = <Py_ssize_t>chunk * PROX_CHUNK + self.active[chunk, i]
            entry = self._entry_at(position, worker)
            for k in range(entry.n):
                at = k * stride + position
                entry.x[k] = self.x[k, position]
                entry.linear[k] = self.source[at] * scale[at]
                entry.curvature[k] = scale[at] * scale[at]
                if self.diagonal != NULL:
                    entry.curvature[k] *= 1 + 1 / self.diagonal[at]
            self.penalty.jacobian(&entry, entry.linear, moves)
            for k in range(entry.n):
                at = k * stride + position
                if self.diagonal != NULL:
                    moves[k] /= -self.diagonal[at]
                self.target[at] += scale[at] * moves[k]

    cdef void _value_chunk(self, int chunk, int worker) noexcept nogil:
        cdef Py_ssize_t stride = self.component.n_entries, start = <Py_ssize_t>chunk * PROX_CHUNK
        cdef Py_ssize_t position
        cdef double total = 0
        cdef Entry entry
        cdef int k
        for position in range(start, min(start + PROX_CHUNK, stride)):
            entry = self._entry_at(position, worker)
            for k in range(entry.n):
                entry.x[k] = self.source[k * stride + position]
            total += self.penalty.value(&entry)
        self.partial_values[chunk] = total


cdef void _evaluate_task(void* prox, int chunk, int worker) noexcept nogil:
    (<PenaltyProx>prox)._evaluate_chunk(chunk, worker)


cdef void _jacobian_task(void* prox, int chunk, int worker) noexcept nogil:
    (<PenaltyProx>prox)._jacobian_chunk(chunk, worker)


cdef void _penalty_value_task(void* prox, int chunk, int worker) noexcept nogil:
    (<PenaltyProx>prox)._value_chunk(chunk, worker)
