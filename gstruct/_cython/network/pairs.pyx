"""The all-pairs fused penalty: ``C(x) = sum_{k < l} |x_k - x_l|``.

A set of classes is tried at one common value. If those that pull upwards most pull harder than
their ties to the rest can hold, the set splits there, and each part is solved alone.
"""


cdef class PairsPenalty(FusedPenalty):
    cdef void fuse(self, const Entry* entry, double shift, double* out) noexcept nogil:
        for k in range(entry.n):
            entry.order[k] = k
        _solve_set(entry, entry.order, entry.n, shift, out)

    cdef void coupled_jacobian(
        self, const Entry* entry, const double* change, double* out
    ) noexcept nogil:
        # Classes with equal values move as one, unless the l1 term holds them at zero.
        cdef double total, mass
        for k in range(entry.n):
            out[k] = total = mass = 0
            if entry.x[k] != 0 or entry.l1 == 0:
                for other in range(entry.n):
                    if entry.x[other] == entry.x[k]:
                        total += change[other]
                        mass += entry.curvature[other]
                out[k] = total / mass

    cdef double coupling_norm(self, int n, const double* x) noexcept nogil:
        cdef double total = 0
        for k in range(n):
            for other in range(k):
                total += fabs(x[k] - x[other])
        return total

    cdef int first_partner(self, int k) noexcept nogil:
        return 0

    cdef double work(self, int n) noexcept nogil:
        return 20 + n * (40 + 3 * n)


cdef void _solve_set(
    const Entry* entry, int* members, int size, double shift, double* out
) noexcept nogil:
    """``shift`` includes the constant pull of the classes already placed above and below."""
    cdef double* pull = entry.scratch
    cdef double total = 0, mass = 0, lifted = 0, best = 0, value, excess
    cdef int upper = 0, i, k
    for i in range(size):
        total += entry.linear[members[i]] + shift
        mass += entry.curvature[members[i]]
    value = total / mass
    for i in range(size):
        k = members[i]
        pull[k] = entry.linear[k] + shift - entry.curvature[k] * value
        out[k] = value
    _sort_descending(members, size, pull)
    for i in range(1, size):
        lifted += pull[members[i - 1]]
        excess = lifted - entry.coupling * i * (size - i)
        if excess > best:
            best, upper = excess, i
    if upper > 0:
        _solve_set(entry, members, upper, shift - entry.coupling * (size - upper), out)
        _solve_set(entry, members + upper, size - upper, shift + entry.coupling * upper, out)


cdef inline void _sort_descending(int* members, int size, const double* key) noexcept nogil:
    # Insertion sort: the sets are small, and nearly in order after the first split.
    cdef int i, place, member
    for i in range(1, size):
        member, place = members[i], i
        while place > 0 and key[members[place - 1]] < key[member]:
            members[place] = members[place - 1]
            place -= 1
        members[place] = member
