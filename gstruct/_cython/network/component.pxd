from gstruct._cython.network.objective cimport Objective
from gstruct._cython.team cimport Team


cdef class Component:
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

    cdef void load(self, const Py_ssize_t* nodes) noexcept nogil
    cdef void gather(
        self, const double[:, :, ::1] matrices, bint as_dual, double* out
    ) noexcept nogil
    cdef void gather_diagonal(self, bint as_dual, double* out) noexcept nogil
    cdef double propose_scale(
        self, const double* primal, const double* dual, double step
    ) noexcept nogil
    cdef void reset_scale(self) noexcept nogil
    cdef int adopt_scale(self) except -1 nogil
    cdef void _scale_class(self, int k) noexcept nogil
