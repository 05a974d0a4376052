"""Solve a prepared model, and wrap the answer as a fit, a path or a grid."""

from typing import Any

from gstruct._support._warnings import warn
from gstruct.networks._estimate import Estimate
from gstruct.networks._fit import make_fit, warn_unless_converged
from gstruct.networks._grid import solve_points
from gstruct.networks._inputs import Prepared, Request, prepare
from gstruct.networks._path import NetworkGrid, NetworkPath
from gstruct.report.tables._notes import count_of
from gstruct.solvers.network._problem import NoSolutionError


def fit_networks(request: Request) -> Any:
    prepared = prepare(request)
    problem = prepared.problem
    if prepared.penalties.single:
        (point,) = prepared.penalties.list_points(problem)
        estimate = problem.condense(problem.solve(*point, n_jobs=request.options["n_jobs"]))
        warn_unless_converged(problem.model, [estimate])
        return make_fit(problem.model, problem.margins, estimate)
    path = trace_path(prepared, request.options["n_jobs"], request.options["progress"])
    warn_unless_converged(problem.model, path._estimates)
    return path


def trace_path(
    prepared: Prepared, n_jobs: int | None, progress: bool | None
) -> NetworkPath | NetworkGrid:
    """Penalties with no solution are left out, with a warning. Convergence is not reported."""
    problem = prepared.problem
    outcomes = solve_points(problem, prepared.penalties.list_points(problem), n_jobs, progress)
    estimates = [each for each in outcomes if isinstance(each, Estimate)]
    failures = [each for each in outcomes if isinstance(each, NoSolutionError)]
    if not estimates:
        raise failures[0]
    notes: tuple[str, ...] = ()
    if failures:
        notes = (f"Left out {count_of(len(failures), 'fit')} with no solution. {failures[0]}",)
        warn(notes[0])
    kind = NetworkPath if problem.model.options.penalty == "l1" else NetworkGrid
    return kind(problem, estimates, notes, n_jobs)
