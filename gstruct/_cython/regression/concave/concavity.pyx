"""How a concave penalty's slope falls, from the lasso's at zero to none.

A term of weight ``w`` has the slope ``lam * w * share(u)``, where ``u`` is its size over
``lam * w``. The share is one up to ``plateau``, which is 0 for MCP and 1 for SCAD, and then falls
in a straight line to zero at ``gamma``.
"""


@cython.final
cdef class Concavity:
    """Both ends are in the core's units."""

    cdef double plateau, gamma

    def __init__(self, plateau, gamma):
        self.plateau, self.gamma = plateau, gamma

    def reweigh_all(self, ConstVector weights, ConstVector sizes, double lam):
        return np.array([self.reweigh(weights[k], sizes[k], lam) for k in range(len(weights))])

    def tangent(self, SparseGroupPenalty plain, ConstVector x, double lam):
        """The convex penalty that has the concave one's slopes at ``x``."""
        cdef SparseGroupPenalty penalty = copy_penalty(plain)
        self.touch(copy_penalty(plain), x, lam, penalty)
        return penalty

    cdef inline double reweigh(self, double weight, double size, double lam) noexcept nogil:
        if size <= lam * weight * self.plateau:
            return weight
        return max((self.gamma * weight - size / lam) / (self.gamma - self.plateau), 0)

    cdef inline double integrate(self, double weight, double size, double lam) noexcept nogil:
        """The term's value, over ``lam``."""
        cdef double straight = min(size, lam * weight * self.plateau)
        cdef double bent = min(size, lam * weight * self.gamma) - straight
        return weight * straight + bent * (weight + self.reweigh(weight, size, lam)) / 2

    cdef double touch(
        self, SparseGroupPenalty plain, ConstVector x, double lam, SparseGroupPenalty copy
    ) noexcept nogil:
        """Give the copy the tangent's weights, and return the largest change in one."""
        cdef double* l1_weights = <double*>&copy.l1_weights[0] if plain.size else NULL
        cdef double change = 0, weight
        cdef Py_ssize_t g, j
        for j in range(plain.size):
            weight = self.reweigh(plain.l1_weights[j], fabs(x[j]), lam)
            change = max(change, fabs(weight - l1_weights[j]))
            l1_weights[j] = weight
        for g in range(plain.n_groups):
            if plain.group_weights[g] > 0:
                weight = self.reweigh(plain.group_weights[g], plain.length(g, &x[0]), lam)
                change = max(change, fabs(weight - copy.group_weights[g]))
                (<double*>&copy.group_weights[0])[g] = weight
        return change

    cdef double value(self, SparseGroupPenalty plain, ConstVector x, double lam) noexcept nogil:
        """Over ``lam``, and with any ridge term."""
        cdef double total = 0
        cdef Py_ssize_t g, j
        for j in range(plain.size):
            if x[j] != 0:
                total += self.integrate(plain.l1_weights[j], fabs(x[j]), lam)
                total += plain.ridge_at(j) * x[j] * x[j] / 2
        for g in range(plain.n_groups):
            if plain.group_weights[g] > 0:
                total += self.integrate(plain.group_weights[g], plain.length(g, &x[0]), lam)
        return total


cdef SparseGroupPenalty copy_penalty(SparseGroupPenalty penalty):
    """With weights of its own. It drops empty groups, so only two copies number theirs alike."""
    return penalty.restrict(np.arange(penalty.size))


cdef double largest_violation(
    SparseGroupPenalty penalty, double lam, ConstVector x, ConstVector slope, double rounding
) noexcept nogil:
    """Of the optimality conditions, by a coordinate or by a group that is zero."""
    cdef double worst = 0, length, square, error
    cdef Py_ssize_t g, j
    for g in range(penalty.n_groups):
        length = penalty.length(g, &x[0]) if penalty.group_weights[g] > 0 else 1
        square = 0
        for j in range(penalty.starts[g], penalty.starts[g + 1]):
            error = fabs(slope[j]) - lam * penalty.l1_weights[j]
            if x[j] != 0:
                error = (penalty.ridge_at(j) + penalty.group_weights[g] / length) * x[j]
                error = fabs(slope[j] + lam * (error + copysign(penalty.l1_weights[j], x[j])))
            if error != error:
                return INFINITY
            error = max(error - rounding * penalty.norms[j], 0)
            square += error * error
            if length > 0:
                worst = max(worst, error)
        if length == 0:
            worst = max(worst, sqrt(square) - lam * penalty.group_weights[g])
    return worst
