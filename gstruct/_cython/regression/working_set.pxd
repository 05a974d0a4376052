from gstruct._cython.regression.penalty cimport Penalty


cdef class WorkingSet:
    cdef Penalty penalty
    cdef object required
    cdef object columns
    cdef object scores
    cdef double margin
    cdef int failures
    cdef Py_ssize_t least_room

    cdef void score(self, const double[::1] slope, double lam, double rounding)
    cdef void report(self, bint sufficed)
    cdef object choose(self, list supports, bint along_path)
