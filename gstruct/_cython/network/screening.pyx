"""Which edges the penalty certainly removes, and the penalties at which it removes them all.

A block-diagonal precision has a block-diagonal inverse, so between blocks the loss has the gradient
``c_k S_kij``. The blocks are therefore separate problems exactly when the prox of that gradient is
zero for every pair of nodes between them.
"""


cdef class Screen:
    cdef Objective objective
    cdef Heartbeat heartbeat
    cdef EntryBuffers buffers
    cdef Entry entry
    cdef double[::1] peaks

    def __init__(self, Objective objective, Heartbeat heartbeat):
        self.objective, self.heartbeat = objective, heartbeat
        self.buffers = EntryBuffers(objective.n_classes)
        self.entry = self.buffers.entry(0)
        self.peaks = np.empty(objective.n_nodes)

    def label_components(self):
        """For each node, the first node of its connected component."""
        cdef Py_ssize_t[::1] parents = np.arange(self.objective.n_nodes, dtype=np.intp)
        cdef double lam1 = self.objective.lam1, lam2 = self.objective.lam2, weight
        cdef Py_ssize_t i, j, mine, theirs
        with nogil:
            for i in range(self.objective.n_nodes):
                self._scan_row(i)
                for j in range(i + 1, self.objective.n_nodes):
                    weight = self.objective.edge_weight(i, j)
                    if self.peaks[j] <= weigh(lam1, weight):
                        continue
                    mine, theirs = _find_root(&parents[0], i), _find_root(&parents[0], j)
                    if mine != theirs and not self._settles(i, j, lam1, lam2, False):
                        parents[max(mine, theirs)] = min(mine, theirs)
            for i in range(self.objective.n_nodes):
                parents[i] = parents[parents[i]]
        return np.asarray(parents)

    def find_threshold(self, bint of_coupling, bint equal_suffices):
        """The least ``lam1`` (or ``lam2``) that zeroes every penalised edge, the other being fixed.

        With ``equal_suffices``, an edge need only be the same in all classes.
        """
        cdef double lams[2]
        cdef double weight
        cdef Py_ssize_t i, j
        cdef int which = 1 if of_coupling else 0
        lams[0], lams[1] = self.objective.lam1, self.objective.lam2
        lams[which] = 0
        with nogil:
            for i in range(self.objective.n_nodes):
                self._scan_row(i)
                for j in range(i + 1, self.objective.n_nodes):
                    weight = self.objective.edge_weight(i, j)
                    if weight > 0 and self.peaks[j] > weigh(lams[0], weight):
                        self._raise_lam(i, j, lams, which, equal_suffices)
        return lams[which]

    cdef int _scan_row(self, Py_ssize_t i) except -1 nogil:
        """The largest gradient over the classes, for each later node."""
        cdef double* peaks = &self.peaks[0]
        cdef const double* row
        cdef double weight
        cdef Py_ssize_t n = self.objective.n_nodes, j, k
        for j in range(i + 1, n):
            peaks[j] = 0
        for k in range(self.objective.n_classes):
            row, weight = &self.objective.covariances[k, i, 0], self.objective.class_weights[k]
            for j in range(i + 1, n):
                peaks[j] = max(peaks[j], fabs(weight * row[j]))
        return self.heartbeat.beat()

    cdef bint _settles(
        self, Py_ssize_t i, Py_ssize_t j, double lam1, double lam2, bint equal_suffices
    ) noexcept nogil:
        cdef Entry* entry = &self.entry
        cdef double weight = self.objective.edge_weight(i, j)
        entry.l1, entry.coupling = lam1 * weight, lam2 * weight
        for k in range(entry.n):
            entry.curvature[k] = self.objective.class_weights[k]
            entry.linear[k] = entry.curvature[k] * self.objective.covariances[k, i, j]
        self.objective.penalty.prox(entry)
        for k in range(entry.n):
            if entry.x[k] != (entry.x[0] if equal_suffices else 0):
                return False
        return True

    cdef void _raise_lam(
        self, Py_ssize_t i, Py_ssize_t j, double* lams, int which, bint equal_suffices
    ) noexcept nogil:
        """Raise ``lams[which]`` until this edge settles, by bisection to the last digit."""
        cdef double low = lams[which]
        cdef double high = 4 * self.entry.n * self.peaks[j] / self.objective.edge_weight(i, j)
        if self._settles(i, j, lams[0], lams[1], equal_suffices):
            return
        lams[which] = (low + high) / 2
        while low < lams[which] < high < INFINITY:
            if self._settles(i, j, lams[0], lams[1], equal_suffices):
                high = lams[which]
            else:
                low = lams[which]
            lams[which] = (low + high) / 2
        lams[which] = high


cdef inline Py_ssize_t _find_root(Py_ssize_t* parents, Py_ssize_t node) noexcept nogil:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
