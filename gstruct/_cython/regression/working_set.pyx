"""Picks the columns to solve on: those in use, and those most likely to enter.

A column's score is the multiple of lambda at which it would enter, so above one it violates
optimality. Columns within a margin of one are taken too; the margin learns from each outcome.
"""

cdef Py_ssize_t MIN_COLUMNS = 200  # so few are not worth choosing from
# However cheap new columns are beside a pass over X, more than this make the Newton systems slow.
cdef Py_ssize_t MAX_LEAST_ROOM = 1000
# After this many sets in a row have proved too small, no column is dropped, which ends any cycle.
cdef int MAX_FAILURES_WITH_DROPS = 8

# A wider margin makes larger sets, and fewer that fail and cost another pass over X.
cdef double MIN_MARGIN = 0.04, MAX_MARGIN = 0.4
cdef double MARGIN_AFTER_SUCCESS = 0.7, MARGIN_AFTER_FAILURE = 2.5
# New columns per column in use. Along a path the scores are a better guide, and deserve more room.
cdef double GROWTH = 1.5
cdef double GROWTH_ALONG_PATH = 6
# Once the square of the columns in use is this share of the entries of X, the systems cost more
# than the passes over X, and sets are kept tight.
cdef double COSTLY_SHARE = 0.1
cdef double GROWTH_WHEN_COSTLY = 0.2
# After a failure, the set keeps its unused columns that score above this.
cdef double NEARLY_ACTIVE = 0.9
cdef double MAX_IDLE_SHARE = 0.1  # so few unwanted columns are kept, since they often come back
cdef double NEARLY_ALL = 0.9  # from this share of the columns, choosing costs more than it saves


cdef class WorkingSet:
    cdef NormPenalty penalty
    cdef object required, columns, scores
    cdef double margin, costly_size
    cdef int failures
    cdef Py_ssize_t least_room

    def __init__(self, NormPenalty penalty, required, double entries, double n_rows):
        cdef double affordable = entries / n_rows ** 2  # columns that cost as much as a pass
        self.costly_size = sqrt(COSTLY_SHARE * entries)
        self.least_room = <Py_ssize_t>min(max(affordable, MIN_COLUMNS), MAX_LEAST_ROOM)
        self.penalty, self.required = penalty, required
        self.columns = required
        self.scores = np.zeros(penalty.size)
        self.margin = MIN_MARGIN

    cdef void score(self, ConstVector slope, double lam, double rounding):
        """Count this slope, met or expected at ``lam``, in the next choice."""
        cdef Vector scores = self.scores
        with nogil:
            self.penalty.dual_ratio(slope, lam, rounding, 1 - self.margin, scores)

    cdef void report(self, bint sufficed):
        self.failures = 0 if sufficed else self.failures + 1
        self.margin *= MARGIN_AFTER_SUCCESS if sufficed else MARGIN_AFTER_FAILURE
        self.margin = min(max(self.margin, MIN_MARGIN), MAX_MARGIN)

    cdef bint is_everything(self):
        return len(self.columns) == self.penalty.size

    cdef bint is_costly(self, Py_ssize_t in_use):
        return in_use > self.costly_size and not self.is_everything()

    cdef object choose(self, list supports, bint along_path):
        """The ascending columns of the next set, which holds every one of the supports.

        A set that has not changed is the same array.
        """
        if self.is_everything():
            return self.columns
        # The null fit has no scores, and needs no more than the required columns.
        is_small = self.penalty.size <= MIN_COLUMNS and self.scores.any()
        chosen = np.zeros(self.penalty.size, dtype=bool)
        for support in [self.required, *supports]:
            chosen[support] = True
        in_use, growth = np.count_nonzero(chosen), GROWTH
        if along_path:
            growth = GROWTH_WHEN_COSTLY if self.is_costly(in_use) else GROWTH_ALONG_PATH
        room = max(self.least_room, int(growth * in_use))
        if self.failures > MAX_FAILURES_WITH_DROPS:
            chosen[self.columns] = True
            room = max(room, len(self.columns) // 2)
        elif self.failures > 0:
            chosen[self.columns[self.scores[self.columns] > NEARLY_ACTIVE]] = True
        candidates = np.flatnonzero((self.scores > 0) & ~chosen)
        if len(candidates) > room:
            # Ties stay together: they are the columns that make a group violate.
            scores = self.scores[candidates]
            candidates = candidates[scores >= np.partition(scores, -room)[-room]]
        chosen[candidates] = True
        if np.count_nonzero(~chosen[self.columns]) <= MAX_IDLE_SHARE * len(self.columns):
            chosen[self.columns] = True
        if np.count_nonzero(chosen) >= NEARLY_ALL * self.penalty.size or is_small:
            chosen[:] = True
        self.scores[:] = 0
        if not (chosen[self.columns].all() and np.count_nonzero(chosen) == len(self.columns)):
            self.columns = np.flatnonzero(chosen)
        return self.columns
