"""The Hessian of a loss's conjugate, and its inverse:

    H = diag(diagonal) + spike spike'
    inverse(H) = diag(weights) - inverse_spike inverse_spike'

For a relative design only the inverse exists, and is the design's W in place of diag(weights).
"""


@cython.final
cdef class Curvature:
    cdef Design design
    cdef int size
    cdef Vector diagonal, spike
    cdef bint has_spike, is_uniform
    cdef Vector weights, inverse_spike

    def __init__(self, Design design):
        self.design, self.size = design, design.n_rows
        self.diagonal, self.spike, self.weights, self.inverse_spike = np.zeros((4, self.size))

    cdef void invert(self) noexcept nogil:
        """Bring the inverse up to date, once a loss has written ``H``."""
        self.is_uniform = not self.design.is_relative
        for i in range(self.size):
            self.weights[i] = 1 / self.diagonal[i]
        for i in range(self.size):
            if self.diagonal[i] != self.diagonal[0]:
                self.is_uniform = False
                break
        if self.has_spike:
            for i in range(self.size):
                self.inverse_spike[i] = self.weights[i] * self.spike[i]
            scal(
                self.size, 1 / sqrt(1 + dot(self.size, &self.spike[0], &self.inverse_spike[0])),
                &self.inverse_spike[0],
            )

    cdef void apply(self, const double* vector, double* out) noexcept nogil:
        """out = H vector"""
        for i in range(self.size):
            out[i] = self.diagonal[i] * vector[i]
        if self.has_spike:
            axpy(self.size, dot(self.size, &self.spike[0], vector), &self.spike[0], out)

    cdef void solve(self, double* vector) noexcept nogil:
        """vector = inverse(H) vector"""
        cdef double along = dot(self.size, &self.inverse_spike[0], vector) if self.has_spike else 0
        self.design.weigh(&self.weights[0], vector)
        if self.has_spike:
            axpy(self.size, -along, &self.inverse_spike[0], vector)

    cdef double dual_square(self, const double* vector) noexcept nogil:
        """vector' inverse(diag(diagonal)) vector: a residual's size in the objective's units."""
        return self.design.weighted_square(&self.weights[0], vector)
