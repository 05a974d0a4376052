"""Solves the Newton equations at a point ``x`` of the working set,

    H dual - A primal = A x - response
    A' dual + inverse(S) primal = pull

for the steps ``dual`` and ``primal``, through the smaller of two systems. The caller writes
``H``, ``S`` and ``pull``; ``primal`` and ``pull`` hold the active coordinates only.
"""

from gstruct._cython.heartbeat cimport Heartbeat

import numpy as np


cdef class NewtonDirection:
    def __init__(self, Design design, Heartbeat heartbeat):
        self.design = design
        self.curvature = Curvature(design.n_rows)
        self.by_rows = RowSystem(design, heartbeat)
        self.by_columns = ColumnSystem(design, heartbeat)
        self.by_rows.curvature = self.by_columns.curvature = self.curvature
        self.dual = np.empty(design.n_rows)

    cdef int focus(self, const Py_ssize_t[::1] columns, const double[::1] metric) except -1:
        vectors = np.empty((6, columns.shape[0] + 1))
        self.pull, self.slope, self.primal, self.scratch = vectors[:4]
        self.by_rows.gathered, self.by_rows.shrunk = vectors[4:]
        self.by_columns.metric = metric
        self.columns = columns
        self.jacobian = Jacobian(columns.shape[0])
        self.by_rows.jacobian = self.by_columns.jacobian = self.jacobian
        return 0

    cdef int solve(
        self, const double[::1] x, const double[::1] response, double tolerance, double leverage
    ) except -1 nogil:
        """Also sets ``slope`` to ``A' dual`` on the whole working set.

        An inexact solve leaves a squared residual of ``tolerance`` in the first equation, or of
        ``tolerance / leverage`` in the second.
        """
        cdef Py_ssize_t active = self.jacobian.size, blocks = self.jacobian.n_blocks, i, k
        cdef Py_ssize_t* columns = &self.jacobian.columns[0]
        cdef double* dual = &self.dual[0]
        cdef double* primal = &self.primal[0]
        cdef bint by_rows = active > self.design.n_rows
        for k in range(active):
            columns[k] = self.columns[self.jacobian.positions[k]]
        for i in range(self.design.n_rows):
            dual[i] = -response[i]
        if by_rows:
            self.jacobian.apply(0, blocks, &self.pull[0], primal, NULL)
            self.add_fit(x, primal, dual)
            self.by_rows.solve(dual, tolerance)
        else:
            self.add_fit(x, NULL, dual)
            self.curvature.solve(dual)
            self.design.correlate(columns, active, dual, primal)
            for k in range(active):
                primal[k] = self.pull[k] - primal[k]
            self.by_columns.order = active
            self.by_columns.solve(primal, tolerance / leverage)
            for i in range(self.design.n_rows):
                self.by_columns.image[i] = 0
            self.design.accumulate(columns, active, primal, &self.by_columns.image[0])
            self.curvature.solve(&self.by_columns.image[0])
            for i in range(self.design.n_rows):
                dual[i] += self.by_columns.image[i]
        if x.shape[0] > 0:
            self.design.correlate(&self.columns[0], x.shape[0], dual, &self.slope[0])
        if by_rows:
            for k in range(active):
                self.scratch[k] = self.pull[k] - self.slope[self.jacobian.positions[k]]
            self.jacobian.apply(0, blocks, &self.scratch[0], primal, NULL)
        return 0

    cdef void add_fit(self, const double[::1] x, const double* change, double* out) noexcept nogil:
        """out += A (x + change), where ``change`` is NULL or holds the active coordinates"""
        cdef Py_ssize_t k
        for k in range(x.shape[0]):
            self.scratch[k] = x[k]
        for k in range(self.jacobian.size if change != NULL else 0):
            self.scratch[self.jacobian.positions[k]] += change[k]
        if x.shape[0] > 0:
            self.design.accumulate(&self.columns[0], x.shape[0], &self.scratch[0], out)
