from libc.math cimport INFINITY

from gstruct._cython.network.penalty cimport Penalty


cdef class Objective:
    cdef readonly int n_classes, n_nodes
    cdef const double[:, :, ::1] covariances
    cdef const double[::1] class_weights
    cdef const double[:, ::1] edge_weights
    cdef bint has_edge_weights
    cdef Penalty penalty
    cdef double lam1, lam2, diagonal_lam1, diagonal_lam2

    cdef inline double edge_weight(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.edge_weights[i, j] if self.has_edge_weights else 1


cdef inline double weigh(double lam, double weight) noexcept nogil:
    """An infinite weight forbids an edge even where ``lam`` is zero."""
    return INFINITY if weight == INFINITY else lam * weight
