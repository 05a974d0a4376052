"""The chain-fused penalty: ``C(x) = sum_k |x_k - x_(k-1)|``, one-dimensional total variation.

At the minimum, the running sum of ``curvature * x - linear`` stays within the coupling weight,
touches that bound where ``x`` jumps, and ends at zero. Each run of equal values is therefore
extended until no value can keep the sum in bounds (the taut string method).
"""


cdef class ChainPenalty(FusedPenalty):
    cdef void coupled_prox(self, Entry* entry) noexcept nogil:
        if _stays_zero(entry):
            memset(entry.x, 0, entry.n * sizeof(double))
        else:
            FusedPenalty.coupled_prox(self, entry)

    cdef void fuse(self, const Entry* entry, double shift, double* out) noexcept nogil:
        cdef double carried = 0
        cdef int start = 0
        while start < entry.n:
            start = _fill_run(entry, shift, start, &carried, out)

    cdef void coupled_jacobian(
        self, const Entry* entry, const double* change, double* out
    ) noexcept nogil:
        # Each run of equal values moves as one, unless the l1 term holds it at zero.
        cdef double total = 0, mass = 0, move
        cdef int start = 0, k, member
        for k in range(entry.n):
            total += change[k]
            mass += entry.curvature[k]
            if k + 1 == entry.n or entry.x[k + 1] != entry.x[k]:
                move = total / mass if entry.x[k] != 0 or entry.l1 == 0 else 0
                for member in range(start, k + 1):
                    out[member] = move
                start, total, mass = k + 1, 0, 0

    cdef double coupling_norm(self, int n, const double* x) noexcept nogil:
        cdef double total = 0
        cdef int k
        for k in range(1, n):
            total += fabs(x[k] - x[k - 1])
        return total

    cdef int first_partner(self, int k) noexcept nogil:
        return max(k - 1, 0)

    cdef double work(self, int n) noexcept nogil:
        return 20 + 30 * n


cdef inline bint _stays_zero(const Entry* entry) noexcept nogil:
    """Whether the l1 term can keep the running sum in bounds. It is much quicker than the prox."""
    cdef double low = 0, high = 0, slack
    cdef int k
    for k in range(entry.n):
        slack = entry.coupling if k + 1 < entry.n else 0
        low = max(low + entry.linear[k] - entry.l1, -slack)
        high = min(high + entry.linear[k] + entry.l1, slack)
        if low > high:
            return False
    return True


cdef inline int _fill_run(
    const Entry* entry, double shift, int start, double* carried, double* out
) noexcept nogil:
    """Write the run that begins at ``start``, carry the running sum past it, and return its end."""
    cdef double total = -carried[0], mass = 0, floor = -INFINITY, ceiling = INFINITY
    cdef double slack, inverse, low, high, value = 0
    cdef int floor_end = start + 1, ceiling_end = start + 1, end = entry.n, k
    for k in range(start, entry.n):
        total += entry.linear[k] + shift
        mass += entry.curvature[k]
        slack = entry.coupling if k + 1 < entry.n else 0
        inverse = 1 / mass
        low, high = (total - slack) * inverse, (total + slack) * inverse
        if low > ceiling:
            value, end, carried[0] = ceiling, ceiling_end, entry.coupling
            break
        if high < floor:
            value, end, carried[0] = floor, floor_end, -entry.coupling
            break
        floor_end = k + 1 if low >= floor else floor_end
        ceiling_end = k + 1 if high <= ceiling else ceiling_end
        floor, ceiling, value = max(floor, low), min(ceiling, high), low
    for k in range(start, end):
        out[k] = value
    return end
