"""The log-determinant and inverse of a large dense matrix, a panel of columns at a time.

LAPACK would do either in one call, but could not be interrupted, and its digits would depend on the
number of threads. Here each step of Cholesky's method also advances the inverse of the columns
before it, so one pass does both.
"""

cdef int PANEL = 192  # wide enough for BLAS to reach its full speed
# Below this share of its diagonal entry, a squared pivot may be positive by rounding alone.
cdef double SMALLEST_PIVOT = 1e-12


def eliminate(double[:, ::1] matrix, bint inverts, Team team):
    """The log-determinant of a symmetric matrix, or NaN unless it is positive definite.

    Only the upper triangle is read. The matrix is overwritten: by its inverse, if ``inverts``.
    """
    cdef Elimination elimination
    cdef double log_determinant = 0
    if matrix.shape[0]:
        elimination = Elimination(matrix, inverts)
        with nogil:
            log_determinant = elimination.run(team)
    return log_determinant


cdef class Elimination:
    cdef double[:, ::1] matrix  # a row here is a column to BLAS
    cdef double[:, ::1] panel  # the pivot's columns, divided by its factor
    cdef double[::1] diagonal
    cdef bint inverts
    cdef int n, first, width, n_skipped

    def __init__(self, double[:, ::1] matrix, bint inverts):
        self.matrix, self.inverts, self.n = matrix, inverts, matrix.shape[0]
        self.panel = np.empty((min(PANEL, self.n), self.n))
        self.diagonal = np.diagonal(matrix).copy()

    cdef double run(self, Team team) except? -1 nogil:
        cdef int n = self.n, n_panels = (n + PANEL - 1) // PANEL, step, j
        cdef double log_determinant = 0, pivot
        cdef double* block
        for step in range(n_panels):
            self.first = step * PANEL
            self.width = min(PANEL, n - self.first)
            block = &self.matrix[self.first, self.first]
            if not cholesky(self.width, block, n):
                return NAN
            for j in range(self.first, self.first + self.width):
                pivot = self.matrix[j, j] ** 2
                if not pivot > SMALLEST_PIVOT * self.diagonal[j]:
                    return NAN
                log_determinant += log(pivot)
            self.n_skipped = 0 if self.inverts else step + 1
            team.run(_divide_task, <void*>self, n_panels - self.n_skipped)
            team.run(_update_task, <void*>self, n_panels - self.n_skipped)
            if self.inverts:
                team.run(_replace_task, <void*>self, n_panels)
                cholesky_invert(self.width, block, n)
                for j in range(self.width):
                    scal(self.width - j, -1, block + j * (<Py_ssize_t>n + 1))
        if self.inverts:
            for j in range(n):
                scal(n - j, -1, &self.matrix[j, j])
            mirror(n, n, &self.matrix[0, 0], n)
        return log_determinant

    cdef void _divide(self, int top) noexcept nogil:
        cdef int height = min(PANEL, self.n - top), i, j
        cdef double* rows = &self.panel[0, top]
        cdef double* factor = &self.matrix[self.first, self.first]
        if top < self.first:
            for i in range(top, top + height):
                for j in range(self.width):
                    self.panel[j, i] = self.matrix[i, self.first + j]
        elif top > self.first:
            for j in range(self.width):
                memcpy(&self.panel[j, top], &self.matrix[self.first + j, top], 8 * height)
        else:
            return
        divide_by_factor(height, self.width, factor, self.n, rows, self.n)

    cdef void _update(self, int left) noexcept nogil:
        cdef int after = self.first + self.width
        if left < self.first:
            self._subtract(left, left, self.first)
        if left != self.first:
            self._subtract(left, max(left, after), self.n)

    cdef void _subtract(self, int left, int top, int bottom) noexcept nogil:
        if top < bottom:
            gemm(
                False, True, bottom - top, min(PANEL, self.n - left), self.width, -1,
                &self.panel[0, top], self.n, &self.panel[0, left], self.n, 1,
                &self.matrix[left, top], self.n,
            )

    cdef void _replace(self, int top) noexcept nogil:
        """The pivot's columns become those columns divided by the whole pivot."""
        cdef int height = min(PANEL, self.n - top), i, j
        cdef double* factor = &self.matrix[self.first, self.first]
        if top == self.first:
            return
        divide_by_transposed_factor(height, self.width, factor, &self.panel[0, top], self.n)
        if top < self.first:
            for i in range(top, top + height):
                for j in range(self.width):
                    self.matrix[i, self.first + j] = self.panel[j, i]
        else:
            for j in range(self.width):
                memcpy(&self.matrix[self.first + j, top], &self.panel[j, top], 8 * height)


cdef void _divide_task(void* context, int index, int _worker) noexcept nogil:
    (<Elimination>context)._divide(PANEL * (index + (<Elimination>context).n_skipped))


cdef void _update_task(void* context, int index, int _worker) noexcept nogil:
    (<Elimination>context)._update(PANEL * (index + (<Elimination>context).n_skipped))


cdef void _replace_task(void* context, int index, int _worker) noexcept nogil:
    (<Elimination>context)._replace(PANEL * index)
