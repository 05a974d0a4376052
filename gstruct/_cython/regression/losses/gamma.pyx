"""The gamma family with the log link.

It is the Poisson loss of a count of one, whose mean is ``y`` over the fitted mean. That falls as
the predictor rises, so slopes change sign.
"""


cdef class GammaLoss(PoissonLoss):
    def __init__(self, y, roots, offset, unit, floor):
        PoissonLoss.__init__(self, np.ones(len(y)), roots, offset - np.log(y), unit, floor)
        self.room_below, self.room_above = self.room_above, self.room_below

    cdef void predict(self, ConstVector fit) noexcept nogil:
        PoissonLoss.predict(self, fit)
        scal(self.size, -1, &self.eta[0])

    cdef void moments(self, double* errors, double* variances) noexcept nogil:
        PoissonLoss.moments(self, errors, variances)
        scal(self.size, -1, errors)

    cdef void divergences(self, double* shifts, double* out) noexcept nogil:
        scal(self.size, -1, shifts)
        PoissonLoss.divergences(self, shifts, out)
