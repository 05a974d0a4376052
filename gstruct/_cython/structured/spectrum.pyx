"""Functions of a packed symmetric matrix, for a loop that is written in Python."""


cdef class Spectrum:
    cdef Eigenbasis basis
    cdef double[::1] work

    def __init__(self, int n):
        self.basis, self.work = Eigenbasis(n), np.empty(work_size(n))

    def decompose(self, const double[::1] packed, bint single):
        """The eigenvalues, rising, or NaN on failure. Off-diagonal entries come times sqrt(2)."""
        cdef bint done
        with nogil:
            done = self.basis.decompose(&packed[0], single, &self.work[0])
        return np.array(self.basis.values) if done else np.full(self.basis.n, NAN)

    def compose(self, const double[::1] values):
        """The last matrix, with these non-negative eigenvalues in place of its own."""
        cdef double[::1] out = np.empty(<Py_ssize_t>self.basis.n * (self.basis.n + 1) // 2)
        with nogil:
            self.basis.compose(&values[0], &out[0], &self.work[0])
        return np.asarray(out)

    def inverse(self, const double[::1] entries):
        """Roughly, of the matrix with these plain entries; None unless it is positive definite."""
        cdef double[::1] out = np.empty(entries.shape[0])
        cdef double* matrix = &self.work[0]
        cdef int n = self.basis.n
        cdef bint done
        with nogil:
            unpack(n, &entries[0], 1.0, matrix)
            mirror(n, n, matrix, n)
            done = invert(n, matrix, n, matrix + <Py_ssize_t>n * n)
            pack(n, n, matrix, 1.0, &out[0])
        return np.asarray(out) if done else None

    def log_determinant(self, const double[::1] entries):
        """Of the matrix with these plain entries; NaN unless it is positive definite."""
        cdef double value
        with nogil:
            unpack(self.basis.n, &entries[0], 1.0, &self.work[0])
            if not factorise(self.basis.n, &self.work[0], &value):
                value = NAN
        return value
