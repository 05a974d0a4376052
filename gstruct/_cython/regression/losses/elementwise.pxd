cdef void exponentiate(double[::1] values) noexcept nogil
cdef void take_log(double[::1] values) noexcept nogil
cdef void take_log_one_plus(double[::1] values) noexcept nogil
