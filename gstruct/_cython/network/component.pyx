"""One connected component's problem, packed, and the coordinates in which it is solved.

In the data's units it reads ``<linear, x> - sum_k c_k logdet X_k + P(x)``, with ``x`` the plain
lower triangles; ``linear`` and the penalty's weights count each edge twice. A dual point is
``linear + u`` for a subgradient ``u`` of ``P``; at the solution it is the weighted covariance.

The solvers see ``scale * x`` and ``dual / scale``, where ``scale`` is ``e_ki e_kj``, times sqrt(2)
off the diagonal. They always take steps of length one, so the node scales ``e`` are their step
sizes too: one for each node in each class.
"""


cdef class Component:
    """Memory for components of ``n`` nodes; ``load`` chooses one."""

    cdef Objective objective
    cdef Team team
    cdef int n_classes, n
    cdef Py_ssize_t n_entries  # in one class
    cdef Py_ssize_t size  # in all classes
    cdef double total_weight  # n sum_k c_k, the scale of the objective
    cdef const Py_ssize_t* nodes
    cdef const double[:, ::1] diagonal  # every node's precision in the solution without edges
    cdef double[::1] l1, coupling
    cdef double[:, ::1] linear, scale, scaled_linear
    cdef double[:, ::1] node_scale, proposed_scale

    def __init__(self, Objective objective, int n, Team team):
        self.objective, self.team = objective, team
        self.n_classes, self.n = objective.n_classes, n
        self.n_entries = column_start(n, n)
        self.size = self.n_classes * self.n_entries
        self.total_weight = n * np.sum(objective.class_weights)
        self.l1, self.coupling = np.empty((2, self.n_entries))
        self.linear, self.scale, self.scaled_linear = np.empty((3, self.n_classes, self.n_entries))
        self.node_scale, self.proposed_scale = np.empty((2, self.n_classes, n))

    cdef void load(self, const Py_ssize_t* nodes) noexcept nogil:
        cdef Py_ssize_t i, j, position = 0
        cdef double weight
        self.nodes = nodes
        self.gather(self.objective.covariances, True, &self.linear[0, 0])
        for j in range(self.n):
            self.l1[position] = self.objective.diagonal_lam1
            self.coupling[position] = self.objective.diagonal_lam2
            position += 1
            for i in range(j + 1, self.n):
                weight = 2 * self.objective.edge_weight(nodes[j], nodes[i])
                self.l1[position] = weigh(self.objective.lam1, weight)
                self.coupling[position] = weigh(self.objective.lam2, weight)
                position += 1

    cdef void gather(
        self, const double[:, :, ::1] matrices, bint as_dual, double* out
    ) noexcept nogil:
        """This component's part of precisions, or ``as_dual`` of covariances."""
        cdef const double* row
        cdef double on_diagonal, off_diagonal
        cdef Py_ssize_t i, j, k
        for k in range(self.n_classes):
            on_diagonal = self.objective.class_weights[k] if as_dual else 1
            off_diagonal = 2 * on_diagonal if as_dual else 1
            for j in range(self.n):
                row = &matrices[k, self.nodes[j], 0]
                out[0] = on_diagonal * row[self.nodes[j]]
                for i in range(j + 1, self.n):
                    out[i - j] = off_diagonal * row[self.nodes[i]]
                out += self.n - j

    cdef void gather_diagonal(self, bint as_dual, double* out) noexcept nogil:
        """The solution without edges, or ``as_dual`` its weighted covariance."""
        cdef double value
        cdef int k, j
        memset(out, 0, self.size * sizeof(double))
        for k in range(self.n_classes):
            for j in range(self.n):
                value = self.diagonal[k, self.nodes[j]]
                out[0] = self.objective.class_weights[k] / value if as_dual else value
                out += self.n - j

    cdef int fit_scale(self, const double* primal, const double* dual, double step) except -1 nogil:
        """Adopt the scales that ``propose_scale`` finds for a pair in the data's units."""
        self.node_scale[:, :] = 1
        self.propose_scale(primal, dual, step)
        return self.adopt_scale()

    cdef double propose_scale(
        self, const double* primal, const double* dual, double step
    ) noexcept nogil:
        """Scales under which each diagonal entry of ``dual`` is ``step`` times that of ``primal``.

        Returns the largest factor by which a node's step would change.
        """
        cdef double ratio, largest = 1
        cdef Py_ssize_t position, j, k
        for k in range(self.n_classes):
            for j in range(self.n):
                position = k * self.n_entries + column_start(self.n, j)
                ratio = dual[position] / (step * primal[position])
                if not (primal[position] > 0 and 0 < ratio < INFINITY):
                    ratio = 1
                self.proposed_scale[k, j] = self.node_scale[k, j] * sqrt(sqrt(ratio))
                largest = max(largest, ratio, 1 / ratio)
        return largest

    cdef int adopt_scale(self) except -1 nogil:
        return self.team.run(_scale_task, <void*>self, self.n_classes)

    cdef void _scale_class(self, int k) noexcept nogil:
        cdef const double* nodes = &self.proposed_scale[k, 0]
        cdef const double* linear = &self.linear[k, 0]
        cdef double* scaled_linear = &self.scaled_linear[k, 0]
        cdef double* scale = &self.scale[k, 0]
        cdef double* column = scale
        cdef Py_ssize_t i, j
        for j in range(self.n):
            self.node_scale[k, j] = nodes[j]
            column[0] = nodes[j] * nodes[j]
            for i in range(j + 1, self.n):
                column[i - j] = M_SQRT2 * nodes[j] * nodes[i]
            column += self.n - j
        for i in range(self.n_entries):
            scaled_linear[i] = linear[i] / scale[i]


cdef void _scale_task(void* component, int k, int _worker) noexcept nogil:
    (<Component>component)._scale_class(k)
