"""Sums over the rows at risk at each event time, and back, in time linear in the rows.

The partial likelihood has a *term* for each time, or under Efron's rule for each event. A term
counts whole the rows that survive its time, and ``keep`` of each row that has its event then.
Times that no row joins fall into separate *runs*, as strata do.
"""


cdef struct Sum:  # in twice the precision, since rows that enter late are subtracted
    double high, low


cdef inline void add_exactly(Sum* total, double value) noexcept nogil:
    cdef double high = total.high + value
    cdef double taken = high - total.high
    total.low += (total.high - (high - taken)) + (value - taken)
    total.high = high


@cython.final
cdef class RiskSets:
    """A row survives the times from ``firsts`` up to ``ends``, and ``event_times`` may follow.

    That is -1 for a row with no event, as ``row_runs`` is for a row that is never at risk.
    """

    cdef Py_ssize_t n_rows, n_times, n_terms, n_runs
    cdef ConstIndices firsts, ends, event_times, row_runs, time_runs, term_times
    cdef ConstVector keeps
    cdef double[:, ::1] running, before  # each row of these is a Sum, for one time
    cdef Vector at_events

    def __init__(self, firsts, ends, event_times, row_runs, time_runs, term_times, keeps):
        self.firsts, self.ends, self.event_times = firsts, ends, event_times
        self.row_runs, self.time_runs = row_runs, time_runs
        self.term_times, self.keeps = term_times, keeps
        self.n_rows, self.n_times, self.n_terms = len(firsts), len(time_runs), len(keeps)
        self.n_runs = time_runs.max() + 1
        self.running, self.before = np.empty((2, self.n_times, 2))
        self.at_events = np.empty(self.n_times)

    def sum_rows(self, ConstVector by_row):
        cdef Vector by_term = np.empty(self.n_terms)
        self.gather(&by_row[0], &by_term[0])
        return np.asarray(by_term)

    def sum_terms(self, ConstVector by_term):
        cdef Vector by_row = np.empty(self.n_rows)
        self.spread(&by_term[0], &by_row[0])
        return np.asarray(by_row)

    cdef inline bint opens_run(self, Py_ssize_t time) noexcept nogil:
        return time == 0 or self.time_runs[time] != self.time_runs[time - 1]

    cdef void gather(self, const double* by_row, double* by_term) noexcept nogil:
        """For each term, the sum over its rows."""
        cdef Sum* changes = <Sum*>&self.running[0, 0]
        cdef Sum total = Sum(0, 0)
        cdef Py_ssize_t first, time, i, k
        self.running[:, :] = 0
        self.at_events[:] = 0
        for i in range(self.n_rows):
            first = self.firsts[i]
            if first < self.ends[i]:
                add_exactly(changes + self.ends[i] - 1, by_row[i])
                if not self.opens_run(first):
                    add_exactly(changes + first - 1, -by_row[i])
            if self.event_times[i] >= 0:
                self.at_events[self.event_times[i]] += by_row[i]
        for time in range(self.n_times - 1, -1, -1):
            add_exactly(&total, changes[time].high)
            total.low += changes[time].low
            changes[time].high = total.high + total.low
            if self.opens_run(time):
                total = Sum(0, 0)
        for k in range(self.n_terms):
            time = self.term_times[k]
            by_term[k] = changes[time].high + self.keeps[k] * self.at_events[time]

    cdef void spread(self, const double* by_term, double* by_row) noexcept nogil:
        """For each row, the sum over its terms: the transpose of ``gather``."""
        cdef Sum* through = <Sum*>&self.running[0, 0]
        cdef Sum* before = <Sum*>&self.before[0, 0]
        cdef Sum total = Sum(0, 0)
        cdef Py_ssize_t first, last, time, i, k = 0
        for time in range(self.n_times):
            if self.opens_run(time):
                total = Sum(0, 0)
            before[time], self.at_events[time] = total, 0
            while k < self.n_terms and self.term_times[k] == time:
                add_exactly(&total, by_term[k])
                self.at_events[time] += self.keeps[k] * by_term[k]
                k += 1
            through[time] = total
        for i in range(self.n_rows):
            first, last, time = self.firsts[i], self.ends[i] - 1, self.event_times[i]
            by_row[i] = self.at_events[time] if time >= 0 else 0
            if first <= last:
                by_row[i] += (through[last].high - before[first].high) + (
                    through[last].low - before[first].low
                )
