"""Threads that share the short parallel steps of a loop without taking the GIL.

They are Python's own threads and locks, so no OpenMP runtime is needed. How work is cut into tasks
never depends on the team's size, and so neither does any answer.
"""


cdef class Team:
    """The calling thread and, inside a ``with`` block, ``size - 1`` helpers.

    Whatever the tasks use must outlive the block: after an interrupt, helpers may be busy until
    it ends. With no ``heartbeat``, nothing interrupts ``run``. Waking a sleeping thread takes
    longer than many tasks do, so a wait begins with ``polling`` seconds of polling.
    """

    def __cinit__(self, int size, Heartbeat heartbeat=None, double polling=3e-4):
        self.polling = polling
        self.heartbeat = heartbeat
        self.threads = []
        self.helpers = <Helper*>PyMem_Calloc(size, sizeof(Helper))
        if self.helpers == NULL:
            raise MemoryError
        self.size = size
        self.guard, self.finished = _new_held_lock(), _new_held_lock()
        PyThread_release_lock(self.guard)
        for worker in range(1, size):
            self.helpers[worker].alarm = _new_held_lock()

    def __dealloc__(self):
        _free_lock(self.guard)
        _free_lock(self.finished)
        for worker in range(1, self.size):
            _free_lock(self.helpers[worker].alarm)
        PyMem_Free(self.helpers)

    def __enter__(self):
        try:
            for worker in range(1, self.size):
                thread = threading.Thread(target=self._help, args=(worker,), daemon=True)
                thread.start()
                self.threads.append(thread)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_error):
        with nogil:
            self._acquire(self.guard)
            self.closing, self.back = True, self.front
            self._call_helpers()
            PyThread_release_lock(self.guard)
        for thread in self.threads:
            thread.join()

    def _help(self, int worker):
        cdef bint closing = False
        with nogil:
            while not closing:
                self._acquire(self.helpers[worker].alarm)
                self._acquire(self.guard)
                self.helpers[worker].called, closing = False, self.closing
                PyThread_release_lock(self.guard)
                while self._run_one(worker):
                    pass

    cdef int run(self, Task task, void* context, int count) except -1 nogil:
        """Call ``task`` for each index below ``count``, and listen for Ctrl-C between calls."""
        cdef bint waits
        if self.size == 1 or count == 1:
            for index in range(count):
                task(context, index, 0)
                self._listen()
            return 0
        self._acquire(self.guard)
        self.task, self.context = task, context
        self.front, self.back, self.unfinished, self.leader_waits = 0, count, count, False
        self._call_helpers()
        PyThread_release_lock(self.guard)
        while self._run_one(0):
            self._listen()
        self._acquire(self.guard)
        waits = self.unfinished > 0
        self.leader_waits = waits
        PyThread_release_lock(self.guard)
        if waits:
            self._acquire(self.finished)

    cdef int _listen(self) except -1 nogil:
        return 0 if self.heartbeat is None else self.heartbeat.beat()

    cdef void _call_helpers(self) noexcept nogil:
        for worker in range(1, self.size):
            if not self.helpers[worker].called:
                self.helpers[worker].called = True
                PyThread_release_lock(self.helpers[worker].alarm)

    cdef bint _run_one(self, int worker) noexcept nogil:
        # Leader and helpers take from opposite ends, so data tends to stay in one core's cache.
        cdef int index = -1
        self._acquire(self.guard)
        if self.front < self.back and worker == 0:
            index = self.front
            self.front += 1
        elif self.front < self.back:
            self.back -= 1
            index = self.back
        PyThread_release_lock(self.guard)
        if index < 0:
            return False
        self.task(self.context, index, worker)
        self._acquire(self.guard)
        self.unfinished -= 1
        if self.unfinished == 0 and self.leader_waits:
            PyThread_release_lock(self.finished)
        PyThread_release_lock(self.guard)
        return True

    cdef void _acquire(self, PyThread_type_lock lock) noexcept nogil:
        cdef double deadline
        if PyThread_acquire_lock(lock, NOWAIT_LOCK):
            return
        deadline = monotonic() + self.polling
        while monotonic() < deadline:
            if PyThread_acquire_lock(lock, NOWAIT_LOCK):
                return
        PyThread_acquire_lock(lock, WAIT_LOCK)


cdef PyThread_type_lock _new_held_lock() except NULL:
    cdef PyThread_type_lock lock = PyThread_allocate_lock()
    if lock == NULL:
        raise MemoryError
    PyThread_acquire_lock(lock, NOWAIT_LOCK)
    return lock


cdef void _free_lock(PyThread_type_lock lock) noexcept:
    if lock != NULL:
        PyThread_acquire_lock(lock, NOWAIT_LOCK)
        PyThread_release_lock(lock)
        PyThread_free_lock(lock)
