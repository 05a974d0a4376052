"""What the solvers' operations cost, so that they can choose among methods without a clock.

The unit is a nanosecond or two on one core. Only the ratios matter, and only to the speed.
"""

cdef double CALL_WORK = 15  # a short call to BLAS
cdef double PASS_WORK = 300  # a pass of coordinate descent, apart from its entries
cdef double COLUMN_WORK = 1000  # a column's update, apart from its entries
# For each number that is:
cdef double AXPY_WORK = 0.25  # added from the cache
cdef double STREAM_WORK = 0.5  # added from memory
cdef double GATHER_WORK = 1  # read from scattered places
cdef double SCAN_WORK = 2  # compared with its penalty
cdef double STORE_WORK = 12  # stored, and later packed, extrapolated and factorised
# Against a prox within a column, one in ADMM counts for less: it is in a long, shared loop.
cdef double SHARED_PROX_WORK = 0.6
cdef double UNSHARED_WORK = 1.5  # for columns of several classes that are solved one at a time
cdef double CACHED_NUMBERS = 1.3e5  # a megabyte: about what a core has to itself
cdef double UNCACHED_WORK = 3  # for a number beyond those


cdef inline double crowding(double n_numbers) noexcept nogil:
    """What work on so many numbers counts for, since some will have left the cache."""
    return 1 + (UNCACHED_WORK - 1) * max(1 - CACHED_NUMBERS / n_numbers, 0.0)


cdef inline double newton_work(double n_unknowns) noexcept nogil:
    return 2000 + n_unknowns * (100 + n_unknowns * (4 + n_unknowns / 50))


cdef inline double kink_work(double n_unknowns) noexcept nogil:
    return 500 + n_unknowns * (20 + n_unknowns / 3)


cdef inline double admm_work(
    int n_classes, double n, double iterations, double decompositions
) noexcept nogil:
    """Apart from the penalty's prox. One class counts for more, since it leaves threads idle."""
    cdef double iteration = 1000 + n * n * (6 + n / 45)
    cdef double decomposition = 2000 + n * (1400 + n * (55 + n / 20))
    return max(n_classes, 1.5) * (iterations * iteration + decompositions * decomposition)


cdef enum Outcome:  # of an iteration
    UNSOLVED
    SOLVED  # a subproblem only
    CERTIFIED
    STALLED
    BROKEN


cdef struct Progress:
    int n_iter
    double error  # the least so far; it goes as the gap
    double gain  # the fall in its logarithm for each iteration, lately


cdef inline Progress no_progress() noexcept nogil:
    return Progress(0, INFINITY, 0)


cdef inline void note_iteration(Progress* progress, double error) noexcept nogil:
    """The gain is an average over about the last third of the iterations."""
    error = max(min(error, progress.error), DBL_MIN)
    if progress.n_iter > 0:
        progress.gain += (log(progress.error / error) - progress.gain) * 3 / (progress.n_iter + 2)
    progress.n_iter += 1
    progress.error = error


cdef inline double steps_to_reach(double target, double error, double previous) noexcept nogil:
    """At the last step's rate, which is taken to gain a twentieth at least."""
    return log(target / error) / log(min(error / previous, 0.95))
