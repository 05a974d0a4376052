"""The single, group and fused graphical lasso: arrays in, a certified solution out."""

import dataclasses
import functools
import math
from collections.abc import Hashable

import numpy as np

from gstruct._cython.common import Heartbeat
from gstruct._cython.network import (
    TURNS,
    ChainPenalty,
    GroupPenalty,
    Objective,
    PairsPenalty,
    Penalty,
    Route,
    Screen,
)
from gstruct._support._arrays import Floats, Indices
from gstruct._support._parallel import checkpoint
from gstruct._support._threads import count_jobs, single_threaded_blas
from gstruct.solvers.network._closed_forms import (
    invert_covariances,
    is_singular,
    solve_without_edges,
)
from gstruct.solvers.network._components import (
    Job,
    Tally,
    batch_components,
    check_working_memory,
    is_small,
    solve_batches,
)
from gstruct.solvers.network._problem import (
    NetworkProblem,
    NetworkSolution,
    NoSolutionError,
    Phase,
    SolverName,
)
from gstruct.solvers.network._units import choose_unit, convert

_PENALTIES = {"l1": Penalty, "group": GroupPenalty, "chain": ChainPenalty, "pairs": PairsPenalty}
# Each solver's iterations cost more than the next one's, so it is given fewer of them.
_DEFAULT_MAX_ITER = {"ppa": 1_000, "auto": 1_500, "admm": 10_000}
_LARGEST_MAX_ITER = 10**9  # the core counts in C integers


class NetworkSolver:
    """Solves one problem at any penalties. No solve affects another; threads may share it."""

    def __init__(self, problem: NetworkProblem) -> None:
        covariances, weights = _contiguous(problem.covariances), problem.edge_weights
        self._unit = choose_unit(covariances)
        self._problem = dataclasses.replace(
            problem,
            covariances=covariances if self._unit == 1 else covariances / self._unit,
            class_weights=_contiguous(problem.class_weights),
            edge_weights=None if weights is None else _contiguous(weights),
        )
        self._penalty = _PENALTIES[problem.penalty]()
        self._n_classes, self._n_nodes = problem.covariances.shape[:2]
        self._total_weight = self._n_nodes * float(self._problem.class_weights.sum())
        self._fused = problem.penalty in ("chain", "pairs")
        self._spare_routes: dict[Hashable, Route] = {}
        self._last_diagonal: tuple[tuple[float, float], Floats] | None = None

    def solve(
        self,
        lam1: float,
        lam2: float = 0.0,
        *,
        solver: SolverName = "auto",
        tol: float = 1e-7,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        start: NetworkSolution | None = None,
        keep_dual: bool = False,
    ) -> NetworkSolution:
        """The solution at these penalties, from ``start`` if given: any solution of this shape.

        ``max_iter`` caps all the methods' iterations, in each connected component. Raises
        ``NoSolutionError`` if the objective is unbounded, and ``MemoryError`` before allocating
        what cannot fit.
        """
        n_threads = count_jobs(n_jobs)
        lam1, lam2 = lam1 / self._unit, lam2 / self._unit
        objective = self._objective(lam1, lam2)
        diagonal = self._solve_without_edges(self._diagonal_lams(lam1, lam2))
        start = start and convert(start, self._problem, 1 / self._unit)
        if self._stays_whole(lam1, lam2, start):
            isolated, batches = np.empty(0, np.intp), [np.arange(self._n_nodes)[None]]
        else:
            labels = Screen(objective, Heartbeat(checkpoint)).label_components()
            isolated, batches = batch_components(labels, self._n_classes)
            check_working_memory(objective, batches, n_threads)
        shape = self._problem.covariances.shape
        outputs = np.zeros(shape), np.zeros(shape), np.zeros(shape) if keep_dual else None
        limit = min(_DEFAULT_MAX_ITER[solver] if max_iter is None else max_iter, _LARGEST_MAX_ITER)
        with single_threaded_blas():
            first = self._starting_point(lam1, lam2, start)
            job = Job(objective, diagonal, first, outputs, tol, solver, limit, self._spare_routes)
            tallies = solve_batches(job, batches, n_threads)
        if len(isolated):
            tallies.append(self._fill_isolated(job, isolated))
        n_components = len(isolated) + sum(len(batch) for batch in batches)
        total = functools.reduce(Tally.join, tallies)
        solution = self._collect(lam1, lam2, job, total, n_components)
        if max_iter is None or solution.n_iter < max_iter:
            self._refuse_divergence(solution, diagonal)
        return convert(solution, self._problem, self._unit)

    def largest_lam1(self, lam2: float = 0.0) -> float:
        """The smallest ``lam1`` at which every penalised edge is zero."""
        return self._unit * self._emptying_lam(0.0, lam2 / self._unit, of_coupling=False)

    def largest_lam2(self, lam1: float = 0.0) -> float:
        """The smallest ``lam2`` that empties a group's graph, or about where fused edges agree."""
        if self._problem.penalty == "group":
            return self._unit * self._emptying_lam(lam1 / self._unit, 0.0, of_coupling=True)
        if not self._fused:
            return 0.0
        screen = Screen(self._objective(lam1 / self._unit, 0.0), Heartbeat(checkpoint))
        return self._unit * screen.find_threshold(True, True)

    def _emptying_lam(self, lam1: float, lam2: float, *, of_coupling: bool) -> float:
        def find_threshold(gradients: Floats | None) -> float:
            screen = Screen(self._objective(lam1, lam2, gradients), Heartbeat(checkpoint))
            return screen.find_threshold(of_coupling, False)

        lam = find_threshold(None)
        if not self._has_free_edges():
            return lam
        # Free edges move the gradient of the others, so fit them alone first. That fit depends on
        # lam through a penalised diagonal; the margin covers its being inexact.
        weights = np.where(self._problem.edge_weights == 0, 0.0, np.inf)
        free_only = NetworkSolver(dataclasses.replace(self._problem, edge_weights=weights))
        for _ in range(50 if self._problem.penalize_diagonal else 1):
            lams = (lam1, lam) if of_coupling else (lam, lam2)
            fit = free_only.solve(*lams, tol=1e-11, n_jobs=1)
            previous, lam = lam, find_threshold(self._problem.covariances - fit.covariance)
            if abs(lam - previous) <= 1e-5 * lam:
                break
        return lam * (1 + 1e-3)

    def _has_free_edges(self) -> bool:
        weights = self._problem.edge_weights
        return weights is not None and np.sum(weights == 0) > np.sum(np.diagonal(weights) == 0)

    def _coupling(self, lam2: float) -> float:
        idle = self._problem.penalty == "l1" or (self._fused and self._n_classes == 1)
        return 0.0 if idle else lam2

    def _diagonal_lams(self, lam1: float, lam2: float) -> tuple[float, float]:
        problem = self._problem
        coupled = problem.fuse_diagonal if self._fused else problem.penalize_diagonal
        diagonal_lam1 = lam1 if problem.penalize_diagonal else 0.0
        return diagonal_lam1, (self._coupling(lam2) if coupled else 0.0)

    def _objective(self, lam1: float, lam2: float, covariances: Floats | None = None) -> Objective:
        return Objective(
            self._problem.covariances if covariances is None else covariances,
            self._problem.class_weights,
            self._problem.edge_weights,
            self._penalty,
            (lam1, self._coupling(lam2)),
            self._diagonal_lams(lam1, lam2),
        )

    def _solve_without_edges(self, lams: tuple[float, float]) -> Floats:
        """Along most paths it never changes."""
        last = self._last_diagonal
        if last is None or last[0] != lams:
            last = self._last_diagonal = (
                lams,
                solve_without_edges(self._problem, self._penalty, *lams),
            )
        return last[1]

    def _stays_whole(self, lam1: float, lam2: float, start: NetworkSolution | None) -> bool:
        """Splitting a small graph costs more than it saves, once it is known to have edges."""
        if start is None or not 0 < start.n_components < self._n_nodes:
            return False
        is_lower = 0 < lam1 < start.lam1 and lam2 <= start.lam2
        return is_lower and is_small(self._n_classes, self._n_nodes)

    def _starting_point(
        self, lam1: float, lam2: float, start: NetworkSolution | None
    ) -> tuple[Floats, Floats] | None:
        covariances, weights = self._problem.covariances, self._problem.edge_weights
        if lam1 == 0 and (weights is None or np.isfinite(weights).all()):
            if self._coupling(lam2) == 0:
                return invert_covariances(covariances), covariances
            if self._fused and is_singular(covariances.sum(axis=0)):
                raise NoSolutionError(
                    "The classes' covariances are singular in the same direction, so fusion alone "
                    "gives no solution. Use a positive lam1."
                )
        if start is None:
            return None
        if not start.precision.shape == start.covariance.shape == covariances.shape:
            raise ValueError(f"start has shape {start.precision.shape}, not {covariances.shape}.")
        return _contiguous(start.precision), _contiguous(start.covariance)

    def _fill_isolated(self, job: Job, nodes: Indices) -> Tally:
        precision, *covariances = job.outputs
        values = job.diagonal[:, nodes]
        precision[:, nodes, nodes] = values
        for covariance in covariances:
            if covariance is not None:
                covariance[:, nodes, nodes] = 1 / values
        # The rest of the objective is homogeneous, so at the minimum it is c_k for each node.
        log_determinants = np.log(values).sum(axis=1)
        objective = float(self._problem.class_weights @ (len(nodes) - log_determinants))
        return Tally(log_determinants, [(0, 0, objective, 0.0)] * len(TURNS))

    def _collect(
        self, lam1: float, lam2: float, job: Job, tally: Tally, n_components: int
    ) -> NetworkSolution:
        objective, gap = tally.turns[-1][2], tally.turns[-1][3] / self._total_weight
        phases = [
            Phase(name, n_iter, n_newton, value, excess / self._total_weight)
            for name, (n_iter, n_newton, value, excess) in zip(TURNS, tally.turns, strict=True)
            if n_iter
        ]
        n_admm = sum(each.iterations for each in phases if each.phase == "admm")
        return NetworkSolution(
            lam1=lam1,
            lam2=lam2,
            precision=job.outputs[0],
            covariance=job.outputs[1],
            log_determinants=tally.log_determinants,
            objective=objective,
            gap=gap,
            converged=gap <= job.tol,
            n_admm=n_admm,
            n_newton=sum(each.iterations for each in phases) - n_admm,
            n_components=n_components,
            solver=phases[-1].phase if phases else "closed form",
            dual=job.outputs[2],
            phases=tuple(phases),
        )

    def _refuse_divergence(self, solution: NetworkSolution, diagonal: Floats) -> None:
        """Whether unpenalised edges have a solution is known only from trying to find it.

        One exists exactly when a dual feasible point does.
        """
        if math.isfinite(solution.gap) or (solution.lam1 > 0 and not self._has_free_edges()):
            return
        growth = np.max(np.diagonal(solution.precision, axis1=1, axis2=2) / diagonal, axis=1)
        raise NoSolutionError(
            "The precision grows without bound: the covariance is singular along edges that have "
            "no l1 penalty. Give every edge a positive penalty and weight.",
            int(growth.argmax()),
        )


def _contiguous(array: Floats) -> Floats:
    return np.ascontiguousarray(array, dtype=np.float64)
