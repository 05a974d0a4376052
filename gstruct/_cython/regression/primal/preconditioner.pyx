"""About the inverse of a Hessian plus the inverse of a Jacobian."""


cdef class Preconditioner:
    """This one needs only the Hessian's ``diagonal``. Others are rescaled to it as it changes.

    Vectors hold the active columns.
    """

    cdef double cost  # of one use, as in Hessian
    cdef bint is_spoilt

    cdef void use_columns(self, Hessian hessian):
        """Move to this Hessian's working set."""

    cdef int follow(self, Jacobian jacobian) except -1 nogil:
        """Get ready for these active columns."""

    cdef void apply(
        self, Jacobian jacobian, const double* diagonal, const double* residual, double* out
    ) noexcept nogil:
        jacobian.apply(residual, out, diagonal)
