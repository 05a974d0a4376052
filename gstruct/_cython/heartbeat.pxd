cdef class Heartbeat:
    cdef object callback
    cdef double due

    cdef int beat(self) except -1 nogil
