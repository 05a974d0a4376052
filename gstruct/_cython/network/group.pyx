"""The group penalty: ``C(x) = ||x||``.

With ``s`` the soft-thresholded linear term, ``q`` the curvature and ``b`` the coupling weight, the
prox is ``x_k = r s_k / (q_k r + b)``, where ``r = ||x||`` makes ``s / (q r + b)`` a unit vector.
"""

cdef int MAX_ROOT_STEPS = 60  # a guard against NaN: Newton's method needs a few


cdef class GroupPenalty(Penalty):
    cdef void coupled_prox(self, Entry* entry) noexcept nogil:
        cdef double squares = 0, weighted = 0, radius
        for k in range(entry.n):
            entry.x[k] = soft_threshold(entry.linear[k], entry.l1)
            squares += entry.x[k] * entry.x[k]
            weighted += entry.x[k] * entry.x[k] * entry.curvature[k]
        if sqrt(squares) <= entry.coupling:
            memset(entry.x, 0, entry.n * sizeof(double))
            return
        # By Jensen's inequality, the root for the mean curvature lies below the true one.
        radius = _find_radius(entry, (sqrt(squares) - entry.coupling) * squares / weighted)
        for k in range(entry.n):
            entry.x[k] *= radius / (entry.curvature[k] * radius + entry.coupling)

    cdef void coupled_jacobian(
        self, const Entry* entry, const double* change, double* out
    ) noexcept nogil:
        # On the support, the inverse of diag(q + b / r) - (b / r) u u', for u = x / r.
        cdef double radius = self.coupling_norm(entry.n, entry.x)
        cdef double along = 0, remainder = 0, bend, inverse
        cdef double* direction = entry.scratch
        if radius == 0:
            memset(out, 0, entry.n * sizeof(double))
            return
        bend = entry.coupling / radius
        for k in range(entry.n):
            inverse = 1 / (entry.curvature[k] + bend) if entry.x[k] != 0 or entry.l1 == 0 else 0
            direction[k] = inverse * entry.x[k]
            out[k] = inverse * change[k]
            along += direction[k] * change[k]
            remainder += direction[k] * entry.x[k] * entry.curvature[k]
        along *= bend / remainder
        for k in range(entry.n):
            out[k] += along * direction[k]

    cdef double coupling_norm(self, int n, const double* x) noexcept nogil:
        cdef double squares = 0
        for k in range(n):
            squares += x[k] * x[k]
        return sqrt(squares)

    cdef bint hessian_row(self, const Entry* entry, int k, double* out) noexcept nogil:
        cdef double radius = self.coupling_norm(entry.n, entry.x), bend = entry.coupling / radius
        for other in range(entry.n):
            out[other] = -bend * (entry.x[k] / radius) * (entry.x[other] / radius)
        out[k] += bend
        return entry.coupling > 0

    cdef double work(self, int n) noexcept nogil:
        return 80 + 20 * n


cdef double _find_radius(const Entry* entry, double radius) noexcept nogil:
    """Newton's method on ``1 / ||s / (q r + b)|| = 1``: concave, so it climbs to the root."""
    cdef double squares, slope, inverse, term, step
    for _step in range(MAX_ROOT_STEPS):
        squares = slope = 0
        for k in range(entry.n):
            inverse = 1 / (entry.curvature[k] * radius + entry.coupling)
            term = (entry.x[k] * inverse) * (entry.x[k] * inverse)
            squares += term
            slope += term * entry.curvature[k] * inverse
        step = max((sqrt(squares) - 1) * squares / slope, 0.0)
        radius += step
        if step <= 1e-8 * radius:  # the next step would be lost in rounding
            break
    return radius
