"""A primal and a dual point at one lambda, apart from any working set."""

# A straight line through two solutions is trusted no further than this many times their distance.
cdef double MAX_EXTRAPOLATION = 2


cdef struct Work:
    int primal_iterations, primal_steps, ssnal_iterations, ssnal_steps


@cython.final
cdef class Point:
    """``values`` are the non-zero coefficients, at the ascending ``columns``."""

    cdef readonly double lam
    cdef readonly object columns, values, fit, dual
    cdef readonly double loss, objective, gap
    cdef ConstIndices column_view
    cdef ConstVector value_view, fit_view, dual_view
    cdef Work spent
    cdef bint is_stuck  # it failed its certificate, and a retry found nothing to do

    def __init__(self, lam, columns, values, fit, dual):
        self.lam = lam
        self.columns, self.values, self.fit, self.dual = columns, values, fit, dual
        self.column_view, self.value_view = columns, values
        self.fit_view, self.dual_view = fit, dual
        self.loss = self.objective = self.gap = INFINITY

    @property
    def n_steps(self):
        return self.spent.primal_steps + self.spent.ssnal_steps

    @property
    def work(self):
        """The iterations and Newton steps of the primal method, and those of SSNAL."""
        return (
            (self.spent.primal_iterations, self.spent.primal_steps),
            (self.spent.ssnal_iterations, self.spent.ssnal_steps),
        )

    cdef void write(self, Vector zeros) noexcept nogil:
        for k in range(self.column_view.shape[0]):
            zeros[self.column_view[k]] = self.value_view[k]

    cdef void erase(self, Vector written) noexcept nogil:
        for k in range(self.column_view.shape[0]):
            written[self.column_view[k]] = 0

    cdef void scatter(self, ConstIndices columns, Vector out):
        """out = the coefficients at these ascending columns"""
        cdef ConstIndices own = self.column_view
        cdef ConstVector values = self.value_view
        cdef Py_ssize_t k = 0, j
        for j in range(columns.shape[0]):
            while k < own.shape[0] and own[k] < columns[j]:
                k += 1
            out[j] = values[k] if k < own.shape[0] and own[k] == columns[j] else 0


cdef Point point_from(Iterate iterate, ConstIndices columns, double lam):
    cdef Py_ssize_t count = 0, j
    for j in range(columns.shape[0]):
        count += iterate.x[j] != 0
    cdef Point point = Point(
        lam, np.empty(count, np.intp), np.empty(count), np.empty(iterate.fit.shape[0]),
        np.empty(iterate.fit.shape[0]),
    )
    cdef Py_ssize_t* support = <Py_ssize_t*>&point.column_view[0] if count else NULL
    cdef double* values = <double*>&point.value_view[0] if count else NULL
    cdef size_t length = iterate.fit.shape[0] * sizeof(double)
    count = 0
    for j in range(columns.shape[0]):
        if iterate.x[j] != 0:
            support[count], values[count] = columns[j], iterate.x[j]
            count += 1
    memcpy(<double*>&point.fit_view[0], &iterate.fit[0], length)
    memcpy(<double*>&point.dual_view[0], &iterate.dual[0], length)
    return point


cdef double distance_ahead(Point older, Point newer, double lam):
    """Of ``lam`` beyond the newer point, over that of the older one; zero if that is no guide."""
    if older is None or not older.lam > newer.lam:
        return 0
    cdef double ahead = (newer.lam - lam) / (older.lam - newer.lam)
    return ahead if 0 < ahead <= MAX_EXTRAPOLATION else 0


cdef void extend_line(ConstVector older, ConstVector newer, double ahead, Vector out):
    for i in range(out.shape[0]):
        out[i] = newer[i] + ahead * (newer[i] - older[i])


cdef void guess_dual(Point older, Point newer, double lam, ConstIndices columns, Iterate out):
    """Guess ``x`` and ``dual`` at ``lam``. ``older`` may be None; no coefficient crosses zero."""
    cdef double ahead = distance_ahead(older, newer, lam), guess
    cdef Py_ssize_t j
    newer.scatter(columns, out.x)
    extend_line((older if ahead else newer).dual_view, newer.dual_view, ahead, out.dual)
    if ahead:
        older.scatter(columns, out.slope)
        for j in range(columns.shape[0]):
            guess = out.x[j] + ahead * (out.x[j] - out.slope[j])
            out.x[j] = guess if guess * out.x[j] > 0 else 0


cdef void guess_fit(Point older, Point newer, double lam, ConstIndices columns, Iterate out):
    """Guess ``x`` and its ``fit``, on columns that hold those of both points."""
    cdef double ahead = distance_ahead(older, newer, lam)
    newer.scatter(columns, out.x)
    extend_line((older if ahead else newer).fit_view, newer.fit_view, ahead, out.fit)
    if ahead:
        older.scatter(columns, out.slope)
        extend_line(out.slope, out.x, ahead, out.x)
