"""Guess the next solution along a path from the last two."""

import dataclasses

from gstruct._cython.network import extend_line
from gstruct.solvers.network._problem import NetworkSolution

_LONGEST_STEP = 1.5  # over the last one; further on, a straight line is no guide


def extrapolate(
    earlier: NetworkSolution, last: NetworkSolution, lam1: float, lam2: float
) -> NetworkSolution:
    """A start for these penalties. It need not be valid: the solver makes it so."""
    before = last.lam1 - earlier.lam1 + last.lam2 - earlier.lam2
    step = lam1 - last.lam1 + lam2 - last.lam2
    if not (earlier.converged and last.converged and before and 0 < step / before <= _LONGEST_STEP):
        return last
    precision = extend_line(earlier.precision, last.precision, step / before, True)
    covariance = extend_line(earlier.covariance, last.covariance, step / before, False)
    return dataclasses.replace(last, precision=precision, covariance=covariance)
