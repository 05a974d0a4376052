"""Hand a part to the solver of dense and joint networks."""

from dataclasses import replace

import numpy as np

from gstruct._cython.common import Heartbeat, Team
from gstruct._cython.sparse_network import eliminate
from gstruct._support._memory import check_memory
from gstruct._support._parallel import checkpoint
from gstruct.solvers.network._components import bytes_needed
from gstruct.solvers.network._problem import NetworkProblem, NetworkSolution, Phase
from gstruct.solvers.network._solver import NetworkSolver
from gstruct.solvers.sparse_network._pairs import Pairs
from gstruct.solvers.sparse_network._part import Answer, Part, Precision


def solve_densely(part: Part, start: Precision | None, max_iter: int | None) -> Answer:
    check_memory(
        bytes_needed(1, len(part)),
        f"A dense network with {len(part):,} connected variables",
        "Use a larger penalty, which leaves fewer edges, or fewer variables.",
    )
    covariances = part.covariance.to_array()[None]
    problem = NetworkProblem(covariances, np.ones(1), penalize_diagonal=part.diagonal_lam > 0)
    solution = NetworkSolver(problem).solve(
        part.lam,
        tol=part.tol,
        max_iter=max_iter,
        n_jobs=part.n_threads,
        start=None if start is None else _expand(part, start),
        keep_dual=part.keep_dual,
    )
    (matrix,) = solution.precision
    rows, columns = np.nonzero(np.tril(matrix != 0, -1))
    phases = solution.phases or [Phase(solution.solver, 0, 0, solution.objective, solution.gap)]
    return Answer(
        Precision(Pairs(rows, columns, matrix[rows, columns]), matrix.diagonal().copy()),
        float(solution.log_determinants[0]),
        [replace(phase, gap=phase.gap * len(part)) for phase in phases],
        finished=True,
        dual=None if solution.dual is None else solution.dual[0],
    )


def _expand(part: Part, start: Precision) -> NetworkSolution | None:
    precision = start.edges.symmetric(start.diagonal).toarray()
    inverse = precision.copy()
    log_determinant = eliminate(inverse, True, Team(1, Heartbeat(checkpoint)))
    if np.isnan(log_determinant):
        return None
    return NetworkSolution(
        lam1=part.lam,
        lam2=0.0,
        precision=precision[None],
        covariance=inverse[None],
        log_determinants=np.array([log_determinant]),
        objective=np.inf,
        gap=np.inf,
        converged=False,
        n_admm=0,
        n_newton=0,
        n_components=0,
        solver="",
    )
