"""A race: gstruct and its peers on one problem, at equal accuracy."""

import math
from dataclasses import dataclass, field
from typing import Any

from benchmarks import cases
from benchmarks.solvers import Solver
from benchmarks.solvers.ours import GSTRUCT
from benchmarks.timing import Judge, Run, Runner, loosest_tolerance
from benchmarks.worker import UnavailableError, WorkerError

AT_DEFAULT = "gstruct at its default tol"
REFERENCE_TOL = 1e-10

Record = dict[str, Any]


@dataclass
class Race:
    name: str  # of its problem in benchmarks.cases
    # For each peer, how many times faster gstruct is meant to be, or None for no target.
    peers: dict[Solver, float | None] = field(default_factory=dict)
    ours: Solver = GSTRUCT


def run_race(race: Race, hints: dict[str, Record], alone: bool) -> tuple[dict[str, Record], Any]:
    """A record for each solver, and the best objectives known afterwards."""
    judge = Judge(cases.build(race.name))
    entries = {race.ours.name: _enter(race.ours, judge, hints.get(race.ours.name))}
    if race.ours.default_tol is not None:
        entries[AT_DEFAULT] = _enter(race.ours, judge, None, search=False)
    for peer in [] if alone else race.peers:
        entries[peer.name] = _enter(peer, judge, hints.get(peer.name))
    # Judged last, because a later solver may have found a lower objective.
    return {name: _verdict(judge, *entry) for name, entry in entries.items()}, judge.best


def _enter(
    solver: Solver, judge: Judge, hint: Record | None, search: bool = True
) -> tuple[Record, Run | None]:
    """The solver in its hinted mode, or else in the fastest of its modes."""
    hint = hint if hint and hint["mode"] in solver.modes else None
    try:
        modes = [hint["mode"]] if hint else solver.modes
        attempts = [_time_mode(solver, mode, judge, hint, search) for mode in modes]
    except UnavailableError as error:
        return {"status": "skipped", "note": str(error)}, None
    except WorkerError as error:
        return {"status": "failed", "note": str(error)}, None
    return min(attempts, key=lambda attempt: (judge.rejects(attempt[1]), attempt[1].seconds))


def _time_mode(
    solver: Solver, mode: Record, judge: Judge, hint: Record | None, search: bool
) -> tuple[Record, Run]:
    with Runner(solver, mode, judge.problem) as runner:
        tol = solver.default_tol
        if tol is None or not search:
            first = runner.run(tol)
        else:
            if judge.best is None:  # a new problem: the first run sets the mark
                judge.excess(runner.run(REFERENCE_TOL))
            start = hint["tol"] if hint else tol
            tol, first = loosest_tolerance(runner.run, judge.rejects, start, hint is not None)
        run, repeats = runner.median(tol, first)
    return {"mode": mode, "tol": tol, "repeats": repeats}, run


def _verdict(judge: Judge, record: Record, run: Run | None) -> Record:
    if run is None:
        return record
    if math.isinf(run.seconds):
        return {"status": "timeout", **record}
    status = "inaccurate" if judge.rejects(run) else "solved"
    return {"status": status, "seconds": run.seconds, "excess": judge.excess(run), **record}
