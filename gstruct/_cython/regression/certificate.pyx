"""The duality gap between any primal point and any dual point.

The dual point is scaled down until it is feasible. No scaling cancels a slope on an unpenalised
column, so the scale is zero unless those are at rounding level; zero is always feasible, and gives
a gap of the whole objective. The gap is a sum of two Fenchel-Young differences, each non-negative,
so no large terms cancel.
"""

# The error allowed in a product with the dual point, over the two vectors' norms.
cdef double PRODUCT_ROUNDING = 1e-13


cdef struct GapCertificate:
    double loss
    double objective
    double gap


cdef double rounding_of(ConstVector dual) noexcept nogil:
    return PRODUCT_ROUNDING * sqrt(dot(dual.shape[0], &dual[0], &dual[0]))


cdef GapCertificate certify(
    Loss loss, NormPenalty penalty, double lam, ConstVector x, ConstVector fit,
    ConstVector dual, ConstVector slope, Vector rest,
) noexcept nogil:
    """The objective, and the gap over it, which is infinite if x is infeasible.

    ``fit`` is ``A x`` and ``slope`` is ``A' dual``; ``rest`` receives the part of the slope
    that the bounds' multipliers leave.
    """
    cdef double rounding = rounding_of(dual), paired = 0, magnitude = 0, scale, gap
    cdef double penalised = lam * penalty.value(x)
    cdef double value = loss.value(fit)
    cdef GapCertificate result = GapCertificate(value, value + penalised, INFINITY)
    penalty.add_multipliers(x, slope, lam, rest)
    for j in range(penalty.size):
        if x[j] != 0:
            paired += rest[j] * x[j]
            magnitude += fabs(x[j]) / sqrt(penalty.metric[j])
    if isfinite(result.objective) and loss.is_feasible(fit, magnitude):
        scale = penalty.dual_scale(x, rest, lam, rounding)
        scale = min(scale, loss.largest_scale(dual, rounding))
        penalised += penalty.conjugate(rest, lam, scale)
        gap = loss.gap(fit, dual, scale) + fabs(penalised + scale * paired)
        if not (gap < result.objective and isfinite(rounding)):
            gap = result.objective
        result.gap = gap / max(result.objective, loss.floor)
    return result
