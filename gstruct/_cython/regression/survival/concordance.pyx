"""Harrell's count of the pairs whose order of events a risk score gets right."""


def count_concordant(RiskSets sets, ConstVector weights, ConstIndices ranks):
    """The weight of the pairs in which the row with the event outranks one that survives it.

    Equal ``ranks``, which count from zero, give half.
    """
    cdef Py_ssize_t n = sets.n_rows, next_end = n - 1, next_first = n - 1, next_event = n - 1
    cdef ConstIndices by_end = np.argsort(sets.ends), by_first = np.argsort(sets.firsts)
    cdef ConstIndices by_event = np.argsort(sets.event_times)
    cdef Vector tree = np.zeros(n + 1)  # Fenwick's, of the survivors' weights by rank
    cdef double total = 0
    cdef Py_ssize_t time, i
    with nogil:
        for time in range(sets.n_times - 1, -1, -1):
            while next_end >= 0 and sets.ends[by_end[next_end]] > time:
                i, next_end = by_end[next_end], next_end - 1
                add_to_tree(tree, ranks[i], weights[i])
            while next_first >= 0 and sets.firsts[by_first[next_first]] > time:
                i, next_first = by_first[next_first], next_first - 1
                add_to_tree(tree, ranks[i], -weights[i])
            while next_event >= 0 and sets.event_times[by_event[next_event]] == time:
                i, next_event = by_event[next_event], next_event - 1
                total += weights[i] * (sum_below(tree, ranks[i]) + sum_below(tree, ranks[i] + 1))
    return total / 2


cdef void add_to_tree(Vector tree, Py_ssize_t rank, double weight) noexcept nogil:
    cdef Py_ssize_t place = rank + 1
    while place < tree.shape[0]:
        tree[place] += weight
        place += place & -place


cdef double sum_below(ConstVector tree, Py_ssize_t rank) noexcept nogil:
    cdef double total = 0
    while rank > 0:
        total += tree[rank]
        rank -= rank & -rank
    return total
