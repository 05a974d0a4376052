"""The generalized Jacobian ``S`` of a prox with respect to its linear term.

It is zero outside the active coordinates, and there it is block diagonal with

    inverse(S) = diag(stiffness) + bend * (I - direction direction')

in each block: the curvature of the proximal term plus that of a group's norm. ``direction`` is
the group's unit vector without its coordinates at a bound, whose squared length is ``pinned``.

Groups that overlap make no blocks. Their bends join the stiffness, and a ``flattening`` takes them
away along each direction. Only inverse(S) is then exact; S leaves the flattening out.
"""


@cython.final
cdef class Jacobian:
    """Vectors hold the active coordinates only, in the order of ``positions``."""

    cdef Py_ssize_t size, n_blocks
    cdef Indices positions, columns, starts
    cdef Vector stiffness, direction, bend, pinned
    cdef Flattening flattening
    cdef bint is_flattened

    def __init__(self, Py_ssize_t capacity):
        self.positions, self.columns, self.starts = np.zeros((3, capacity + 1), dtype=np.intp)
        self.stiffness, self.direction, self.bend, self.pinned = np.empty((4, capacity + 1))

    def active_positions(self):
        return np.array(self.positions)[:self.size]

    def times(self, ConstVector vector, ConstVector ridge):
        """``inverse(inverse(S) + diag(ridge)) @ vector``"""
        cdef Vector out = np.empty(self.size)
        if self.size > 0:
            self.apply(&vector[0], &out[0], &ridge[0])
        return np.asarray(out)

    def inverse_times(self, ConstVector vector):
        cdef Vector out = np.zeros(self.size)
        if self.size > 0:
            self.add_inverse_product(&vector[0], &out[0])
        return np.asarray(out)

    def inverse(self):
        """The whole matrix."""
        cdef Vector entries = np.zeros(self.size * self.size + 1)
        self.add_inverse(&entries[0])
        upper = np.asarray(entries)[:self.size * self.size].reshape(self.size, self.size)
        return upper + np.triu(upper, 1).T

    cdef void clear(self) noexcept nogil:
        self.size = 0
        self.n_blocks = 0
        self.is_flattened = False

    cdef void flatten(self, Flattening flattening) noexcept nogil:
        self.is_flattened = flattening.count > 0
        if flattening is not self.flattening:
            with gil:
                self.flattening = flattening

    cdef void add(self, Py_ssize_t position, double stiffness, double direction) noexcept nogil:
        self.positions[self.size] = position
        self.stiffness[self.size] = stiffness
        self.direction[self.size] = direction
        self.size += 1

    cdef void close_block(self, double bend, double pinned) noexcept nogil:
        """End the block of the coordinates added since the last one, if there are any."""
        if self.size > self.starts[self.n_blocks]:
            self.bend[self.n_blocks] = bend
            self.pinned[self.n_blocks] = pinned
            self.n_blocks += 1
            self.starts[self.n_blocks] = self.size

    cdef double split(self, Py_ssize_t block, double* diagonal, const double* ridge) noexcept nogil:
        """Write a block of ``S`` as ``E + weight * (E direction)(E direction)'``.

        Fills the block's part of ``diagonal`` with ``E`` and returns the weight. A ``ridge``
        is added to the stiffness first.
        """
        cdef double bend = self.bend[block], slack = self.pinned[block], stiffness
        for k in range(self.starts[block], self.starts[block + 1]):
            stiffness = self.stiffness[k] + (ridge[k] if ridge != NULL else 0)
            diagonal[k] = 1 / (stiffness + bend)
            # Sherman and Morrison's 1 - bend * direction' E direction, without the cancellation.
            slack += self.direction[k] * self.direction[k] * stiffness * diagonal[k]
        return bend / slack if bend > 0 else 0

    cdef void apply(self, const double* vector, double* out, const double* ridge) noexcept nogil:
        """out = inverse(inverse(S) + diag(ridge)) vector, where ``ridge`` may be NULL"""
        cdef double weight, along
        cdef Py_ssize_t block, k
        for block in range(self.n_blocks):
            weight = self.split(block, out, ridge)
            along = 0
            for k in range(self.starts[block], self.starts[block + 1]):
                along += out[k] * self.direction[k] * vector[k]
            for k in range(self.starts[block], self.starts[block + 1]):
                out[k] *= vector[k] + weight * along * self.direction[k]

    cdef void add_inverse_product(self, const double* vector, double* out) noexcept nogil:
        """out += inverse(S) vector"""
        cdef double along
        cdef Py_ssize_t block, k
        for block in range(self.n_blocks):
            along = 0
            for k in range(self.starts[block], self.starts[block + 1]):
                along += self.direction[k] * vector[k]
            for k in range(self.starts[block], self.starts[block + 1]):
                out[k] += self.stiffness[k] * vector[k]
                out[k] += self.bend[block] * (vector[k] - along * self.direction[k])
        if self.is_flattened:
            self.flattening.add_product(vector, out)

    cdef void add_inverse(self, double* matrix) noexcept nogil:
        """Add inverse(S) to the lower triangle of a square matrix."""
        cdef double bend
        cdef Py_ssize_t block, i, k
        for block in range(self.n_blocks):
            bend = self.bend[block]
            for k in range(self.starts[block], self.starts[block + 1]):
                matrix[k * self.size + k] += self.stiffness[k] + bend
                if bend > 0:
                    for i in range(k, self.starts[block + 1]):
                        matrix[k * self.size + i] -= bend * self.direction[i] * self.direction[k]
        if self.is_flattened:
            self.flattening.add_to(matrix, self.size)
