"""Products with a large symmetric matrix, cut into tasks.

Beside sparse data a team has the cores and BLAS has one thread, so the team must share these out
too. With no team, BLAS does it.
"""

cdef int MIN_SHARED_ORDER = 400
cdef int STRIP_PANEL = 16  # columns that stay in the cache from one product to the next


cdef struct SymmetricJob:
    int order, stride, count
    double* matrix
    double* given
    double* out
    double factor


cdef int strip_start(int order, int share) noexcept nogil:
    """The first column of a share of the lower triangle. The shares have equal areas."""
    return <int>(order * (1 - sqrt(1 - <double>share / N_SHARES)))


cdef void shared_symv(Team team, SymmetricJob job) noexcept nogil:
    """out = matrix @ given, where ``out`` has room for a vector from each share"""
    cdef int share
    if team is None or job.order < MIN_SHARED_ORDER:
        symv(job.order, job.matrix, job.stride, job.given, job.out)
        return
    team.run(symv_share, &job, N_SHARES)
    for share in range(1, N_SHARES):
        axpy(job.order, 1, job.out + share * job.order, job.out)


cdef void symv_share(void* context, int share, int worker) noexcept nogil:
    cdef SymmetricJob* job = <SymmetricJob*>context
    cdef int first = strip_start(job.order, share), last = strip_start(job.order, share + 1)
    cdef int below = job.order - last, width
    cdef Py_ssize_t stride = job.stride
    cdef double* out = job.out + share * job.order
    cdef double* panel
    memset(out, 0, job.order * sizeof(double))
    symv(last - first, job.matrix + first * (stride + 1), stride, job.given + first, out + first)
    while first < last and below > 0:
        width, panel = min(STRIP_PANEL, last - first), job.matrix + first * stride + last
        gemv(True, below, width, 1, panel, stride, job.given + last, 1, out + first)
        gemv(False, below, width, 1, panel, stride, job.given + first, 1, out + last)
        first += width


cdef void shared_syrk(Team team, SymmetricJob job) noexcept nogil:
    """matrix += factor * given @ given', for ``count`` given columns"""
    if team is None or job.order < MIN_SHARED_ORDER:
        add_to_strip(&job, 0, job.order)
    else:
        team.run(syrk_share, &job, N_SHARES)


cdef void syrk_share(void* context, int share, int worker) noexcept nogil:
    cdef SymmetricJob* job = <SymmetricJob*>context
    add_to_strip(job, strip_start(job.order, share), strip_start(job.order, share + 1))


cdef void add_to_strip(SymmetricJob* job, int first, int last) noexcept nogil:
    cdef double* corner = job.matrix + first * (<Py_ssize_t>job.stride + 1)
    cdef int n = job.order, width = last - first
    syrk(False, width, job.count, job.factor, job.given + first, n, 1, corner, job.stride)
    if last < n:
        gemm(
            False, True, n - last, width, job.count, job.factor, job.given + last, n,
            job.given + first, n, 1, corner + width, job.stride,
        )


cdef void shared_symm(Team team, SymmetricJob job) noexcept nogil:
    """out = matrix @ given, for ``count`` given columns. Each task copies the matrix, so two do."""
    if team is None or job.order < MIN_SHARED_ORDER:
        multiply_columns(&job, 0, job.count)
    else:
        team.run(symm_half, &job, 2)


cdef void symm_half(void* context, int half, int worker) noexcept nogil:
    cdef SymmetricJob* job = <SymmetricJob*>context
    multiply_columns(job, half * job.count // 2, (half + 1) * job.count // 2)


cdef void multiply_columns(SymmetricJob* job, int first, int last) noexcept nogil:
    cdef int n = job.order
    symm(
        False, n, last - first, job.matrix, job.stride, job.given + first * n, n,
        job.out + first * n, n,
    )
