"""The system ``H + A S A'``, with an equation per row: for more active columns than rows.

``S`` is stiff along each group's own direction and on columns outside groups, and soft elsewhere.
The stiff part has few columns and goes stale at once; the soft part has many and changes slowly.
So the preconditioner keeps an old soft part, and renews the stiff part by itself.
"""

cdef int PANEL_COLUMNS = 256  # a wider panel suits BLAS, and takes more memory
# Renewing the stiff part alone must cost under this share of assembling the whole.
cdef double MAX_STIFF_COST = 0.4


cdef class RowSystem(SymmetricSystem):
    cdef Vector gathered, shrunk
    cdef double[:, ::1] panel
    cdef int panel_size
    cdef Vector soft
    cdef double soft_size
    cdef bint keeps_soft
    cdef Py_ssize_t n_stiff
    cdef bint has_moved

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

    cdef int prepare(self) except -1 nogil:
        """Renew the factor's stiff part, if that has changed and is much the cheaper part."""
        cdef Py_ssize_t stiff = 0, block
        cdef double n = self.order
        for block in range(self.jacobian.n_blocks):
            stiff += 1 if self.jacobian.bend[block] > 0 else self.block_size(block)
        if self.factor_order == 0 or not (self.has_moved or stiff != self.n_stiff):
            return 0
        cdef double cost = n * n * (<double>stiff / PRODUCT_SPEED + n / (3 * CHOLESKY_SPEED))
        if cost < MAX_STIFF_COST * self.assembly_cost():
            self.keeps_soft = True
            self.factorise()
            self.keeps_soft = False

    cdef int assemble(self, double* matrix) except -1 nogil:
        cdef Py_ssize_t n = self.order, block, i, k
        cdef double size = 0
        if self.panel.shape[0] == 0:
            with gil:
                self.panel = np.empty((PANEL_COLUMNS, n))
                self.soft = np.empty(n * n)
        for block in range(self.jacobian.n_blocks):
            if self.jacobian.bend[block] > 0:
                self.jacobian.split(block, &self.shrunk[0], NULL)
                for k in range(self.jacobian.starts[block], self.jacobian.starts[block + 1]):
                    size += self.shrunk[k]
        if not self.keeps_soft:
            self.assemble_soft()
            self.soft_size = size
        size = size / self.soft_size if self.soft_size > 0 else 0
        for k in range(n):
            for i in range(k * (n + 1), (k + 1) * n):
                matrix[i] = size * self.soft[i]
            matrix[k * (n + 1)] += self.curvature.diagonal[k]
        return self.add_stiff(matrix)

    cdef int assemble_soft(self) except -1 nogil:
        self.soft[:] = 0
        for block in range(self.jacobian.n_blocks):
            if self.jacobian.bend[block] > 0:
                self.add_columns(block, &self.soft[0])
        return self.flush(&self.soft[0])

    cdef int add_stiff(self, double* matrix) except -1 nogil:
        cdef Py_ssize_t first, block, k
        cdef double weight
        cdef double* column
        self.n_stiff, self.has_moved = 0, False
        if self.curvature.has_spike:
            memcpy(self.next_column(matrix), &self.curvature.spike[0], self.order * sizeof(double))
        for block in range(self.jacobian.n_blocks):
            weight = sqrt(self.jacobian.split(block, &self.shrunk[0], NULL))
            if self.jacobian.bend[block] == 0:
                self.add_columns(block, matrix)
                self.n_stiff += self.block_size(block)
                continue
            first = self.jacobian.starts[block]
            for k in range(first, self.jacobian.starts[block + 1]):
                self.shrunk[k] *= weight * self.jacobian.direction[k]
            column = self.next_column(matrix)
            memset(column, 0, self.order * sizeof(double))
            self.design.accumulate(
                &self.jacobian.columns[first], self.block_size(block), &self.shrunk[first], column
            )
            self.n_stiff += 1
        return self.flush(matrix)

    cdef int add_columns(self, Py_ssize_t block, double* matrix) except -1 nogil:
        """Add the block's ``A E A'``, with ``E`` as ``split`` has left it in ``shrunk``."""
        cdef double* column
        for k in range(self.jacobian.starts[block], self.jacobian.starts[block + 1]):
            column = self.next_column(matrix)
            self.design.read(self.jacobian.columns[k], column)
            scal(self.order, sqrt(self.shrunk[k]), column)

    cdef Py_ssize_t block_size(self, Py_ssize_t block) noexcept nogil:
        return self.jacobian.starts[block + 1] - self.jacobian.starts[block]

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
