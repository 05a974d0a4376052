"""What the penalties on differences between classes share.

Where the prox is positive the l1 term only lowers the linear term, and where it is negative it
only raises it. Level sets of a fused fit are independent of each other, so the prox is the positive
part of one fit without the l1 term plus the negative part of another.
"""


cdef class FusedPenalty(Penalty):
    cdef void fuse(self, const Entry* entry, double shift, double* out) noexcept nogil:
        """The prox with no l1 term, and with ``shift`` added to the linear term."""

    cdef void coupled_prox(self, Entry* entry) noexcept nogil:
        cdef double lowest = 0, highest = 0
        cdef double* fit = entry.scratch + entry.n
        if entry.l1 == 0:
            self.fuse(entry, 0, entry.x)
            return
        for k in range(entry.n):
            lowest, highest = min(lowest, entry.linear[k]), max(highest, entry.linear[k])
            entry.x[k] = 0
        if highest > entry.l1:
            self.fuse(entry, -entry.l1, fit)
            for k in range(entry.n):
                entry.x[k] = max(0.0, fit[k])
        if lowest < -entry.l1:
            self.fuse(entry, entry.l1, fit)
            for k in range(entry.n):
                entry.x[k] += min(0.0, fit[k])
