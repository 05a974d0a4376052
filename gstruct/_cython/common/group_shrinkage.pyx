"""argmin ||x|| + sum((x - s)^2 / (2 step metric)), for lower <= x <= upper.

A non-zero answer of length ``r`` is ``clip(s r / (r + step metric))``. With one metric and no
bound in the way ``r`` is ``||s|| - step metric``; otherwise it is a one-dimensional root.
"""

cdef int MAX_ROOT_STEPS = 200  # enough for bisection alone
cdef double ROOT_TOLERANCE = 4e-16  # two units in the last place


cdef struct Group:
    Py_ssize_t size
    double* s
    double step
    const double* metric
    const double* lower
    const double* upper


cdef void shrink_group(
    Py_ssize_t size, double* x, double step, const double* metric, const double* lower,
    const double* upper,
) noexcept nogil:
    """Overwrite ``s``, given in ``x``, with the answer. The bounds may be NULL."""
    cdef Group group = Group(size, x, step, metric, lower, upper)
    cdef double length = 0, factor, radius
    cdef bint closed_form = lower == NULL
    for j in range(size):
        length += x[j] * x[j]
        closed_form &= metric[j] == metric[0]
    if closed_form:
        length = sqrt(length)
        factor = 1 - step * metric[0] / length if length > step * metric[0] else 0
        for j in range(size):
            x[j] *= factor
        return
    radius = 0 if vanishes(&group) else find_radius(&group)
    for j in range(size):
        x[j] = clip(&group, j, x[j] * radius / (radius + step * metric[j]))


cdef inline double clip(const Group* group, Py_ssize_t j, double value) noexcept nogil:
    if group.lower == NULL:
        return value
    return min(max(value, group.lower[j]), group.upper[j])


cdef bint vanishes(const Group* group) noexcept nogil:
    cdef double squares = 0
    for j in range(group.size):
        if clip(group, j, 0) != 0:
            return False
        if clip(group, j, group.s[j]) != 0:
            squares += (group.s[j] / (group.step * group.metric[j])) ** 2
    return squares <= 1


cdef double find_radius(const Group* group) noexcept nogil:
    """Bracketed Newton steps on ``r / ||x(r)|| - 1``, which rises and is nearly straight."""
    cdef double low = 0, high = 0, radius, square, derivative, share, free, value, residual
    cdef Py_ssize_t j
    for j in range(group.size):
        high += clip(group, j, group.s[j]) ** 2
    high = radius = sqrt(high)
    for _ in range(MAX_ROOT_STEPS):
        square = derivative = 0
        for j in range(group.size):
            share = radius / (radius + group.step * group.metric[j])
            free = group.s[j] * share
            value = clip(group, j, free)
            square += value * value
            derivative += value * value * (share if value == free else 1)
        residual = radius / sqrt(square) - 1
        if not fabs(residual) > ROOT_TOLERANCE or high - low <= ROOT_TOLERANCE * high:
            break
        if residual > 0:
            high = radius
        else:
            low = radius
        radius -= residual * sqrt(square) * (square / derivative)
        if not low < radius < high:
            radius = sqrt(low * high) if low > 0 else high / 16
    return radius
