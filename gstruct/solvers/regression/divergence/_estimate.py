"""Degrees of freedom by Hutchinson's trace estimator, for active sets too large to factorise."""

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._parallel import checkpoint
from gstruct._support._seeds import own_generator
from gstruct.solvers.regression._scaled_problem import ScaledProblem

PROBES = 16  # the error falls with their root, and with the size of the active set
# A proximal step so long that it adds no curvature of its own.
LONG_STEP = 1e8
# The solves need be no more exact than the probes are.
CG_TOLERANCE = 1e-3
CG_STEPS = 1000
CONSTRAINT_WEIGHT = 1e4  # stiff enough to hold a constraint row, and mild enough for CG


def estimate_divergence(problem: ScaledProblem, x: Floats, lam: float, weights: Floats) -> float:
    """``trace(B inverse(B'B + Hessian) B')``, with B the active columns times root weights."""
    from scipy.sparse.linalg import LinearOperator, cg

    design, n = problem.design, problem.n_data_rows
    jacobian = problem.penalty.jacobian(x, lam, LONG_STEP)
    active = jacobian.active_positions()
    row_weights = np.append(weights, np.full(design.n_rows - n, CONSTRAINT_WEIGHT))
    diagonal = weights.mean() * problem.penalty.column_norms()[active] ** 2

    def multiply(vector: Floats) -> Floats:
        checkpoint()
        image = row_weights * design.times(active, vector)
        return design.transposed_times(active, image) + jacobian.inverse_times(vector)

    shape = (len(active), len(active))
    system = LinearOperator(shape, multiply, dtype=float)
    preconditioner = LinearOperator(shape, lambda v: jacobian.times(v, diagonal), dtype=float)
    # The same probes at every lambda keep the estimate smooth along a path.
    rng = own_generator()
    total = 0.0
    for _ in range(PROBES):
        probe = np.pad(rng.choice([-1.0, 1.0], n) * np.sqrt(weights), (0, design.n_rows - n))
        slope = design.transposed_times(active, probe)
        total += slope @ cg(system, slope, rtol=CG_TOLERANCE, maxiter=CG_STEPS, M=preconditioner)[0]
    return total / PROBES
