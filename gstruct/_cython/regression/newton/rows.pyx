"""The system ``H + A S A'``, with an equation per row: for more active columns than rows."""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from gstruct._cython.blas cimport axpy, cholesky_solve, scal, syrk
from gstruct._cython.heartbeat cimport Heartbeat
from gstruct._cython.regression.design cimport Design
from gstruct._cython.regression.newton.system cimport PRODUCT_SPEED, SymmetricSystem

import numpy as np

cdef int PANEL_COLUMNS = 256


cdef class RowSystem(SymmetricSystem):
    def __init__(self, Design design, Heartbeat heartbeat):
        SymmetricSystem.__init__(self, design, heartbeat)
        self.order = design.n_rows
        self.panel = np.empty((0, self.order))

    cdef void multiply(self, const double* vector, double* out) noexcept nogil:
        cdef const Py_ssize_t* columns = &self.jacobian.columns[0]
        self.curvature.apply(vector, out)
        self.design.correlate(columns, self.jacobian.size, vector, &self.gathered[0])
        self.jacobian.apply(&self.gathered[0], &self.shrunk[0], NULL)
        self.design.accumulate(columns, self.jacobian.size, &self.shrunk[0], out)

    cdef void precondition(self, const double* vector, double* out) noexcept nogil:
        memcpy(out, vector, self.order * sizeof(double))
        if self.factor_order > 0:
            cholesky_solve(self.order, &self.factor[0], self.order, out)
        else:
            self.curvature.solve(out)

    cdef double measure(self, const double* residual) noexcept nogil:
        return self.curvature.dual_square(residual)

    cdef double assembly_cost(self) except -1 nogil:
        cdef double columns = self.jacobian.size + self.jacobian.n_blocks
        return columns * self.order * (2 + <double>self.order / PRODUCT_SPEED)

    cdef double step_cost(self) noexcept nogil:
        return 2 * self.design.product_cost(&self.jacobian.columns[0], self.jacobian.size)

    cdef int assemble(self, double* matrix) except -1 nogil:
        cdef Py_ssize_t n = self.order, block, k
        cdef double* column
        cdef double weight
        if self.panel.shape[0] == 0:
            with gil:
                self.panel = np.empty((PANEL_COLUMNS + 1, n))
        cdef double* radial = &self.panel[PANEL_COLUMNS, 0]
        self.panel_size = 0
        memset(matrix, 0, n * n * sizeof(double))
        for k in range(n):
            matrix[k * (n + 1)] = self.curvature.diagonal[k]
        if self.curvature.has_spike:
            memcpy(self.next_column(matrix), &self.curvature.spike[0], n * sizeof(double))
        for block in range(self.jacobian.n_blocks):
            weight = sqrt(self.jacobian.split(block, &self.shrunk[0], NULL))
            memset(radial, 0, n * sizeof(double))
            for k in range(self.jacobian.starts[block], self.jacobian.starts[block + 1]):
                column = self.next_column(matrix)
                self.design.read(self.jacobian.columns[k], column)
                axpy(n, weight * self.shrunk[k] * self.jacobian.direction[k], column, radial)
                scal(n, sqrt(self.shrunk[k]), column)
            if weight > 0:
                memcpy(self.next_column(matrix), radial, n * sizeof(double))
        return self.flush(matrix)

    cdef double* next_column(self, double* matrix) except NULL nogil:
        """Room for one more column whose outer product is to be added to the matrix."""
        if self.panel_size == PANEL_COLUMNS:
            self.flush(matrix)
        self.panel_size += 1
        return &self.panel[self.panel_size - 1, 0]

    cdef int flush(self, double* matrix) except -1 nogil:
        cdef int n = self.order
        syrk(False, n, self.panel_size, 1, &self.panel[0, 0], n, 1, matrix, n)
        self.panel_size = 0
        return self.heartbeat.beat()
