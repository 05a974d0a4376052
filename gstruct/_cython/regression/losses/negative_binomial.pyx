"""The negative binomial family with the log link and a known ``size``.

It is the binomial loss of ``y`` successes in ``y + size`` trials, whose odds are mean over size.
"""


cdef class NegativeBinomialLoss(BinomialLoss):
    cdef ConstVector trials

    def __init__(self, y, roots, offset, unit, floor, size):
        BinomialLoss.__init__(self, y / (y + size), roots, offset - log(size), unit, floor)
        self.trials, self.room_below, self.room_above = y + size, y, np.full(len(y), size)

    cdef void moments(self, double* errors, double* variances) noexcept nogil:
        BinomialLoss.moments(self, errors, variances)
        for i in range(self.size):
            errors[i] *= self.trials[i]
            variances[i] *= self.trials[i]

    cdef void divergences(self, double* shifts, double* out) noexcept nogil:
        for i in range(self.size):
            shifts[i] /= self.trials[i]
        BinomialLoss.divergences(self, shifts, out)
        for i in range(self.size):
            out[i] *= self.trials[i]
