cimport cython

from gstruct._cython.heartbeat cimport Heartbeat
from gstruct._cython.regression.column_pool cimport ColumnPool
from gstruct._cython.regression.sparse_storage cimport SparseStorage
from gstruct._cython.regression.storage cimport Storage


@cython.final
cdef class Design:
    cdef readonly int n_rows
    cdef readonly Py_ssize_t n_columns
    cdef readonly bint is_sparse
    cdef readonly double entries_per_column
    cdef Storage data
    cdef SparseStorage sparse_data
    cdef SparseStorage constraints
    cdef const double[::1, :] border
    cdef const double[::1] row_factors
    cdef const Py_ssize_t[::1] sources
    cdef const Py_ssize_t[::1] coefficients
    cdef const double[::1] centres
    cdef const double[::1] column_factors
    cdef const unsigned char[::1] explicit
    cdef ColumnPool pool
    cdef double[::1] scratch
    cdef Py_ssize_t[::1] picked
    cdef double[::1] amounts

    cdef void read(self, Py_ssize_t column, double* out) noexcept nogil
    cdef int focus(self, const Py_ssize_t[::1] columns) except -1
    cdef void correlate(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* vector, double* out
    ) noexcept nogil
    cdef void accumulate(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* coef, double* out
    ) noexcept nogil
    cdef void weighted_squares(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* weights, double* out
    ) noexcept nogil
    cdef double product_cost(self, const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil
    cdef object correlate_all(self, vectors, Heartbeat heartbeat)
    cdef int _correlate_data(self, vectors, products, Heartbeat heartbeat) except -1
    cdef double _scale_rows(self, const double* vector) noexcept nogil
    cdef double _finish(self, Py_ssize_t column, double product, double total) noexcept nogil
    cdef void _derive(self, Py_ssize_t column, double* out) noexcept nogil
