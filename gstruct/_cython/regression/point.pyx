"""A primal and a dual point at one lambda, apart from any working set."""

# A straight line through two solutions is trusted no further than this many times their distance.
cdef double MAX_EXTRAPOLATION = 2


@cython.final
cdef class Point:
    """``values`` are the non-zero coefficients, at the ascending ``columns``."""

    cdef readonly double lam
    cdef readonly object columns, values, fit, dual
    cdef readonly double loss, objective, gap
    cdef readonly int n_steps

    def __init__(self, lam, columns, values, fit, dual, n_steps=0):
        self.lam, self.columns, self.values = lam, columns, values
        self.fit, self.dual, self.n_steps = fit, dual, n_steps
        self.loss = self.objective = self.gap = INFINITY

    cdef void scatter(self, ConstIndices columns, Vector out):
        """out = the coefficients at these ascending columns"""
        cdef ConstIndices own = self.columns
        cdef ConstVector values = self.values
        cdef Py_ssize_t k = 0, j
        for j in range(columns.shape[0]):
            while k < own.shape[0] and own[k] < columns[j]:
                k += 1
            out[j] = values[k] if k < own.shape[0] and own[k] == columns[j] else 0


cdef Point point_from(Iterate iterate, ConstIndices columns, double lam, int n_steps):
    x = np.asarray(iterate.x)
    support = x.nonzero()[0]
    return Point(
        lam, np.asarray(columns)[support], x[support], np.array(iterate.fit),
        np.array(iterate.dual), n_steps,
    )


cdef void extrapolate(Point older, Point newer, double lam, ConstIndices columns, Iterate out):
    """Guess ``x`` and ``dual`` at ``lam``. ``older`` may be None; no coefficient crosses zero."""
    cdef ConstVector new_dual = newer.dual
    cdef ConstVector old_dual = new_dual
    cdef double ahead = 0, guess
    cdef Py_ssize_t i, j
    newer.scatter(columns, out.x)
    if older is not None and older.lam > newer.lam:
        ahead = (newer.lam - lam) / (older.lam - newer.lam)
    if 0 < ahead <= MAX_EXTRAPOLATION:
        old_dual = older.dual
        older.scatter(columns, out.slope)
        for j in range(columns.shape[0]):
            guess = out.x[j] + ahead * (out.x[j] - out.slope[j])
            out.x[j] = guess if guess * out.x[j] > 0 else 0
    for i in range(new_dual.shape[0]):
        out.dual[i] = new_dual[i] + ahead * (new_dual[i] - old_dual[i])
