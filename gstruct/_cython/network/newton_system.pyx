"""Conjugate gradients on the Newton system of the proximal point subproblem.

The matrix is the sum of the two proximal Jacobians and a damping term. The preconditioner keeps
the penalty's Jacobian whole, and the diagonal of the rest.
"""

cdef int MAX_CG_STEPS = 500  # then a rough direction is better than a longer wait


cdef class NewtonSystem:
    cdef PenaltyProx prox
    cdef LogDetProx logdet
    cdef Py_ssize_t size
    cdef double[::1] diagonal, residual, search, product

    def __init__(self, PenaltyProx prox, LogDetProx logdet):
        self.prox, self.logdet, self.size = prox, logdet, prox.component.size
        self.diagonal, self.residual, self.search, self.product = np.empty((4, self.size))

    cdef int solve(
        self, const double* gradient, double damping, double target, double* direction
    ) except -1 nogil:
        """Solve at the last proxes, to a residual of norm ``target``."""
        cdef Py_ssize_t size = self.size, i
        cdef double* diagonal = &self.diagonal[0]
        cdef double* residual = &self.residual[0]
        cdef double* search = &self.search[0]
        cdef double* product = &self.product[0]
        cdef double energy = 1, previous, curvature, length
        self.logdet.jacobian_diagonal(diagonal)
        for i in range(size):
            diagonal[i] += damping
            residual[i], direction[i], search[i] = -gradient[i], 0, 0
        for _step in range(MAX_CG_STEPS):
            self.prox.solve_shifted(diagonal, residual, product)
            previous, energy = energy, long_dot(size, residual, product)
            for i in range(size):
                search[i] = product[i] + energy / previous * search[i]
            self.logdet.jacobian(search, product)
            self.prox.add_jacobian(search, product)
            for i in range(size):
                product[i] += damping * search[i]
            curvature = long_dot(size, search, product)
            if not (curvature > 0 and energy > 0):
                break
            length = energy / curvature
            for i in range(size):
                direction[i] += length * search[i]
                residual[i] -= length * product[i]
            if long_dot(size, residual, residual) <= target * target:
                break
