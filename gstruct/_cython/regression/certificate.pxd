from gstruct._cython.regression.losses.base cimport Loss
from gstruct._cython.regression.penalty cimport Penalty


cdef struct Certificate:
    double loss
    double objective
    double gap


cdef double rounding_of(const double[::1] dual) noexcept nogil
cdef Certificate certify(
    Loss loss, Penalty penalty, double lam, const double[::1] x, const double[::1] fit,
    const double[::1] dual, const double[::1] slope, double[::1] rest,
) noexcept nogil
