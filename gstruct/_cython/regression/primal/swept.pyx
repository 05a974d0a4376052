"""The inverse of a Hessian on the active columns, kept up to date as they come and go.

Sweeping a symmetric matrix on some of its columns puts minus their inverse in their block, and
leaves in the others all that is needed to sweep them too. Sweeping a column in or out is a
rank-one change. Changes are collected, and made together by one matrix product.
"""

cdef int MAX_PIVOTS = 96  # swept at once; more leave much to a slow triangular solve
cdef int MAX_DELAYED = 256  # changes; more are made faster, and slow down every product
# A column that the others explain this well is given this much of its own. Less costs digits.
cdef double LEAST_PIVOT = 1e-6
cdef double SWEPT_COST = 0.7  # of a product, for each entry of the square


@cython.final
cdef class DelayedChanges:
    """``sign`` times the sum of the rows' outer products is yet to be subtracted."""

    cdef double sign
    cdef int count, size
    cdef double[:, ::1] rows, gathered

    def __init__(self, double sign, int size):
        self.sign, self.size = sign, size
        self.rows = np.empty((min(size, MAX_DELAYED) + min(size, MAX_PIVOTS), size))
        self.gathered = np.empty((min(size, MAX_PIVOTS), self.rows.shape[0]))

    cdef void amend_columns(self, const Py_ssize_t* slots, int count, double* out) noexcept nogil:
        if self.count == 0:
            return
        for k in range(count):
            for i in range(self.count):
                self.gathered[k, i] = self.rows[i, slots[k]]
        gemm(
            False, False, self.size, count, self.count, -self.sign, &self.rows[0, 0], self.size,
            &self.gathered[0, 0], self.gathered.shape[1], 1, out, self.size,
        )

    cdef void amend_product(self, const double* vector, double* out) noexcept nogil:
        cdef double* along = &self.gathered[0, 0]
        if self.count > 0:
            gemv(True, self.size, self.count, 1, &self.rows[0, 0], self.size, vector, 0, along)
            gemv(
                False, self.size, self.count, -self.sign, &self.rows[0, 0], self.size, along, 1, out
            )

    cdef void make(self, SlotMatrix matrix) noexcept nogil:
        if self.count > 0:
            matrix.add_outer(-self.sign, self.count, &self.rows[0, 0])
        self.count = 0


@cython.final
cdef class SweptHessian(Preconditioner):
    """Its columns are scaled to a diagonal of one. Rounding may spoil it, so it only preconditions.

    It keeps the ``weights`` that it was made with, and knows nothing of groups.
    """

    cdef Heartbeat heartbeat
    cdef object weights
    cdef SlotMatrix matrix
    cdef DelayedChanges entered, left
    # By slot.
    cdef Vector scales, vector
    cdef unsigned char[::1] is_swept, is_wanted
    cdef Indices queue
    cdef double[:, ::1] factor

    def __init__(self, Hessian hessian):
        self.heartbeat, self.weights = hessian.heartbeat, hessian.weights
        self.matrix = SlotMatrix(hessian.design)
        self.scales, self.is_swept = np.empty(0), np.empty(0, dtype=np.uint8)
        self.factor = np.empty((MAX_PIVOTS, MAX_PIVOTS))
        self.use_columns(hessian)

    cdef void use_columns(self, Hessian hessian):
        cdef Py_ssize_t size = hessian.size, first
        if self.matrix.size > 0:
            is_kept = np.asarray(self.matrix.slots_kept(hessian.columns)) >= 0
            self.is_wanted = is_kept.view(np.uint8) & self.is_swept
            with nogil:
                self.sweep_to_wanted()
                self.catch_up()
        if hessian.weights is not self.weights:
            hessian = Hessian(hessian.design, hessian.columns, self.weights, hessian.gram)
        kept = np.asarray(self.matrix.rearrange(hessian.columns, hessian.design.n_columns))
        first = len(kept)
        scales, flags = np.zeros(size), np.zeros((2, size), dtype=np.uint8)
        scales[:first], flags[0, :first] = np.take(self.scales, kept), np.take(self.is_swept, kept)
        self.scales, (self.is_swept, self.is_wanted) = scales, flags
        self.cost = SWEPT_COST * size * size
        self.vector = np.empty(size)
        self.queue = np.empty(size, dtype=np.intp)
        self.entered, self.left = DelayedChanges(1, size), DelayedChanges(-1, size)
        for first in range(first, size, BLOCK_COLUMNS_WRITTEN):
            self.append(hessian, first, min(first + BLOCK_COLUMNS_WRITTEN, size))
            self.heartbeat.beat()

    cdef void append(self, Hessian hessian, int first, int last):
        """Fill these slots as if they had been there during every sweep."""
        block = hessian.block(self.matrix.positions[first:last], self.matrix.positions[:last])
        scales, is_swept = np.asarray(self.scales)[:last], np.asarray(self.is_swept)[:last]
        squares = block.diagonal(first)
        scales[first:] = np.where(squares > 0, squares, 1) ** -0.5
        block *= scales[first:, None]
        block *= scales
        if is_swept.any():
            self.explain(block, block[:, :first] * is_swept[:first], first)
        self.matrix.fill(first, block)

    cdef void explain(self, double[:, ::1] block, double[:, ::1] swept_part, int first):
        """Take from new columns what the swept ones explain of them."""
        cdef int count = block.shape[0], last = block.shape[1], i, k
        cdef double[:, ::1] explained = np.empty((count, first))
        with nogil:
            self.matrix.multiply_leading(first, count, &swept_part[0, 0], &explained[0, 0])
            gemm(
                True, False, count, count, first, 1, &swept_part[0, 0], first, &explained[0, 0],
                first, 1, &block[0, first], last,
            )
            for k in range(count):
                for i in range(first):
                    block[k, i] -= swept_part[k, i] + explained[k, i]

    cdef int follow(self, Jacobian jacobian) except -1 nogil:
        """Sweep in the active columns and no others."""
        self.is_wanted[:] = False
        for k in range(jacobian.size):
            self.is_wanted[self.matrix.slots[jacobian.positions[k]]] = True
        return self.sweep_to_wanted()

    cdef int sweep_to_wanted(self) except -1 nogil:
        """Out before in, so that no more columns are ever swept than need be."""
        cdef int count, done, slot
        cdef bint entering
        for entering in range(2):
            count = 0
            for slot in range(self.matrix.size):
                if self.is_wanted[slot] == entering and self.is_swept[slot] != entering:
                    self.queue[count], self.is_swept[slot] = slot, entering
                    count += 1
            done = 0
            while done < count and not self.is_spoilt:
                self.sweep(&self.queue[done], min(count - done, MAX_PIVOTS), entering)
                done += MAX_PIVOTS
                self.heartbeat.beat()

    cdef void sweep(self, const Py_ssize_t* slots, int count, bint entering) noexcept nogil:
        cdef Py_ssize_t size = self.matrix.size, i, k
        cdef double sign = 1 if entering else -1, raised
        cdef double* panel = (
            &self.entered.rows[self.entered.count, 0] if entering
            else &self.left.rows[self.left.count, 0]
        )
        for k in range(count):
            self.matrix.read(slots[k], panel + k * size)
        self.entered.amend_columns(slots, count, panel)
        self.left.amend_columns(slots, count, panel)
        for k in range(count):
            for i in range(k, count):
                self.factor[k, i] = sign * panel[k * size + slots[i]]
        for k in range(count):
            raised = self.eliminate(k, count)
            panel[k * size + slots[k]] += sign * (raised - 1)
            self.matrix.entry(slots[k], slots[k])[0] += sign * (raised - 2)
        divide_by_factor(size, count, &self.factor[0, 0], MAX_PIVOTS, panel, size)
        if entering:
            self.entered.count += count
        else:
            self.left.count += count
        if self.entered.count + self.left.count >= min(size // 12, MAX_DELAYED):
            self.catch_up()

    cdef double eliminate(self, int k, int count) noexcept nogil:
        """One column of a Cholesky factor; returns how much its pivot had to be raised."""
        cdef double* column = &self.factor[k, 0]
        cdef double pivot = column[k], raised = max(LEAST_PIVOT - pivot, 0), multiple
        cdef int i, j
        self.is_spoilt |= not pivot > -LEAST_PIVOT
        column[k] += raised
        multiple = 1 / sqrt(column[k])
        for i in range(k, count):
            column[i] *= multiple
        for j in range(k + 1, count):
            multiple = column[j]
            for i in range(j, count):
                self.factor[j, i] -= multiple * column[i]
        return raised

    cdef void catch_up(self) noexcept nogil:
        self.entered.make(self.matrix)
        self.left.make(self.matrix)

    cdef void apply(
        self, Jacobian jacobian, const double* diagonal, const double* residual, double* out
    ) noexcept nogil:
        cdef const Py_ssize_t* slots = &self.matrix.slots[0]
        cdef Py_ssize_t k
        self.vector[:] = 0
        for k in range(jacobian.size):
            out[k] = 1 / sqrt(diagonal[k] + jacobian.stiffness[k])
            self.vector[slots[jacobian.positions[k]]] = residual[k] * out[k]
        cdef double* product = self.matrix.multiply(&self.vector[0])
        self.entered.amend_product(&self.vector[0], product)
        self.left.amend_product(&self.vector[0], product)
        for k in range(jacobian.size):
            out[k] *= -product[slots[jacobian.positions[k]]]
