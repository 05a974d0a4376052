"""What the Newton loop needs of a penalty ``P``: a norm, plus any ridge term and bounds.

A ``slope`` is ``A'u`` for a dual point ``u``: at a solution, minus a subgradient of ``lam * P``.
``metric`` is each coordinate's share of the proximal step, about one over its column's squared
norm, which makes the loop indifferent to the columns' units.
"""

cdef double BOUNDLESS_LAM = 1e100  # at which only an unpenalised coordinate limits a slope


cdef class NormPenalty:
    cdef readonly Py_ssize_t size
    cdef ConstVector metric
    cdef bint bounded
    cdef readonly bint is_polyhedral  # so that it adds no curvature to a Newton system
    cdef bint is_elastic  # whether every norm has a ridge beside it
    cdef bint has_overlap

    def evaluate(self, ConstVector x):
        return self.value(x)

    def proximal_point(self, ConstVector centre, ConstVector slope, lam, sigma):
        point = np.empty(self.size)
        self.prox(centre, slope, lam, sigma, point)
        return point

    def jacobian(self, ConstVector x, lam, sigma):
        cdef Jacobian jacobian = Jacobian(self.size)
        self.linearise(x, lam, sigma, jacobian)
        return jacobian

    def dual_norm(self, ConstVector x, ConstVector slope, rounding=0.0):
        """The least ``lam`` at which ``slope`` is dual feasible, given the bounds held at x."""
        cdef Vector rest = np.empty(self.size)
        self.add_multipliers(x, slope, 0, rest)
        return self.dual_ratio(rest, 1, rounding, 0, None)

    def bound_multipliers(self, ConstVector x, ConstVector slope, lam):
        rest = np.empty(self.size)
        self.add_multipliers(x, slope, lam, rest)
        return rest - np.asarray(slope)

    def list_free(self, ConstVector x):
        free = np.empty(self.size, dtype=np.intp)
        return free[:self.find_free(x, free)]

    def column_norms(self):
        raise NotImplementedError

    cpdef NormPenalty restrict(self, columns):
        """The penalty on these ascending coordinates, with the others held at zero."""
        raise NotImplementedError

    cdef double value(self, ConstVector x) noexcept nogil:
        """P(x), for x within the bounds"""

    cdef double dual_scale(
        self, ConstVector x, ConstVector slope, double lam, double rounding
    ) noexcept nogil:
        """The multiple of the dual point, up to one, with which to certify ``x``.

        A ridge allows any slope, but a faint one charges more for it than scaling costs.
        """
        cdef double scale = 1 / self.ratio_at(x, slope, lam, rounding), whole, paired
        if not self.is_elastic or scale == 1:
            return scale
        whole = 1 / self.dual_ratio(slope, BOUNDLESS_LAM, rounding, 1, None)
        paired = dot(self.size, &slope[0], &x[0])
        if self.conjugate(slope, lam, whole) + whole * paired <= (
            self.conjugate(slope, lam, scale) + scale * paired
        ):
            return whole
        return scale

    cdef double ratio_at(
        self, ConstVector x, ConstVector slope, double lam, double rounding
    ) noexcept nogil:
        """``dual_ratio`` with a floor of one, or a bound that meets it if ``x`` is a solution."""
        return self.dual_ratio(slope, lam, rounding, 1, None)

    cdef double conjugate(self, ConstVector slope, double lam, double scale) noexcept nogil:
        """That of ``lam * P`` at ``scale * slope``, for up to ``dual_scale``. A norm's is zero."""
        return 0

    cdef void prox(
        self, ConstVector centre, ConstVector slope, double lam, double sigma, Vector out
    ) noexcept nogil:
        """out = argmin lam P(x) + slope'x + sum((x - centre)^2 / (2 sigma metric))"""

    cdef void clip(self, Vector x) noexcept nogil:
        """Move x to the nearest point within the bounds."""

    cdef void linearise(self, ConstVector x, double lam, double sigma, Jacobian out) noexcept nogil:
        """Minus the derivative of the prox in ``slope``, where its value is ``x``."""

    cdef void add_multipliers(
        self, ConstVector x, ConstVector slope, double lam, Vector out
    ) noexcept nogil:
        """out = slope + the multipliers of the bounds that hold at ``x``"""

    cdef double dual_ratio(
        self, ConstVector slope, double lam, double rounding, double floor, Vector scores
    ) noexcept nogil:
        """The dual norm of ``slope`` over ``lam``, or ``floor`` if that is more.

        Each entry may be off by ``rounding`` times its column's norm. Unless ``scores`` is None,
        its entries are raised to the multiple of ``lam`` at which their coordinates would enter.
        """

    cdef void mark_crossed(
        self, ConstVector start, ConstVector end, unsigned char[::1] flags
    ) noexcept nogil:
        """Raise the flags of the coordinates that meet a kink at zero between the two points."""

    cdef Py_ssize_t find_free(self, ConstVector x, Indices out) noexcept nogil:
        """Count the coordinates with no penalty and not at a bound, and list those that fit."""
