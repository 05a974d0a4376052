"""The data and penalties of a whole problem, where loops without the GIL can reach them."""


cdef inline double weigh(double lam, double weight) noexcept nogil:
    """An infinite weight forbids an edge even where ``lam`` is zero."""
    return INFINITY if weight == INFINITY else lam * weight


cdef class Objective:
    cdef readonly int n_classes, n_nodes
    cdef const double[:, :, ::1] covariances
    cdef const double[::1] class_weights
    cdef const double[:, ::1] edge_weights
    cdef bint has_edge_weights
    cdef Penalty penalty
    cdef readonly double lam2
    cdef double lam1, diagonal_lam1, diagonal_lam2

    cdef inline double edge_weight(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.edge_weights[i, j] if self.has_edge_weights else 1

    def __init__(
        self, covariances, class_weights, edge_weights, Penalty penalty not None, lams,
        diagonal_lams,
    ):
        self.covariances, self.class_weights, self.penalty = covariances, class_weights, penalty
        self.n_classes, self.n_nodes = covariances.shape[:2]
        self.has_edge_weights = edge_weights is not None
        if self.has_edge_weights:
            self.edge_weights = edge_weights
        self.lam1, self.lam2 = lams
        self.diagonal_lam1, self.diagonal_lam2 = diagonal_lams
