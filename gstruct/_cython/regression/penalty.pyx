"""What the Newton loop needs of a penalty ``P``: a norm, plus any ridge term and bounds.

A ``slope`` is ``A'u`` for a dual point ``u``: at a solution, minus a subgradient of ``lam * P``.
``metric`` is each coordinate's share of the proximal step, about one over its column's squared
norm, which makes the loop indifferent to the columns' units.
"""


cdef class Penalty:
    cdef readonly Py_ssize_t size
    cdef const double[::1] metric

    def evaluate(self, const double[::1] x):
        return self.value(x)

    def proximal_point(self, const double[::1] centre, const double[::1] slope, lam, sigma):
        point = np.empty(self.size)
        self.prox(centre, slope, lam, sigma, point)
        return point

    def jacobian(self, const double[::1] x, lam, sigma):
        cdef Jacobian jacobian = Jacobian(self.size)
        self.linearise(x, lam, sigma, jacobian)
        return jacobian

    def dual_norm(self, const double[::1] x, const double[::1] slope, rounding=0.0):
        """The least ``lam`` at which ``slope`` is dual feasible, given the bounds held at x."""
        cdef double[::1] rest = np.empty(self.size)
        self.absorb(x, slope, 0, rest)
        return self.excess(rest, 1, rounding, 0, None)

    def bound_multipliers(self, const double[::1] x, const double[::1] slope, lam):
        rest = np.empty(self.size)
        self.absorb(x, slope, lam, rest)
        return rest - np.asarray(slope)

    cpdef Penalty restrict(self, columns):
        """The penalty on these ascending coordinates, with the others held at zero."""
        raise NotImplementedError

    cdef double value(self, const double[::1] x) noexcept nogil:
        """P(x), for x within the bounds"""

    cdef double conjugate(self, const double[::1] slope, double lam) noexcept nogil:
        """That of any squared term of ``lam * P``; a norm's is zero where ``excess`` allows."""
        return 0

    cdef void prox(
        self, const double[::1] centre, const double[::1] slope, double lam, double sigma,
        double[::1] out,
    ) noexcept nogil:
        """out = argmin lam P(x) + slope'x + sum((x - centre)^2 / (2 sigma metric))"""

    cdef void clip(self, double[::1] x) noexcept nogil:
        """Move x to the nearest point within the bounds."""

    cdef void linearise(
        self, const double[::1] x, double lam, double sigma, Jacobian out
    ) noexcept nogil:
        """Minus the derivative of the prox in ``slope``, where its value is ``x``."""

    cdef void absorb(
        self, const double[::1] x, const double[::1] slope, double lam, double[::1] out
    ) noexcept nogil:
        """out = slope + the multipliers of the bounds that hold at ``x``"""

    cdef double excess(
        self, const double[::1] slope, double lam, double rounding, double floor,
        double[::1] scores,
    ) noexcept nogil:
        """The dual norm of ``slope`` over ``lam``, or ``floor`` if that is more.

        Each entry may be off by ``rounding`` times its column's norm. Unless ``scores`` is None,
        its entries are raised to the multiple of ``lam`` at which their coordinates would enter.
        """

    cdef Py_ssize_t find_free(self, const double[::1] x, Py_ssize_t[::1] out) noexcept nogil:
        """Count the coordinates with no penalty and not at a bound, and list those that fit."""
