from gstruct._cython.heartbeat cimport Heartbeat
from gstruct._cython.regression.design cimport Design


cdef bint is_plain_sparse(Design design, const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil
cdef int sparse_gram(
    Design design, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out,
    Heartbeat heartbeat,
) except -1
