"""A race: gstruct and its peers on one problem, at equal accuracy."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from benchmarks import cases
from benchmarks.solvers import Solver
from benchmarks.solvers.ours import GSTRUCT
from benchmarks.timing import Judge, Run, Runner, Workers, loosest_tolerance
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


def run_race(
    race: Race, workers: Workers, hints: dict[str, Record], alone: bool, once: bool = False
) -> tuple[dict[str, Record], Any]:
    """A record for each solver, and the best objectives known afterwards.

    ``once`` runs each peer at its hinted tolerance only. If that is too loose, its time is a lower
    bound on what the peer needs.
    """
    judge = Judge(cases.build(race.name))
    enter = partial(_enter, workers, judge)
    entries = {race.ours.name: enter(race.ours, hints.get(race.ours.name))}
    if race.ours.default_tol is not None:
        entries[AT_DEFAULT] = enter(race.ours, None, search=False)
    for peer in [] if alone else race.peers:
        entries[peer.name] = enter(peer, hints.get(peer.name), search=not once)
        entries[peer.name][0].update({"once": True} if once else {})
    # Judged last, because a later solver may have found a lower objective.
    return {name: _verdict(judge, *entry) for name, entry in entries.items()}, judge.best


def _enter(
    workers: Workers, judge: Judge, solver: Solver, hint: Record | None, search: bool = True
) -> tuple[Record, Run | None]:
    """The solver in its hinted mode, or else in the fastest of its modes."""
    hint = hint if hint and hint["mode"] in solver.modes else None
    modes = [hint["mode"]] if hint else solver.modes
    runners = [Runner(workers, solver, mode, judge.problem) for mode in modes]
    try:
        attempts = [_time(runner, judge, hint, search) for runner in runners]
    except UnavailableError as error:
        return {"status": "skipped", "note": str(error)}, None
    except WorkerError as error:
        return {"status": "failed", "note": str(error)}, None
    return min(attempts, key=lambda attempt: (judge.rejects(attempt[1]), attempt[1].seconds))


def _time(runner: Runner, judge: Judge, hint: Record | None, search: bool) -> tuple[Record, Run]:
    tol = hint["tol"] if hint else runner.solver.default_tol
    if tol is None or not search:
        first = runner.run(tol)
    else:
        if judge.best is None:  # a new problem: the first run sets the mark
            judge.excess(runner.run(REFERENCE_TOL))
        trusted = hint is not None and "seconds" in hint  # without a time, it is a first guess
        tol, first = loosest_tolerance(runner.run, judge.rejects, tol, trusted)
    run, repeats = runner.median(tol, first)
    return {"mode": runner.mode, "tol": tol, "repeats": repeats}, run


def _verdict(judge: Judge, record: Record, run: Run | None) -> Record:
    if run is None:
        return record
    if math.isinf(run.seconds):
        return {"status": "timeout", **record}
    if record.get("once") and judge.rejects(run):
        return {"status": "timeout", "limit": run.seconds, **record}
    status = "inaccurate" if judge.rejects(run) else "solved"
    return {"status": status, "seconds": run.seconds, "excess": judge.excess(run), **record}
