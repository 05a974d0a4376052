"""Solve one column, growing its working set from the violators, and write it into the covariances.

The new column of ``W`` is ``-W t / theta``, and its Schur complement is ``1 / theta``. So ``W``
stays positive definite however roughly the column is solved; only its feasibility suffers.
"""

cdef double EDGE_MARGIN = 1.03  # an edge this near to entering is in the next working set
cdef int FEWEST_ENTRANTS = 24  # allowed in a round; a larger set may treble
cdef int MAX_ROUNDS = 20  # of growth, enough for any such set
cdef int MAX_PASSES = 200  # in one round; the next sweep takes up what is left
# Errors are squared, and relative to the precision.
cdef double COLUMN_ACCURACY = 0.04  # the error that is left, over that of the first pass
cdef double LARGEST_COLUMN_ERROR = 1e-2  # more could leave a later column with no solution
cdef double TOLERATED_DISTURBANCE = 300  # by columns solved at the same time, over the error left


cdef class WholeMatrices:
    """The iterate that all the columns share. Classes that nothing couples are solved apart."""

    cdef double[:, :, ::1] covariances  # W
    cdef double[:, :, ::1] precisions  # each column as its own last update left it
    cdef double[:, ::1] variances, diagonals  # the diagonals of those two
    cdef int n_coupled  # how many classes are solved together
    cdef unsigned char[:, :, ::1] expected  # for each such set, the edges in the graph or nearly
    cdef double least_error  # that a column need aim at, for each class

    def __init__(self, Component component):
        cdef int n_classes = component.n_classes, n = component.n
        self.n_coupled = n_classes if component.objective.lam2 > 0 else 1
        self.covariances, self.precisions = np.empty((2, n_classes, n, n))
        self.variances, self.diagonals = np.empty((2, n_classes, n))
        self.expected = np.empty((n_classes // self.n_coupled, n, n), np.uint8)


cdef class ColumnUpdate:
    """``solve`` changes nothing that other columns read, so several may run at once."""

    cdef WholeMatrices whole
    cdef Component component
    cdef Column column
    cdef ColumnNewton newton
    cdef int n, n_classes, node, first_class
    # These have a number for every node.
    cdef double[:, ::1] slopes
    cdef double[:, ::1] fitted, change  # the new column of W, and how it differs from the old
    cdef double[::1] l1, coupling, violations
    cdef unsigned char[::1] chosen, expected
    cdef double first_error, target, weight
    cdef int n_newton

    def __init__(self, Component component, WholeMatrices whole):
        self.whole, self.component = whole, component
        self.n, self.n_classes = component.n, whole.n_coupled
        self.column = Column(self.component.objective.penalty, self.n_classes, self.n)
        self.newton = ColumnNewton(self.column)
        self.slopes, self.fitted, self.change = np.empty((3, self.n_classes, self.n))
        self.l1, self.coupling, self.violations = np.empty((3, self.n))
        self.chosen, self.expected = np.empty((2, self.n), np.uint8)

    cdef void load(self, int node, int first_class, Py_ssize_t sweep) noexcept nogil:
        cdef const Py_ssize_t* nodes = self.component.nodes
        cdef unsigned char* chosen = &self.chosen[0]
        cdef const double* row
        cdef const double* x
        cdef double* slopes
        cdef int n = self.n, i, k
        cdef double weight
        self.node, self.first_class, self.first_error, self.weight = node, first_class, 0, 0
        self.n_newton, self.column.work, self.column.random_state = 0, 0, sweep * n + node
        self.column.weights = &self.component.objective.class_weights[first_class]
        self.column.covariances = &self.whole.covariances[first_class, 0, 0]
        for i in range(n):
            weight = self.component.objective.edge_weight(nodes[node], nodes[i])
            self.l1[i] = weigh(self.component.objective.lam1, weight)
            self.coupling[i] = weigh(self.component.objective.lam2, weight)
        self.l1[node] = self.component.objective.diagonal_lam1 / 2
        self.coupling[node] = self.component.objective.diagonal_lam2 / 2
        memcpy(chosen, &self.whole.expected[first_class, node, 0], n)
        for k in range(self.n_classes):
            row = &self.component.objective.covariances[first_class + k, nodes[node], 0]
            x, slopes = &self.whole.precisions[first_class + k, node, 0], &self.slopes[k, 0]
            weight = self.column.weights[k]
            self.weight += weight
            for i in range(n):
                slopes[i] = weight * row[nodes[i]]
                chosen[i] |= x[i] != 0
            slopes[node] /= 2

    cdef void solve(self) noexcept nogil:
        cdef int _round
        for _round in range(MAX_ROUNDS):
            self._gather()
            self._minimise()
            self._fit()
            if not self._inflation() * self._find_violations() > self.target:
                break
            self._admit_violators()

    cdef void revise(self, double disturbance) noexcept nogil:
        """Solve again, if ``follow`` found too large an error."""
        cdef double limit = TOLERATED_DISTURBANCE * self.target
        if disturbance > min(limit, LARGEST_COLUMN_ERROR * self.weight):
            self.solve()

    cdef double follow(self, ColumnUpdate earlier) noexcept nogil:
        """Refit to a column that was stored since this one's ``solve``. Returns the error in it."""
        cdef int node = self.node, other = earlier.node, k
        cdef const double* x
        cdef const double* diagonals
        cdef double* fitted
        cdef double error = 0, share, before, squares
        for k in range(self.n_classes):
            x, fitted = &self.whole.precisions[self.first_class + k, node, 0], &self.fitted[k, 0]
            diagonals = &self.whole.diagonals[self.first_class + k, 0]
            share, before, squares = -x[other] / x[node], fitted[other], 0
            if share != 0:
                axpy(self.n, share, &earlier.change[k, 0], fitted)
                squares = share * share * weighted_squares(self.n, diagonals, &earlier.change[k, 0])
            fitted[other] = -self._times_edges(k, &earlier.fitted[k, 0]) / x[node]
            fitted[node] = (1 - self._times_edges(k, fitted)) / x[node]
            squares += diagonals[other] * (fitted[other] - before) ** 2
            error += self.column.weights[k] * x[node] * squares
        return error

    cdef double store(self) noexcept nogil:
        """Returns the squared change in ``W``, relative to the precision."""
        cdef Py_ssize_t n = self.n, node = self.node, i
        cdef unsigned char* expected = &self.whole.expected[self.first_class, 0, 0]
        cdef const double* fitted
        cdef double* diagonals
        cdef double* change
        cdef double* matrix
        cdef double total = 0, weight
        cdef int k
        for k in range(self.n_classes):
            fitted, change = &self.fitted[k, 0], &self.change[k, 0]
            matrix = &self.whole.covariances[self.first_class + k, 0, 0]
            diagonals = &self.whole.diagonals[self.first_class + k, 0]
            diagonals[node] = self.column.diagonal(k)
            if not diagonals[node] > 0:
                return INFINITY
            self.whole.variances[self.first_class + k, node] = fitted[node]
            for i in range(n):
                change[i] = fitted[i] - matrix[node * n + i]
                matrix[node * n + i] = fitted[i]
            for i in range(n):
                matrix[i * n + node] = fitted[i]
            weight = self.column.weights[k] * diagonals[node]
            total += weight * weighted_squares(n, diagonals, change)
        for i in range(n):
            expected[node * n + i] = expected[i * n + node] = self.expected[i]
        self.column.work += COLUMN_WORK + STORE_WORK * n * self.n_classes
        return total

    cdef inline double _times_edges(self, int k, const double* vector) noexcept nogil:
        cdef const double* x = &self.column.x[k * self.column.stride]
        cdef double total = 0
        cdef int member
        for member in range(self.column.n_members):
            total += x[member] * vector[self.column.members[member]]
        return total

    cdef void _gather(self) noexcept nogil:
        cdef int* members = &self.column.members[0]
        cdef int count = 0, member, at, i, k
        self.chosen[self.node] = False
        for i in range(self.n):
            members[count] = i
            count += self.chosen[i] & (self.l1[i] < INFINITY)
        members[count] = self.node
        self.column.resize(count)
        for member in range(count + 1):
            self.column.l1[member] = self.l1[members[member]]
            self.column.coupling[member] = self.coupling[members[member]]
        for k in range(self.n_classes):
            for member in range(count + 1):
                at, i = k * self.column.stride + member, members[member]
                self.column.x[at] = self.whole.precisions[self.first_class + k, self.node, i]
                self.column.variances[at] = self.whole.variances[self.first_class + k, i]
                self.column.slopes[at] = self.slopes[k, i]
        self.column.multiply(&self.column.x[0], &self.column.products[0])

    cdef double _inflation(self) noexcept nogil:
        """About how far a step of coordinate descent understates the error behind it."""
        cdef double total = 0
        cdef int k
        for k in range(self.n_classes):
            total += self.whole.variances[self.first_class + k, self.node] * self.column.diagonal(k)
        return total / self.n_classes

    cdef void _minimise(self) noexcept nogil:
        """Descend, and take a Newton step whenever that is less work than going on."""
        cdef double previous = INFINITY, spent = 0, step_work = 0, error, before, ahead, share
        cdef int n_passes
        for n_passes in range(1, MAX_PASSES + 1):
            before = self.column.work
            error = self.column.descend() * self._inflation()
            self.first_error = max(self.first_error, error)
            share = min(COLUMN_ACCURACY * self.first_error / self.weight, LARGEST_COLUMN_ERROR)
            self.target = max(share, self.whole.least_error) * self.weight
            if not error > self.target or n_passes == MAX_PASSES:
                return
            spent += self.column.work - before
            ahead = 0 if previous == INFINITY else steps_to_reach(self.target, error, previous) - 1
            ahead *= self.column.work - before
            previous = error
            if spent + ahead < step_work:
                continue
            step_work = self.newton.plan()
            if spent + ahead >= step_work:
                self.n_newton += 1
                if not self.newton.step():
                    step_work *= 4
                previous, spent = INFINITY, 0

    cdef void _fit(self) noexcept nogil:
        """Record the column, and set ``fitted``."""
        cdef Py_ssize_t n = self.n
        cdef const double* matrix
        cdef const double* x
        cdef double* fitted
        cdef double* column
        cdef int member, i, k
        cdef double inverse
        for k in range(self.n_classes):
            x, fitted = &self.column.x[k * self.column.stride], &self.fitted[k, 0]
            matrix = &self.whole.covariances[self.first_class + k, 0, 0]
            column = &self.whole.precisions[self.first_class + k, self.node, 0]
            column[self.node] = self.column.diagonal(k)
            inverse = 1 / column[self.node]
            memset(fitted, 0, n * sizeof(double))
            for member in range(self.column.n_members):
                i = self.column.members[member]
                column[i] = x[member]
                if x[member] != 0:
                    add_multiple(n, -x[member] * inverse, matrix + i * n, fitted)
                    self.column.work += CALL_WORK + STREAM_WORK * n
            fitted[self.node] = self.column.explained(k) + inverse

    cdef double _find_violations(self) noexcept nogil:
        """What each edge outside the working set would gain by entering, and the total."""
        cdef double* peaks = &self.violations[0]
        cdef const double* fitted
        cdef const double* slopes
        cdef const double* x
        cdef double total = 0, weight
        cdef int n = self.n, member, i, k
        memset(peaks, 0, n * sizeof(double))
        memset(&self.expected[0], 0, n)
        for k in range(self.n_classes):
            fitted, slopes, weight = &self.fitted[k, 0], &self.slopes[k, 0], self.column.weights[k]
            for i in range(n):
                peaks[i] = max(peaks[i], fabs(weight * fitted[i] - slopes[i]))
            x = &self.column.x[k * self.column.stride]
            for member in range(self.column.n_members):
                self.expected[self.column.members[member]] |= x[member] != 0
        peaks[self.node] = 0
        for i in range(n):
            if (EDGE_MARGIN * peaks[i] > self.l1[i]) & (self.expected[i] == 0):
                peaks[i] = self._violation(i)
                total += peaks[i]
            else:
                peaks[i] = 0
        self.column.work += SCAN_WORK * n * (self.n_classes + 2)
        return total

    cdef double _violation(self, int i) noexcept nogil:
        """Also notes whether the edge is expected in the next sweep."""
        cdef Entry entry = self.column.entry_of(0)
        cdef int k
        for k in range(entry.n):
            entry.linear[k] = self.column.weights[k] * self.fitted[k, i] - self.slopes[k, i]
            entry.curvature[k] = self.column.gain(k) * self.whole.variances[self.first_class + k, i]
        entry.l1, entry.coupling = self.l1[i] / EDGE_MARGIN, self.coupling[i] / EDGE_MARGIN
        self.expected[i] = self._squared_prox(&entry) > 0
        if self.chosen[i] or not self.expected[i]:
            return 0
        entry.l1, entry.coupling = self.l1[i], self.coupling[i]
        return self._squared_prox(&entry)

    cdef double _squared_prox(self, Entry* entry) noexcept nogil:
        cdef double total = 0
        self.column.penalty.prox(entry)
        self.column.work += self.column.penalty.work(entry.n) / 2
        for k in range(entry.n):
            total += entry.curvature[k] * entry.x[k] * entry.x[k]
        return total

    cdef void _admit_violators(self) noexcept nogil:
        """The worst of them: most of the others vanish once those have entered."""
        cdef int room = max(2 * self.column.n_members, FEWEST_ENTRANTS), count, i
        cdef const double* violations = &self.violations[0]
        cdef double level = 0, worst = 0, total
        while True:
            count, total = 0, 0
            for i in range(self.n):
                count += violations[i] > level
                total += violations[i] * (violations[i] > level)
                worst = max(worst, violations[i])
            if count <= room or not level < total / count < worst:
                break
            level = total / count
        for i in range(self.n):
            self.chosen[i] |= violations[i] > level


cdef inline double weighted_squares(int n, const double* weights, const double* x) noexcept nogil:
    cdef double even = 0, odd = 0  # two sums, so that neither waits for the other
    cdef int i
    for i in range(0, n - 1, 2):
        even += weights[i] * x[i] * x[i]
        odd += weights[i + 1] * x[i + 1] * x[i + 1]
    if n % 2:
        even += weights[n - 1] * x[n - 1] * x[n - 1]
    return even + odd
