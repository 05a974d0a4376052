"""What the other extensions may call without the GIL."""

from cpython.pythread cimport PyThread_type_lock

cdef enum:
    CHUNK = 4096  # entries in a task: few enough for the cache, and enough to be worth handing out


cdef class Heartbeat:
    cdef object callback
    cdef double due

    cdef int beat(self) except -1 nogil


# ``worker`` is below the team's size, and picks the scratch memory of the running thread.
ctypedef void (*Task)(void* context, int index, int worker) noexcept nogil


cdef struct Helper:
    PyThread_type_lock alarm
    bint called


cdef class Team:
    cdef readonly int size
    cdef Heartbeat heartbeat
    cdef double polling
    cdef list threads
    cdef Helper* helpers
    cdef PyThread_type_lock guard, finished
    cdef Task task
    cdef void* context
    cdef int front, back, unfinished
    cdef bint leader_waits, closing

    cdef int run(self, Task task, void* context, int count) except -1 nogil
    cdef int _listen(self) except -1 nogil
    cdef void _call_helpers(self) noexcept nogil
    cdef bint _run_one(self, int worker) noexcept nogil
    cdef void _acquire(self, PyThread_type_lock lock) noexcept nogil


cdef class Anderson:
    cdef Py_ssize_t size
    cdef int memory, n_chunks, stride
    cdef int count, newest
    cdef bint has_previous, extrapolated
    cdef double previous_norm
    cdef Team team
    cdef float[:, :, ::1] history
    cdef float[:, :, ::1] partial_products
    cdef double[:, ::1] gram, factor
    cdef double[::1] solution
    cdef float[::1] coefficients
    # The arguments of the call in progress, for its tasks.
    cdef double* point
    cdef const double* residual

    cdef void reset(self) noexcept nogil
    cdef void resize(self, Py_ssize_t size) noexcept nogil
    cdef void shift(self) noexcept nogil
    cdef int advance(self, double* point, const double* residual, double norm) except -1 nogil

    cdef bint _fit(self) noexcept nogil
    cdef void _record_chunk(self, int chunk) noexcept nogil
    cdef void _step_chunk(self, int chunk) noexcept nogil
    cdef void _undo_chunk(self, int chunk) noexcept nogil


cdef class Eigenbasis:
    cdef int n
    cdef bint single
    cdef double[::1] values
    cdef double[::1] vectors  # n by n, and holding floats when ``single``

    cdef bint decompose(self, const double* packed, bint single, double* work) noexcept nogil
    cdef void compose(self, const double* spectrum, double* packed, double* work) noexcept nogil


cpdef Py_ssize_t work_size(Py_ssize_t n) noexcept nogil


cdef class LogDetProx:
    cdef int n_classes, n, n_panels
    cdef Team team
    cdef list bases
    cdef void** basis_of
    cdef const double[::1] weights
    cdef double[:, ::1] spectra, roots, gains, matrices, rotated, work
    cdef int[::1] failed
    # The arguments of the call in progress, for its tasks.
    cdef bint single
    cdef double* source
    cdef double* target

    cdef int evaluate(self, double* point, double* out, bint single) except -1 nogil
    cdef int preimage(self, double* image, double* out) except -1 nogil
    cdef int jacobian(self, double* change, double* out) except -1 nogil
    cdef int jacobian_diagonal(self, double* out) except -1 nogil
    cdef double log_determinant(self) noexcept nogil

    cdef bint _all_succeeded(self) noexcept nogil
    cdef void _evaluate_class(self, int k, int worker) noexcept nogil
    cdef void _preimage_class(self, int k, int worker) noexcept nogil
    cdef void _diagonal_class(self, int k, int worker) noexcept nogil
    cdef void _unpack_class(self, int k) noexcept nogil
    cdef void _rotate_panel(self, int index, int worker, bint back) noexcept nogil


cdef void shrink_group(
    Py_ssize_t size, double* x, double step, const double* metric, const double* lower,
    const double* upper,
) noexcept nogil
