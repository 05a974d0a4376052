from cpython.pythread cimport PyThread_type_lock

from gstruct._cython.heartbeat cimport Heartbeat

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
