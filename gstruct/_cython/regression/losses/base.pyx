"""What the Newton loop needs of a loss ``f`` of the fit ``z = A x``.

The methods down to ``is_feasible`` describe ``f`` itself, and serve the certificate. The others
describe a model of ``f`` around a centre, whose conjugate is smooth and strongly convex: that is
what each subproblem minimises. A loss reads and writes only the first ``size`` entries of a
vector. ``floor`` is the objective below which differences are rounding.
"""

# A stiffer proximal term on the dual conditions the Newton system, and slows the multipliers.
cdef double DUAL_STIFFNESS = 1e-2, MAX_STIFFNESS = 1
cdef double MAX_CONDITION = 1e11  # which leaves a Newton step about five digits


cdef class Loss:
    cdef readonly int size
    cdef readonly double floor
    cdef readonly bint is_smooth  # so that it has ``differentiate``
    cdef readonly bint is_quadratic
    cdef bint has_kinks  # in its gradient, and so has ``confine``

    def evaluate(self, ConstVector fit):
        return self.value(fit)

    def gradient_at(self, ConstVector fit):
        gradient = np.empty(self.size)
        self.gradient(fit, gradient)
        return gradient

    def curvature_at(self, ConstVector fit):
        """The weights of a smooth loss's Hessian."""
        slopes, weights = np.empty((2, self.size))
        self.differentiate(fit, slopes, weights)
        return weights

    cdef double value(self, ConstVector fit) noexcept nogil:
        """f(fit), measured from the saturated model, so that it is the gap at a dual of zero"""
        return self.gap(fit, fit, 0)

    cdef void gradient(self, ConstVector fit, Vector out) noexcept nogil:
        """out = a subgradient of f at fit"""

    cdef void differentiate(self, ConstVector fit, Vector slopes, Vector variances) noexcept nogil:
        """The gradient, and the weights from which the design makes the Hessian."""

    cdef double largest_scale(self, ConstVector dual, double rounding) noexcept nogil:
        """The largest multiple of ``dual``, up to one, in the domain of the conjugate."""
        return 1

    cdef double gap(self, ConstVector fit, ConstVector dual, double scale) noexcept nogil:
        """f(fit) + f*(scale dual) - scale dual'fit, computed without cancellation"""

    cdef double confine(self, ConstVector fit, Vector dual, double price) noexcept nogil:
        """Clip ``dual`` to the conjugate's domain, and return about the gap that will leave.

        ``price`` is what the gap gains for each unit by which that moves a slope.
        """

    cdef bint is_feasible(self, ConstVector fit, double magnitude) noexcept nogil:
        """Whether f(fit) is finite, given the size of the terms that were summed into fit."""
        return True

    cdef void recentre(self, ConstVector fit, ConstVector dual, double sigma) noexcept nogil:
        """Build the model for a proximal step of ``sigma`` from this point."""

    cdef void invert_gradient(self, ConstVector dual, Vector out) noexcept nogil:
        """out = the fit at which the model's gradient is ``dual``"""

    cdef void linearise(
        self, ConstVector dual, double long_sigma, Vector model_fit, Curvature out
    ) noexcept nogil:
        """Write the derivative of ``invert_gradient``, which gave ``model_fit`` at ``dual``.

        A ``long_sigma`` above the model's sigma lengthens the proximal step of the linearised
        model, which moves ``model_fit`` too.
        """

    cdef double proximal_terms(self, ConstVector dual) noexcept nogil:
        """Twice the model's own proximal terms at this point."""
        return 0

    cdef bint accepts(self, ConstVector fit, double proximal_terms) noexcept nogil:
        """Whether the model held as far as ``fit``; if not, the next one is more careful."""
        return True


cdef double dual_stiffness(double sigma) noexcept nogil:
    """The weight of the proximal term on a dual variable in which the conjugate is flat.

    It fades as sigma grows, until the Newton system's condition number would pass its limit.
    """
    return max(DUAL_STIFFNESS / sigma, min(sigma / MAX_CONDITION, MAX_STIFFNESS))
