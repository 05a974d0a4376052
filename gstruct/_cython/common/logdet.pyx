"""The prox of ``-sum_k c_k logdet X_k`` and its Jacobian, on packed matrices, one per class.

For ``V = Q diag(d) Q'`` the prox is ``Q diag(y) Q'`` with ``y = (d + s) / 2`` and
``s = sqrt(d^2 + 4c)``. Its Jacobian takes ``D`` to ``Q (G * (Q' D Q)) Q'``, with the gains
``G_ij = (y_i + y_j) / (s_i + s_j)``.
"""

# The Jacobian works on panels of columns, which skips part of the upper triangle and gives threads
# something to share when there is one class.
cdef int SMALLEST_SPLIT = 64
cdef int NODES_PER_PANEL_PAIR = 384


cdef class LogDetProx:
    def __init__(self, const double[::1] weights, int n, Team team):
        cdef Py_ssize_t square = <Py_ssize_t>n * n
        self.n_classes, self.n, self.weights, self.team = len(weights), n, weights, team
        self.n_panels = 1 if n < SMALLEST_SPLIT else 2 * (1 + n // NODES_PER_PANEL_PAIR)
        self.spectra, self.roots = np.empty((2, self.n_classes, n))
        self.gains, self.matrices, self.rotated = np.empty((3, self.n_classes, square))
        self.work = np.empty((team.size, work_size(n)))
        self.failed = np.zeros(self.n_classes, dtype=np.intc)
        self.bases = [Eigenbasis(n) for _ in range(self.n_classes)]
        self.basis_of = <void**>PyMem_Malloc(self.n_classes * sizeof(void*))
        if self.basis_of == NULL:
            raise MemoryError
        for k, basis in enumerate(self.bases):
            self.basis_of[k] = <void*>basis

    def __dealloc__(self):
        PyMem_Free(self.basis_of)

    cdef int evaluate(self, double* point, double* out, bint single) except -1 nogil:
        """The prox; false on failure. The Jacobian then refers to this point and precision."""
        self.source, self.target, self.single = point, out, single
        self.team.run(_evaluate_task, <void*>self, self.n_classes)
        return self._all_succeeded()

    cdef int preimage(self, double* image, double* out) except -1 nogil:
        """The point whose prox is ``image``; false unless that is positive definite."""
        self.source, self.target = image, out
        self.team.run(_preimage_task, <void*>self, self.n_classes)
        return self._all_succeeded()

    cdef int jacobian(self, double* change, double* out) except -1 nogil:
        """The Jacobian times ``change``, which ``out`` may overwrite."""
        self.source, self.target = change, out
        self.team.run(_unpack_task, <void*>self, self.n_classes)
        self.team.run(_rotate_in_task, <void*>self, self.n_classes * self.n_panels)
        return self.team.run(_rotate_back_task, <void*>self, self.n_classes * self.n_panels)

    cdef int jacobian_diagonal(self, double* out) except -1 nogil:
        """``(Q * Q) G (Q * Q)'``, the main part of the Jacobian's diagonal."""
        self.target = out
        return self.team.run(_diagonal_task, <void*>self, self.n_classes)

    cdef double log_determinant(self) noexcept nogil:
        """``sum_k c_k logdet X_k`` at the last prox."""
        cdef double total = 0
        for k in range(self.n_classes):
            for i in range(self.n):
                total += self.weights[k] * log(self.spectra[k, i])
        return total

    def linearise(self, double[:, ::1] point, double[:, ::1] change, bint single):
        """The prox at ``point``, and the Jacobian there times ``change``."""
        cdef double[:, :, ::1] out = np.empty((2, *np.shape(point)))
        self.evaluate(&point[0, 0], &out[0, 0, 0], single)
        self.jacobian(&change[0, 0], &out[1, 0, 0])
        return np.asarray(out)

    def find_preimage(self, double[:, ::1] image):
        """``preimage`` as an array, or None."""
        cdef double[:, ::1] out = np.empty(np.shape(image))
        return np.asarray(out) if self.preimage(&image[0, 0], &out[0, 0]) else None

    cdef bint _all_succeeded(self) noexcept nogil:
        for k in range(self.n_classes):
            if self.failed[k]:
                return False
        return True

    cdef void _evaluate_class(self, int k, int worker) noexcept nogil:
        cdef Py_ssize_t offset = k * column_start(self.n, self.n)
        cdef double* work = &self.work[worker, 0]
        cdef double* spectrum = &self.spectra[k, 0]
        cdef double* roots = &self.roots[k, 0]
        cdef void* basis = self.basis_of[k]
        cdef double value, weight = self.weights[k]
        self.failed[k] = not (<Eigenbasis>basis).decompose(self.source + offset, self.single, work)
        for i in range(self.n):
            value = (<Eigenbasis>basis).values[i]
            roots[i] = sqrt(value * value + 4 * weight)
            spectrum[i] = (value + roots[i]) / 2 if value > 0 else 2 * weight / (roots[i] - value)
            self.failed[k] |= not isfinite(roots[i])
        (<Eigenbasis>basis).compose(spectrum, self.target + offset, work)
        if self.single:
            _fill_gains(self.n, spectrum, roots, <float*>&self.gains[k, 0])
        else:
            _fill_gains(self.n, spectrum, roots, &self.gains[k, 0])

    cdef void _preimage_class(self, int k, int worker) noexcept nogil:
        cdef Py_ssize_t size = column_start(self.n, self.n), i
        cdef double* image = self.source + k * size
        cdef double* out = self.target + k * size
        cdef double* matrix = &self.work[worker, 0]
        cdef double weight = self.weights[k]
        _unpack_whole(self.n, image, matrix)
        self.failed[k] = not invert(self.n, matrix, self.n, matrix + <Py_ssize_t>self.n * self.n)
        if not self.failed[k]:
            pack(self.n, self.n, matrix, M_SQRT2, out)
            for i in range(size):
                out[i] = image[i] - weight * out[i]

    cdef void _diagonal_class(self, int k, int worker) noexcept nogil:
        cdef double* vectors = &(<Eigenbasis>self.basis_of[k]).vectors[0]
        cdef double* out = self.target + k * column_start(self.n, self.n)
        cdef double* gains = &self.gains[k, 0]
        cdef double* work = &self.work[worker, 0]
        cdef double* spare = &self.matrices[k, 0]
        if self.single:
            _fill_diagonal(self.n, <float*>vectors, <float*>gains, <float*>work, <float*>spare, out)
        else:
            _fill_diagonal(self.n, vectors, gains, work, spare, out)

    cdef void _unpack_class(self, int k) noexcept nogil:
        cdef double* change = self.source + k * column_start(self.n, self.n)
        if self.single:
            _unpack_whole(self.n, change, <float*>&self.matrices[k, 0])
        else:
            _unpack_whole(self.n, change, &self.matrices[k, 0])

    cdef void _rotate_panel(self, int index, int worker, bint back) noexcept nogil:
        cdef int n = self.n, k = index // self.n_panels, panel = index % self.n_panels
        cdef int first = _panel_start(n, panel, self.n_panels)
        cdef int width = _panel_start(n, panel + 1, self.n_panels) - first
        cdef double* vectors = &(<Eigenbasis>self.basis_of[k]).vectors[0]
        cdef double* out = self.target + k * column_start(n, n) + column_start(n, first)
        cdef double* matrix = &self.matrices[k, 0]
        cdef double* rotated = &self.rotated[k, 0]
        cdef double* gains = &self.gains[k, 0]
        cdef double* work = &self.work[worker, 0]
        if back and self.single:
            _rotate_back(n, first, width, <float*>vectors, <float*>rotated, <float*>work, out)
        elif back:
            _rotate_back(n, first, width, vectors, rotated, work, out)
        elif self.single:
            _rotate_in(
                n, first, width, <float*>vectors, <float*>matrix, <float*>gains, <float*>work,
                <float*>rotated,
            )
        else:
            _rotate_in(n, first, width, vectors, matrix, gains, work, rotated)


cdef void _evaluate_task(void* prox, int k, int worker) noexcept nogil:
    (<LogDetProx>prox)._evaluate_class(k, worker)


cdef void _preimage_task(void* prox, int k, int worker) noexcept nogil:
    (<LogDetProx>prox)._preimage_class(k, worker)


cdef void _diagonal_task(void* prox, int k, int worker) noexcept nogil:
    (<LogDetProx>prox)._diagonal_class(k, worker)


cdef void _unpack_task(void* prox, int k, int _worker) noexcept nogil:
    (<LogDetProx>prox)._unpack_class(k)


cdef void _rotate_in_task(void* prox, int index, int worker) noexcept nogil:
    (<LogDetProx>prox)._rotate_panel(index, worker, False)


cdef void _rotate_back_task(void* prox, int index, int worker) noexcept nogil:
    (<LogDetProx>prox)._rotate_panel(index, worker, True)


cdef inline int _panel_start(int n, int panel, int n_panels) noexcept nogil:
    # Later panels are shorter, so equal work makes them wider. Multiples of eight suit BLAS.
    cdef double share = 2 - sqrt(4 - 3.0 * panel / n_panels)
    return n if panel == n_panels else <int>(n * share / 8 + 0.5) * 8


cdef void _unpack_whole(int n, const double* packed, real* matrix) noexcept nogil:
    unpack(n, packed, M_SQRT1_2, matrix)
    mirror(n, n, matrix, n)


cdef void _fill_gains(
    int n, const double* spectrum, const double* roots, real* gains
) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(n):
        for i in range(j, n):
            gains[j * n + i] = <real>((spectrum[i] + spectrum[j]) / (roots[i] + roots[j]))


cdef void _fill_diagonal(
    int n, real* vectors, real* gains, real* work, real* product, double* out
) noexcept nogil:
    cdef Py_ssize_t square = <Py_ssize_t>n * n, i
    cdef real* half = work + square
    for i in range(square):
        work[i] = vectors[i] * vectors[i]
    symm(True, n, n, gains, n, work, n, half, n)
    gemm(False, True, n, n, n, 1, half, n, work, n, 0, product, n)
    pack(n, n, product, 1.0, out)


cdef void _rotate_in(
    int n, int first, int width, real* vectors, real* matrix, real* gains, real* work, real* rotated
) noexcept nogil:
    """Some columns of the lower triangle, and their mirror image, of ``G * (Q' D Q)``."""
    cdef real* panel = vectors + <Py_ssize_t>first * n
    cdef real* corner = rotated + <Py_ssize_t>first * (n + 1)
    cdef Py_ssize_t i, j
    gemm(False, False, n, width, n, 1, matrix, n, panel, n, 0, work, n)
    gemm(True, False, n - first, width, n, 1, panel, n, work, n, 0, corner, n)
    for j in range(first, first + width):
        for i in range(j * (n + 1), (j + 1) * n):
            rotated[i] *= gains[i]
    mirror(n - first, width, corner, n)


cdef void _rotate_back(
    int n, int first, int width, real* vectors, real* rotated, real* work, double* out
) noexcept nogil:
    """Some packed columns of ``Q M Q'``."""
    cdef int height = n - first
    cdef real* block = work + <Py_ssize_t>width * n
    gemm(False, True, n, width, n, 1, rotated, n, vectors + first, n, 0, work, n)
    gemm(False, False, height, width, n, 1, vectors + first, n, work, n, 0, block, height)
    pack(height, width, block, M_SQRT2, out)
