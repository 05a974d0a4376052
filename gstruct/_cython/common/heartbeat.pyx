"""Lets a loop that has released the GIL hear Ctrl-C and cancellation."""

cdef double INTERVAL_SECONDS = 0.05  # too short to notice, too rare to contend for the GIL


cdef class Heartbeat:
    """Call ``beat`` freely: it takes the GIL only now and then, and ``callback`` may raise."""

    def __init__(self, callback):
        self.callback = callback
        self.due = monotonic() + INTERVAL_SECONDS

    cdef int beat(self) except -1 nogil:
        cdef double now = monotonic()
        if now >= self.due:
            self.due = now + INTERVAL_SECONDS
            with gil:
                PyErr_CheckSignals()
                self.callback()
