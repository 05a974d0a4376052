"""The data and penalties of a whole problem, where loops without the GIL can reach them."""


cdef class Objective:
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
