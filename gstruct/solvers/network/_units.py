"""Bring covariances of extreme size near one, since the penalties take their fourth powers."""

import dataclasses
import math

import numpy as np

from gstruct._support._arrays import Floats
from gstruct.solvers.network._problem import NetworkProblem, NetworkSolution


def choose_unit(covariances: Floats) -> float:
    """A power of two, so that dividing by it is exact; one for all ordinary data."""
    largest = float(np.diagonal(covariances, axis1=1, axis2=2).max())
    return 1.0 if largest == 0 or 1e-30 < largest < 1e30 else 2.0 ** math.floor(math.log2(largest))


def convert(solution: NetworkSolution, problem: NetworkProblem, factor: float) -> NetworkSolution:
    """The solution when covariances and penalties are multiplied by ``factor``."""
    if factor == 1:
        return solution
    shift = problem.covariances.shape[1] * math.log(factor)
    rise = shift * float(problem.class_weights.sum())
    phases = (
        dataclasses.replace(each, objective=each.objective + rise) for each in solution.phases
    )
    return dataclasses.replace(
        solution,
        lam1=solution.lam1 * factor,
        lam2=solution.lam2 * factor,
        precision=solution.precision / factor,
        covariance=solution.covariance * factor,
        log_determinants=solution.log_determinants - shift,
        objective=solution.objective + rise,
        dual=None if solution.dual is None else solution.dual * factor,
        phases=tuple(phases),
    )
